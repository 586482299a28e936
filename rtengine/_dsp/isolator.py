"""A DJ mixer's three-band EQ, on 48 dB/octave Linkwitz-Riley crossovers. Audio thread, but for `make_isolator`.

A crossover's two halves add up to an all-pass, so its high-pass is that all-pass less its low-pass. With L and A the
low-pass and all-pass of crossovers 1 and 2, and H1 = A1 - L1:

    output = A2 (low L1 + high H1) + (mid - high) L2 H1

The all-pass would spoil a null test, so at neutral the isolator fades itself out of the path.
"""

import math

import numpy as np

from .._declare.effect import MAX_FRAMES
from .._native.kernel import audio_thread, audio_thread_inline
from .._native.quads import Quad, load, store, times, times_plus
from .._native.state import Doubles, Doubles2, Floats, State, zeros
from .ramp import Ramp, advance, aim, make_ramp, rests_at

CROSSOVERS_HZ = (250.0, 2500.0)
_BUTTERWORTH_Q = (1 / (2 * math.cos(math.pi / 8)), 1 / (2 * math.cos(3 * math.pi / 8)))
_LINGER_SECONDS = 0.3  # a knob that only passes through its centre must not fade the isolator out and in


class Crossover(State):
    """Four biquads in series, on four lanes at once: one stereo pair is low-passed, and the other all-passed.

    `weights` has b0, b1, b2, -a1 and -a2 for each section, and `memory` its two delays (transposed direct form II).
    A low crossover needs their double precision.
    """

    weights: Doubles
    memory: Doubles


class Isolator(State):
    """`lanes` is scratch. For each frame it has the low band's left and right, then those of the rest."""

    lower: Crossover
    upper: Crossover
    low: Ramp
    mid: Ramp
    high: Ramp
    engaged: Ramp
    lanes: Doubles
    linger_frames: int
    moved_at: int = 0


def make_isolator(samplerate: int) -> Isolator:
    """A neutral isolator."""
    lower, upper = (min(hz / samplerate, 0.45) for hz in CROSSOVERS_HZ)
    low, mid, high, engaged = (make_ramp(samplerate) for _ in range(4))
    return Isolator(
        lower=_crossover(lower, low_pass_first=True),
        upper=_crossover(upper, low_pass_first=False),
        low=low,
        mid=mid,
        high=high,
        engaged=engaged,
        lanes=zeros(4 * MAX_FRAMES, np.float64),
        linger_frames=round(_LINGER_SECONDS * samplerate),
    )


def _crossover(cycles_per_sample: float, low_pass_first: bool) -> Crossover:
    warped, low_pass, all_pass = math.tan(math.pi * cycles_per_sample), [], []
    for q in _BUTTERWORTH_Q:
        scale = 1 / (1 + warped / q + warped**2)
        a1, a2, b = 2 * (warped**2 - 1) * scale, (1 - warped / q + warped**2) * scale, warped**2 * scale
        low_pass += [(b, 2 * b, b, -a1, -a2)] * 2
        all_pass += [(a2, a1, 1.0, -a1, -a2), (1.0, 0.0, 0.0, 0.0, 0.0)]
    first, second = (low_pass, all_pass) if low_pass_first else (all_pass, low_pass)
    weights = zeros(4 * 5 * 4, np.float64)
    weights[:] = np.stack([first, first, second, second], axis=-1).ravel()
    return Crossover(weights=weights, memory=zeros(4 * 2 * 4, np.float64))


@audio_thread_inline
def _biquad(weights: Doubles, sample: Quad, first: Quad, second: Quad) -> tuple[Quad, Quad, Quad]:
    out = times_plus(load(weights, 0), sample, first)
    first = times_plus(load(weights, 3), out, times_plus(load(weights, 1), sample, second))
    return out, first, times_plus(load(weights, 4), out, times(load(weights, 2), sample))


@audio_thread
def _run(crossover: Crossover, lanes: Doubles, frames: int) -> None:
    """All sections in one loop, since each alone would only wait for its own last result."""
    weights, memory = crossover.weights, crossover.memory
    p, q, r, s = weights[:20], weights[20:], weights[40:], weights[60:]
    p1, p2, q1, q2 = load(memory, 0), load(memory, 1), load(memory, 2), load(memory, 3)
    r1, r2, s1, s2 = load(memory, 4), load(memory, 5), load(memory, 6), load(memory, 7)
    for i in range(frames):
        sample, p1, p2 = _biquad(p, load(lanes, i), p1, p2)
        sample, q1, q2 = _biquad(q, sample, q1, q2)
        sample, r1, r2 = _biquad(r, sample, r1, r2)
        sample, s1, s2 = _biquad(s, sample, s1, s2)
        store(lanes, i, sample)
    for index, delay in enumerate((p1, p2, q1, q2, r1, r2, s1, s2)):
        store(memory, index, delay)


@audio_thread
def set_bands(eq: Isolator, low: float, mid: float, high: float, time: int) -> None:
    """Aim for these gains. `time` is the clock: the isolator leaves only on the chunk grid, the same at any block."""
    aim(eq.low, low)
    aim(eq.mid, mid)
    aim(eq.high, high)
    if low != 1 or mid != 1 or high != 1:
        if rests_at(eq.engaged, 0.0):
            eq.lower.memory[:] = 0
            eq.upper.memory[:] = 0
        aim(eq.engaged, 1.0)
        eq.moved_at = time - time % MAX_FRAMES
    elif not eq.engaged.started or (time % MAX_FRAMES == 0 and time - eq.moved_at > eq.linger_frames):
        aim(eq.engaged, 0.0)


@audio_thread
def isolate(eq: Isolator, left: Floats, right: Floats, gains: Doubles2) -> None:
    """Equalise in place. `gains` is scratch with a row for each of low, mid, high and the fade."""
    frames, lanes = len(left), eq.lanes
    for row, ramp in enumerate((eq.low, eq.mid, eq.high, eq.engaged)):
        values, steady = gains[row], ramp.value
        if ramp.remaining:
            for i in range(frames):
                values[i] = advance(ramp)
        else:
            for i in range(frames):
                values[i] = steady
    low, mid, high, engaged = gains[0], gains[1], gains[2], gains[3]
    low_left, low_right, rest_left, rest_right = lanes, lanes[1:], lanes[2:], lanes[3:]
    for i in range(frames):
        k = np.uint64(4 * i)  # a signed index is checked for wrapping round
        low_left[k], low_right[k], rest_left[k], rest_right[k] = left[i], right[i], left[i], right[i]
    _run(eq.lower, lanes, frames)
    for i in range(frames):
        k = np.uint64(4 * i)
        for lows, rest in ((low_left, rest_left), (low_right, rest_right)):
            above = rest[k] - lows[k]
            lows[k], rest[k] = low[i] * lows[k] + high[i] * above, above
    _run(eq.upper, lanes, frames)
    for i in range(frames):
        k, middle = np.uint64(4 * i), mid[i] - high[i]
        left[i] += engaged[i] * (low_left[k] + middle * rest_left[k] - left[i])
        right[i] += engaged[i] * (low_right[k] + middle * rest_right[k] - right[i])
