"""Small operations on samples, for the audio thread."""

import math

import numpy as np

from .._declare.params import OFF_DB
from .._native.kernel import audio_thread_inline
from .._native.state import Floats


@audio_thread_inline
def db_to_gain(level_db: float) -> float:
    """A level as a factor, with OFF_DB and below as silence."""
    return 0.0 if level_db <= OFF_DB else math.exp(level_db * (math.log(10) / 20))


@audio_thread_inline
def copy(target: Floats, source: Floats) -> None:
    """Fill `target` from the start of `source`. Numba's `target[:] = source` may allocate."""
    for i in range(len(target)):
        target[i] = source[i]


@audio_thread_inline
def write_ring(ring: Floats, position: int, source: Floats) -> None:
    """Copy `source` into a ring, whose length is a power of two, at a position that only ever counts up."""
    start = position & (len(ring) - 1)
    first = min(len(source), len(ring) - start)
    copy(ring[start : start + first], source)
    copy(ring[: len(source) - first], source[first:])


@audio_thread_inline
def read_ring(target: Floats, ring: Floats, position: int) -> None:
    """Fill `target` from a ring, whose length is a power of two."""
    start = position & (len(ring) - 1)
    first = min(len(target), len(ring) - start)
    copy(target[:first], ring[start:])
    copy(target[first:], ring)


@audio_thread_inline
def all_within(samples: Floats, limit: float) -> bool:
    """Whether every sample is a number no further than `limit` from zero."""
    bound, outside = np.float32(limit), 0
    for i in range(len(samples)):
        outside |= not abs(samples[i]) <= bound
    return outside == 0


def ring_length(frames: int) -> int:
    """The shortest ring that holds `frames`. Control thread."""
    return 1 << max(frames - 1, 1).bit_length()
