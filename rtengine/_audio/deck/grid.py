"""A track's beats, and the way between frames and beats. Audio thread."""

import math

from ..._native.kernel import audio_thread
from ..._native.state import Doubles, State


class Grid(State):
    """`beats` has two or more rising frames, and goes on evenly beyond both ends. `bpm` is the track's usual tempo.

    A grid that is not `known` only stands in, so that loops and jumps have a length.
    """

    beats: Doubles
    bpm: float
    known: bool


@audio_thread
def beat_at(grid: Grid, frame: float) -> float:
    """How many beats after the first `frame` lies."""
    beats, low, high = grid.beats, 0, len(grid.beats) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if beats[middle] <= frame:
            low = middle
        else:
            high = middle
    return low + (frame - beats[low]) / (beats[high] - beats[low])


@audio_thread
def frame_at(grid: Grid, beat: float) -> float:
    """The inverse of `beat_at`."""
    beats = grid.beats
    low = min(max(math.floor(beat), 0), len(beats) - 2)
    return beats[low] + (beat - low) * (beats[low + 1] - beats[low])


@audio_thread
def beats_later(grid: Grid, frame: float, beats: float) -> float:
    """The frame that lies `beats` after `frame`."""
    return frame_at(grid, beat_at(grid, frame) + beats)


@audio_thread
def beat_length(grid: Grid, frame: float) -> float:
    """The frames in a beat round `frame`. It changes without steps, so that a follower's pitch does too."""
    beat = beat_at(grid, frame)
    return (frame_at(grid, beat + 1) - frame_at(grid, beat - 1)) / 2
