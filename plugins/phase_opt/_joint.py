"""The default method: lowers every passage that is over the ceiling, and raises the ceiling where that would do harm.

Worker process. A track's peak is that of its worst passage, so the hardest go first and set the ceiling for the rest.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ._field import PhaseField
from ._frames import Reals
from ._passage import Attempt, Passage
from ._peaks import block_peaks

HARM_LIMIT_DB = 1.65
"""The band error, in a passage's worst tenth of a second, at which the optimiser stops."""

PIECE_HOPS = 128
_GAP_HOPS = 24  # peaks further apart than this are cheaper to treat on their own
_PAD_HOPS = 2
_ATTEMPTS = 7
_RETREAT = 0.85  # of the depth, more with each failure: harm can stay just over its limit for several decibels
_CLOSE_DB = 0.5


def pieces(field: PhaseField) -> Iterator[tuple[int, int]]:
    """Ranges of hops that cover the track, and the hop before it, into which a true peak may reach."""
    end = field.track.frames // field.hop + 2
    return pairwise([*range(-1, end, PIECE_HOPS), end])


def hop_peaks(field: PhaseField) -> Reals:
    """The true peak of each hop of the result so far, from hop -1 on."""
    padded = ((block_peaks(field.turned(first - 1, last + 1)), last - first + 2) for first, last in pieces(field))
    return np.concatenate([peaks.reshape(hops, -1).max(1)[1:-1] for peaks, hops in padded])


def lower_peaks(field: PhaseField, peaks: Reals, reduction_db: float, progress: Callable[[float], None]) -> None:
    """Set the field's angles so that `peaks`, from `hop_peaks`, come down by up to `reduction_db`."""
    highest = float(peaks.max())
    ceiling = highest * 10 ** (-reduction_db / 20)
    waiting, done = peaks.copy(), 0
    passages = _passages(waiting, ceiling)
    while passages:
        first, last = passages.pop()
        reached = _lower_passage(Passage(field, first, last), ceiling)
        waiting[max(first + 1, 0) : last + 1] = 0
        done += last - first
        if reached > ceiling * 1.005:
            ceiling = reached
            passages = _passages(waiting, ceiling)
        progress(done / (done + sum(last - first for first, last in passages)))


def _passages(peaks: Reals, ceiling: float) -> list[tuple[int, int]]:
    """Ranges of hops that hold all peaks over `ceiling`, the hardest last."""
    over = np.flatnonzero(peaks > ceiling)
    ranges: list[tuple[int, int]] = []
    for run in np.split(over, np.flatnonzero(np.diff(over) > _GAP_HOPS) + 1) if over.size else []:
        first, last = run[0] - 1 - _PAD_HOPS, run[-1] + _PAD_HOPS
        ranges += pairwise(np.linspace(first, last, -((first - last) // PIECE_HOPS) + 1).astype(int).tolist())

    def hardness(hops: tuple[int, int]) -> float:
        excess = np.maximum(peaks[max(hops[0] + 1, 0) : hops[1] + 1] / ceiling - 1, 0)
        return float(np.sum(np.sort(excess)[-32:] ** 2))

    return sorted(ranges, key=hardness)


def _lower_passage(passage: Passage, ceiling: float) -> float:
    """Take the passage as near to `ceiling` as the harm limit allows. Returns the peak that it is left with."""
    if passage.peak <= ceiling:
        return passage.peak
    best: Attempt | None = None
    depth_db = too_deep_db = 20 * float(np.log10(passage.peak / ceiling))
    for number in range(_ATTEMPTS):
        attempt = passage.attempt(passage.peak * 10 ** (-depth_db / 20), give_up_db=1.15 * HARM_LIMIT_DB)
        safe = attempt.harm_db <= HARM_LIMIT_DB
        if not safe:
            too_deep_db = depth_db
        elif attempt.peak < (best or passage).peak:
            best = attempt
        # Harm grows about as the depth to the power of 1.5, and an attempt that gave up did not reach its depth.
        reached_db = max(20 * float(np.log10(passage.peak / attempt.peak)), depth_db / 2)
        guess_db = min(reached_db * (0.96 * HARM_LIMIT_DB / max(attempt.harm_db, 0.01)) ** (1 / 1.5), too_deep_db)
        if safe and guess_db < depth_db + _CLOSE_DB:
            break
        if safe:
            depth_db = min(guess_db, (depth_db + too_deep_db) / 2)
        else:
            depth_db = guess_db if best else min(guess_db, depth_db * _RETREAT**number)
    if best is not None:
        passage.keep(best)
    return (best or passage).peak
