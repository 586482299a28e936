"""The system's clock, for the audio thread, and the record of how long each block took."""

import math

import numpy as np

from .._native.kernel import audio_thread, audio_thread_inline
from .._native.memory import call_c
from .._native.state import Ints, State, zeros
from .._platform import system_clock

BINS_PER_OCTAVE = 64
LOWEST_OCTAVE, HIGHEST_OCTAVE = -16, 8  # of load
_RECENT_SECONDS = 0.5


class Stopwatch(State):
    """It is its own `timespec`: the system writes to the first two fields. Windows writes ticks to the first alone."""

    seconds: int = 0
    nanoseconds: int = 0
    read: int
    clock_id: int
    ticks_per_second: int


class Load(State):
    """Each block's time over its duration: a histogram in steps of about 1%, and a running mean for a display."""

    histogram: Ints
    blocks: int = 0
    xruns: int = 0
    total: float = 0.0
    worst: float = 0.0
    recent: float = 0.0


def make_stopwatch() -> Stopwatch:
    """A stopwatch for one thread. Control thread."""
    clock = system_clock()
    return Stopwatch(read=clock.read, clock_id=clock.clock_id, ticks_per_second=clock.ticks_per_second)


def make_load() -> Load:
    """An empty record. Control thread."""
    return Load(histogram=zeros((HIGHEST_OCTAVE - LOWEST_OCTAVE) * BINS_PER_OCTAVE, np.int64))


@audio_thread_inline
def seconds_now(watch: Stopwatch) -> float:
    """Monotonic time."""
    if watch.clock_id < 0:
        call_c(watch.read, (watch,))
        return watch.seconds / watch.ticks_per_second
    call_c(watch.read, (watch.clock_id, watch))
    return watch.seconds + watch.nanoseconds / watch.ticks_per_second


@audio_thread
def count_block(load: Load, took: float, duration: float) -> None:
    """Add one block to the record."""
    share = max(took / duration, 2.0**LOWEST_OCTAVE)
    load.histogram[min(int((math.log2(share) - LOWEST_OCTAVE) * BINS_PER_OCTAVE), len(load.histogram) - 1)] += 1
    load.total += share
    load.worst = max(load.worst, share)
    load.recent += min(1.0, duration / _RECENT_SECONDS) * (share - load.recent)
    load.blocks += 1
