"""True peaks, read at four times the sample rate, and the penalty for those over a ceiling. Worker process."""

import numpy as np

from rtengine.plugin import audio_thread_inline, worker_kernel

from ._frames import Reals

BLOCK = 64
"""Samples that share one peak reading and one ceiling."""

_PHASES = 4
_TAPS = 24
_BEFORE = _TAPS // 2 - 1
_WORTH_A_LOOK = 0.6  # of the ceiling: under it, a block is not interpolated while optimising


def _interpolator() -> Reals:
    """Kaiser-windowed sinc taps (phase, tap) for the points 0, 1/4, 1/2 and 3/4 of a sample later."""
    distance = np.arange(_TAPS) - _BEFORE - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(7 * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(7)
    return (np.sinc(distance) * window).astype(np.float32)


_INTERPOLATOR = _interpolator()


@audio_thread_inline
def _interpolate(samples: Reals, phase: int, points: Reals) -> None:
    taps = _INTERPOLATOR[phase]
    for n in range(BLOCK):
        total = np.float32(0)
        for tap in range(_TAPS):
            total += taps[tap] * samples[n + tap]
        points[n] = total


@worker_kernel
def block_peaks(audio: Reals) -> Reals:
    """The true peak of each block, over all channels. The first and last block lack neighbours, and read 0."""
    peaks = np.zeros(audio.shape[1] // BLOCK, np.float32)
    points, highest = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    for block in range(1, len(peaks) - 1):
        highest.fill(0)
        for channel in range(audio.shape[0]):
            for phase in range(_PHASES):
                _interpolate(audio[channel, block * BLOCK - _BEFORE :], phase, points)
                for n in range(BLOCK):
                    highest[n] = max(highest[n], abs(points[n]))
        for n in range(BLOCK):
            peaks[block] = max(peaks[block], highest[n])
    return peaks


@audio_thread_inline
def _count_over(samples: Reals, limit: np.float32) -> int:
    count = np.int32(0)
    for n in range(BLOCK):
        count += np.int32(abs(samples[n]) > limit)
    return int(count)


@worker_kernel
def add_excess(audio: Reals, ceilings: Reals, stiffness: float, gradient: Reals) -> float:
    """stiffness × Σ max(|point| − its block's ceiling, 0)². Adds its gradient by each sample to `gradient`."""
    cost = 0.0
    points = np.empty(BLOCK, np.float32)
    for channel in range(audio.shape[0]):
        for block in range(1, len(ceilings) - 1):
            ceiling, start = ceilings[block], block * BLOCK - _BEFORE
            if not _count_over(audio[channel, block * BLOCK :], np.float32(_WORTH_A_LOOK * ceiling)):
                continue
            for phase in range(_PHASES):
                _interpolate(audio[channel, start:], phase, points)
                if not _count_over(points, ceiling):
                    continue
                for n in range(BLOCK):
                    excess = abs(points[n]) - ceiling
                    if excess > 0:
                        cost += excess**2
                        slope = np.float32(np.copysign(2 * stiffness * excess, points[n]))
                        nearby = gradient[channel, start + n :]
                        for tap in range(_TAPS):
                            nearby[tap] += slope * _INTERPOLATOR[phase, tap]
    return stiffness * cost
