"""A look-ahead true-peak limiter that leaves audio under its ceiling untouched, bit for bit. Audio thread.

An eight-times interpolator finds the peaks between samples. The gain that each peak needs is held, released at a
steady rate in dB, and smoothed by two moving averages that end just before the peak comes out of the delay.
"""

import numpy as np

from .._declare.effect import MAX_FRAMES
from .._native.kernel import audio_thread
from .._native.state import Doubles, Floats, Floats2, State, zeros
from .ramp import Ramp, advance, aim, make_ramp, rests_at
from .samples import copy

OVERSAMPLING = 8
HALF_TAPS = 20
AVERAGE_FRAMES = 24
GUARD_FRAMES = 6  # the gain is already down this long before a peak, where the interpolator's largest taps lie
LATENCY = HALF_TAPS + GUARD_FRAMES + 2 * (AVERAGE_FRAMES - 1)
MARGIN_DB = 0.2  # covers what eight points per sample can miss, which is at most 0.17 dB
HOLD_SECONDS = 0.02  # longer than a bass note's half period, so the gain does not ride its waveform
RELEASE_DB_PER_SECOND = 40.0

_PROTECTED = LATENCY + HALF_TAPS  # for so long after a peak is seen, the gain may not rise above what it needs
_MARGIN = 10 ** (-MARGIN_DB / 20)


class Average(State):
    """A moving average of the gain's distance below 1, so that no reduction is exactly 0."""

    recent: Doubles
    total: float = 0.0
    index: int = 0


class Limiter(State):
    """`history` has, for each channel, LATENCY old samples and then the chunk. `gain` is the last gain applied."""

    taps: Floats2
    history: Floats2
    peaks: Floats
    between: Floats
    first: Average
    second: Average
    enabled: Ramp
    hold_frames: int
    release: float
    reach: float
    worst_overshoot: float
    floor: float = 1.0
    held: int = 0
    settling: int = 0
    gain: float = 1.0


def make_limiter(samplerate: int) -> Limiter:
    """An idle limiter. Control thread."""
    offsets = np.arange(1 - HALF_TAPS, HALF_TAPS + 1) - np.arange(1, OVERSAMPLING)[:, None] / OVERSAMPLING
    taps = np.sinc(offsets) * np.i0(3 * np.sqrt(1 - (offsets / HALF_TAPS) ** 2))
    taps /= taps.sum(axis=1, keepdims=True)
    release = 10 ** (RELEASE_DB_PER_SECOND / 20 / samplerate)
    first, second = (Average(recent=zeros(AVERAGE_FRAMES, np.float64)) for _ in range(2))
    return Limiter(
        taps=taps.astype(np.float32),
        history=zeros((2, LATENCY + MAX_FRAMES)),
        peaks=zeros(MAX_FRAMES),
        between=zeros(MAX_FRAMES),
        first=first,
        second=second,
        enabled=make_ramp(samplerate),
        hold_frames=max(round(HOLD_SECONDS * samplerate), _PROTECTED),
        release=release,
        reach=release**_PROTECTED,
        worst_overshoot=np.abs(taps).sum(axis=1).max(),
    )


@audio_thread
def peak_of(samples: Floats) -> float:
    """The largest magnitude. Those of floats are in the order of their bit patterns, whose maximum vectorises."""
    bits, largest = samples.view(np.int32), np.int32(0)
    for i in range(len(bits)):
        largest = max(largest, np.int32(bits[i] & np.int32(0x7FFFFFFF)))
    return float(np.int32(largest).view(np.float32))


@audio_thread
def _find_peaks(limiter: Limiter, frames: int) -> None:
    peaks, between = limiter.peaks[:frames], limiter.between[:frames]
    peaks[:] = 0
    for channel in range(2):
        span = limiter.history[channel, LATENCY + 1 - 2 * HALF_TAPS :]
        centre = span[HALF_TAPS - 1 :]
        for i in range(frames):
            peaks[i] = max(peaks[i], abs(centre[i]))
        for phase in range(OVERSAMPLING - 1):
            taps = limiter.taps[phase]
            between[:] = 0
            for group in range(HALF_TAPS // 4):
                weights, source = taps[8 * group :], span[8 * group :]
                for i in range(frames):
                    total = between[i]
                    for tap in range(8):
                        total += weights[tap] * source[i + tap]
                    between[i] = total
            for i in range(frames):
                peaks[i] = max(peaks[i], abs(between[i]))


@audio_thread
def _average(average: Average, value: float) -> float:
    average.total += value - average.recent[average.index]
    average.recent[average.index] = value
    average.index = average.index + 1 if average.index + 1 < AVERAGE_FRAMES else 0
    return average.total / AVERAGE_FRAMES


@audio_thread
def _next_gain(limiter: Limiter, needed: float) -> float:
    if needed < limiter.floor:
        limiter.floor, limiter.held = needed, limiter.hold_frames
    elif needed < limiter.floor * limiter.reach and needed < 1:
        limiter.held = limiter.hold_frames
    elif limiter.held:
        limiter.held -= 1
    else:
        limiter.floor = min(1.0, limiter.floor * limiter.release)
    if limiter.floor < 1:
        limiter.settling = 2 * AVERAGE_FRAMES
    elif limiter.settling:
        limiter.settling -= 1
    else:
        limiter.first.total = limiter.second.total = 0.0  # all that is left in them is rounding
        return 1.0
    return 1 - _average(limiter.second, _average(limiter.first, 1 - limiter.floor))


@audio_thread
def limit(limiter: Limiter, left: Floats, right: Floats, ceiling: float, enabled: float) -> None:
    """Delay by LATENCY and hold the true peak under `ceiling`, in place."""
    frames, threshold = len(left), ceiling * _MARGIN
    past_left, past_right = limiter.history[0], limiter.history[1]
    copy(past_left[LATENCY : LATENCY + frames], left)
    copy(past_right[LATENCY : LATENCY + frames], right)
    aim(limiter.enabled, enabled)
    loudest = max(peak_of(past_left[: LATENCY + frames]), peak_of(past_right[: LATENCY + frames]))
    idle = limiter.settling == 0 and limiter.enabled.remaining == 0
    if rests_at(limiter.enabled, 0.0) or (idle and loudest * limiter.worst_overshoot < threshold):
        untouched = True
    else:
        _find_peaks(limiter, frames)
        untouched = idle and peak_of(limiter.peaks[:frames]) < threshold
    if untouched:
        limiter.gain = 1.0
        copy(left, past_left)
        copy(right, past_right)
    else:
        for i in range(frames):
            gain = _next_gain(limiter, threshold / max(limiter.peaks[i], 1e-9))
            limiter.gain = 1 + advance(limiter.enabled) * (gain - 1)
            left[i], right[i] = past_left[i] * limiter.gain, past_right[i] * limiter.gain
    copy(past_left[:LATENCY], past_left[frames:])
    copy(past_right[:LATENCY], past_right[frames:])
