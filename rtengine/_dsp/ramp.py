"""Straight-line glides, counted in samples so that they do not depend on the block size. Audio thread."""

import numpy as np

from .._native.kernel import audio_thread
from .._native.state import Floats, State

GLIDE_SECONDS = 0.02


class Ramp(State):
    """A value on its way to `goal`. It jumps to its first goal, unless it is built with `started`."""

    frames: int
    value: float = 0.0
    goal: float = 0.0
    step: float = 0.0
    remaining: int = 0
    started: bool = False


def make_ramp(samplerate: int, start: float | None = None) -> Ramp:
    """A ramp of the usual length. Control thread."""
    value = start or 0.0
    return Ramp(frames=round(GLIDE_SECONDS * samplerate), value=value, goal=value, started=start is not None)


@audio_thread
def aim(ramp: Ramp, goal: float) -> None:
    """Set out for `goal` from wherever the ramp is."""
    if not ramp.started:
        ramp.started = True
        ramp.value = ramp.goal = goal
    elif goal != ramp.goal:
        ramp.goal, ramp.remaining = goal, ramp.frames
        ramp.step = (goal - ramp.value) / ramp.frames


@audio_thread
def advance(ramp: Ramp) -> float:
    """The value for the next sample. It lands exactly on the goal."""
    if ramp.remaining:
        ramp.remaining -= 1
        ramp.value = ramp.goal - ramp.step * ramp.remaining
    return ramp.value


@audio_thread
def fill(values: Floats, ramp: Ramp) -> None:
    """The values for the next samples."""
    if ramp.remaining:
        for i in range(len(values)):
            values[i] = advance(ramp)
    else:
        steady = np.float32(ramp.value)
        for i in range(len(values)):
            values[i] = steady


@audio_thread
def rests_at(ramp: Ramp, value: float) -> bool:
    """Whether the ramp has arrived at `value`."""
    return ramp.remaining == 0 and ramp.value == value
