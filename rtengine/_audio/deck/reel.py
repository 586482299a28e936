"""A tape with its loop unrolled, so that whatever reads it need not know of loops. Audio thread.

A *position* counts frames along the unrolled tape, and a *frame* along the track.
"""

import math

from ..._native.kernel import audio_thread
from ..._native.state import Floats, Floats2, State
from ..tape import Tape, gather


class Reel(State):
    """Outside a loop, a frame is its position less `offset`.

    The loop's `length` need not be whole: each pass starts at the nearest frame, so it neither drifts nor needs
    resampling. It repeats before its start only once it has been played `backwards`.
    `fade` rises from 0 to 1. It ends at the loop's end, so the attack at the loop's start is whole.
    """

    tape: Tape
    fade: Floats
    seam: Floats2
    offset: int = 0
    looping: bool = False
    backwards: bool = False
    start: int = 0
    length: float = 0.0


@audio_thread
def passes_at(reel: Reel, position: float) -> int:
    """How often the loop has been gone round at `position`."""
    if not reel.looping:
        return 0
    passes = math.floor((math.floor(position) - reel.offset - reel.start + 0.5) / reel.length)
    return passes if reel.backwards else max(passes, 0)


@audio_thread
def shift_of(reel: Reel, passes: int) -> int:
    """By how much positions exceed frames during one pass."""
    return reel.offset + math.ceil(passes * reel.length - 0.5)


@audio_thread
def frame_under(reel: Reel, position: float) -> float:
    """The place in the track at `position`."""
    return position - shift_of(reel, passes_at(reel, position))


@audio_thread
def crossfade(old: Floats, new: Floats, fade: Floats) -> None:
    """Turn `old` into `new`, in place. Where they are equal nothing changes, to the bit."""
    for i in range(len(old)):
        if old[i] != new[i]:
            old[i] += fade[i] * (new[i] - old[i])


@audio_thread
def read(reel: Reel, position: int, left: Floats, right: Floats) -> None:
    """Fill two arrays from `position` on."""
    done = 0
    while done < len(left):
        passes = passes_at(reel, float(position + done))
        following = shift_of(reel, passes + 1)
        seam = reel.start + following - position
        stop = min(len(left), max(seam, done + 1)) if reel.looping else len(left)
        gather(reel.tape, position + done - shift_of(reel, passes), left[done:stop], right[done:stop])
        first = max(done, seam - len(reel.fade))
        if reel.looping and first < stop:
            fade = reel.fade[first - seam + len(reel.fade) :]
            gather(reel.tape, position + first - following, reel.seam[0][: stop - first], reel.seam[1][: stop - first])
            crossfade(left[first:stop], reel.seam[0], fade)
            crossfade(right[first:stop], reel.seam[1], fade)
        done = stop
