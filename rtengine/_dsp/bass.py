"""The low partials that the vocoder turns one by one, because their peaks may overlap in its frames. Audio thread.

Two partials under one peak would get one turn between them, and both would be out of tune. So a long window gives
their pitches, and a fit to each frame their amplitudes, which are shaped (channels, partials).
"""

import math

import numpy as np

from .._native.kernel import audio_thread
from .._native.lanes import Spectrum
from .._native.state import Doubles, Floats, Floats2, State, zeros
from .partials import WIDTH, Complexes, Complexes2, Partials, add_partial, make_partials, power_of, tune
from .pitches import MOST_PITCHES, PitchFinder, find_pitches, make_pitch_finder

_SAME = 0.4  # bins by which a partial can move from one frame to the next


class Bass(State):
    """`pitches` and `turns` have one entry for each of `partials`. A turn is a unit factor."""

    finder: PitchFinder
    partials: Partials
    pitches: Doubles
    turns: Complexes
    next_turns: Complexes


def make_bass(windows: Floats2) -> Bass:
    """For frames that are cut by any row of `windows`. Control thread."""
    return Bass(
        finder=make_pitch_finder(windows.shape[1]),
        partials=make_partials(windows, MOST_PITCHES),
        pitches=zeros(MOST_PITCHES, np.float64),
        turns=zeros(MOST_PITCHES, np.complex64),
        next_turns=zeros(MOST_PITCHES, np.complex64),
    )


@audio_thread
def follow_bass(bass: Bass, window: int, bin_turns: Spectrum) -> None:
    """Choose the next frame's partials. One that goes on keeps its turn, and a new one takes that of its bin."""
    pitches = bass.finder.pitches[: find_pitches(bass.finder)]
    for p in range(len(pitches)):
        k = int(pitches[p] + 0.5)
        bass.next_turns[p] = complex(bin_turns.real[k], bin_turns.imag[k])
        for q in range(bass.partials.count):
            if abs(bass.pitches[q] - pitches[p]) < _SAME:
                bass.next_turns[p] = bass.turns[q]
    for p in range(len(pitches)):
        bass.pitches[p], bass.turns[p] = pitches[p], bass.next_turns[p]
    tune(bass.partials, pitches, window)


@audio_thread
def _power(amplitudes: Complexes2, p: int) -> float:
    return power_of(amplitudes[0, p]) + power_of(amplitudes[1, p])


@audio_thread
def match_bass(bass: Bass, own: Complexes2, other: Complexes2) -> None:
    """Turn each partial on by its angle from `own` to `other`."""
    for p in range(bass.partials.count):
        match = bass.turns[p] * (other[0, p] * own[0, p].conjugate() + other[1, p] * own[1, p].conjugate()) + 1e-12
        bass.turns[p] = match * (1 / math.sqrt(power_of(match) + 1e-40))


@audio_thread
def straighten_struck(bass: Bass, before: Complexes2, after: Complexes2, rise: float) -> None:
    """Stop turning the partials whose power goes up by the factor `rise`."""
    for p in range(bass.partials.count):
        if _power(after, p) >= rise * _power(before, p):
            bass.turns[p] = 1


@audio_thread
def claim_bins(bass: Bass, amplitudes: Complexes2, power: Floats, bin_turns: Spectrum) -> None:
    """Give a partial's turn to the bins where it outweighs `power`, so that what the fit missed of it goes along."""
    partials = bass.partials
    for p in range(partials.count):
        start, whole = partials.starts[p], _power(amplitudes, p)
        for k in range(max(start, 0), start + WIDTH):
            share = whole * power_of(partials.peaks[p, k - start])
            if share > power[k]:
                power[k], bin_turns.real[k], bin_turns.imag[k] = share, bass.turns[p].real, bass.turns[p].imag


@audio_thread
def put_back(bass: Bass, amplitudes: Complexes, spectrum: Spectrum) -> None:
    """Add one channel's partials, turned."""
    for p in range(bass.partials.count):
        add_partial(bass.partials, p, bass.turns[p] * amplitudes[p], spectrum)
