"""A DJ mixer's three-band EQ, on 48 dB/octave Linkwitz-Riley crossovers. Audio thread, but for `make_isolator`.

A crossover's two halves add up to an all-pass, so its high-pass is that all-pass less its low-pass. With L and A the
low-pass and all-pass of crossovers 1 and 2, and H1 = A1 - L1:

    output = A2 (low L1 + high H1) + (mid - high) L2 H1

The all-pass would spoil a null test, so at neutral the isolator fades itself out of the path.
"""

import math

import numpy as np

from .._declare.effect import MAX_FRAMES
from .._native.kernel import audio_thread
from .._native.state import Doubles2, Floats, State, zeros
from .ramp import Ramp, advance, aim, make_ramp, rests_at

CROSSOVERS_HZ = (250.0, 2500.0)
_BUTTERWORTH_Q = (1 / (2 * math.cos(math.pi / 8)), 1 / (2 * math.cos(3 * math.pi / 8)))
_LINGER_SECONDS = 0.3  # a knob that only passes through its centre must not fade the isolator out and in


class Biquad(State):
    """A stereo second-order section in transposed direct form II. Low crossovers need its double precision."""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float
    left1: float = 0.0
    left2: float = 0.0
    right1: float = 0.0
    right2: float = 0.0


class Crossover(State):
    """Four sections of low-pass and two of all-pass."""

    low_pass: tuple[Biquad, ...]
    all_pass: tuple[Biquad, ...]


class Isolator(State):
    """`lows` and `rest` are stereo scratch."""

    lower: Crossover
    upper: Crossover
    low: Ramp
    mid: Ramp
    high: Ramp
    engaged: Ramp
    lows: Doubles2
    rest: Doubles2
    linger_frames: int
    moved_at: int = 0


def make_isolator(samplerate: int) -> Isolator:
    """A neutral isolator."""
    lower, upper = (_crossover(min(hz / samplerate, 0.45)) for hz in CROSSOVERS_HZ)
    low, mid, high, engaged = (make_ramp(samplerate) for _ in range(4))
    lows, rest = (zeros((2, MAX_FRAMES), np.float64) for _ in range(2))
    return Isolator(
        lower=lower,
        upper=upper,
        low=low,
        mid=mid,
        high=high,
        engaged=engaged,
        lows=lows,
        rest=rest,
        linger_frames=round(_LINGER_SECONDS * samplerate),
    )


def _crossover(cycles_per_sample: float) -> Crossover:
    warped = math.tan(math.pi * cycles_per_sample)
    low_pass, all_pass = [], []
    for q in _BUTTERWORTH_Q:
        scale = 1 / (1 + warped / q + warped**2)
        a1, a2, b = 2 * (warped**2 - 1) * scale, (1 - warped / q + warped**2) * scale, warped**2 * scale
        low_pass += [Biquad(b0=b, b1=2 * b, b2=b, a1=a1, a2=a2) for _ in range(2)]
        all_pass.append(Biquad(b0=a2, b1=a1, b2=1.0, a1=a1, a2=a2))
    return Crossover(low_pass=tuple(low_pass), all_pass=tuple(all_pass))


@audio_thread
def _cascade(sections: tuple[Biquad, ...], audio: Doubles2, frames: int) -> None:
    """Two sections at a time: with both channels, four independent recursions keep the processor busy."""
    left, right = audio[0], audio[1]
    for index in range(len(sections) // 2):
        p, q = sections[2 * index], sections[2 * index + 1]
        pb0, pb1, pb2, pa1, pa2 = p.b0, p.b1, p.b2, p.a1, p.a2
        qb0, qb1, qb2, qa1, qa2 = q.b0, q.b1, q.b2, q.a1, q.a2
        pl1, pl2, pr1, pr2 = p.left1, p.left2, p.right1, p.right2
        ql1, ql2, qr1, qr2 = q.left1, q.left2, q.right1, q.right2
        for i in range(frames):
            xl, xr = left[i], right[i]
            yl, yr = pb0 * xl + pl1, pb0 * xr + pr1
            pl1, pl2 = pb1 * xl + pl2 - pa1 * yl, pb2 * xl - pa2 * yl
            pr1, pr2 = pb1 * xr + pr2 - pa1 * yr, pb2 * xr - pa2 * yr
            zl, zr = qb0 * yl + ql1, qb0 * yr + qr1
            ql1, ql2 = qb1 * yl + ql2 - qa1 * zl, qb2 * yl - qa2 * zl
            qr1, qr2 = qb1 * yr + qr2 - qa1 * zr, qb2 * yr - qa2 * zr
            left[i], right[i] = zl, zr
        p.left1, p.left2, p.right1, p.right2 = pl1, pl2, pr1, pr2
        q.left1, q.left2, q.right1, q.right2 = ql1, ql2, qr1, qr2


@audio_thread
def _clear(crossover: Crossover) -> None:
    for sections in (crossover.low_pass, crossover.all_pass):
        for section in sections:
            section.left1 = section.left2 = section.right1 = section.right2 = 0.0


@audio_thread
def set_bands(eq: Isolator, low: float, mid: float, high: float, time: int) -> None:
    """Aim for these gains. `time` is the clock: the isolator leaves only on the chunk grid, the same at any block."""
    aim(eq.low, low)
    aim(eq.mid, mid)
    aim(eq.high, high)
    if low != 1 or mid != 1 or high != 1:
        if rests_at(eq.engaged, 0.0):
            _clear(eq.lower)
            _clear(eq.upper)
        aim(eq.engaged, 1.0)
        eq.moved_at = time - time % MAX_FRAMES
    elif not eq.engaged.started or (time % MAX_FRAMES == 0 and time - eq.moved_at > eq.linger_frames):
        aim(eq.engaged, 0.0)


@audio_thread
def isolate(eq: Isolator, left: Floats, right: Floats, gains: Doubles2) -> None:
    """Equalise in place. `gains` is scratch with a row for each of low, mid, high and the fade."""
    frames, lows, rest = len(left), eq.lows, eq.rest
    for row, ramp in enumerate((eq.low, eq.mid, eq.high, eq.engaged)):
        if ramp.remaining:
            for i in range(frames):
                gains[row, i] = advance(ramp)
        else:
            gains[row, :frames] = ramp.value
    low, mid, high, engaged = gains[0], gains[1], gains[2], gains[3]
    for channel, samples in enumerate((left, right)):
        for i in range(frames):
            lows[channel, i] = rest[channel, i] = samples[i]
    _cascade(eq.lower.low_pass, lows, frames)
    _cascade(eq.lower.all_pass, rest, frames)
    for channel in range(2):
        for i in range(frames):
            rest[channel, i] -= lows[channel, i]
            lows[channel, i] = low[i] * lows[channel, i] + high[i] * rest[channel, i]
    _cascade(eq.upper.all_pass, lows, frames)
    _cascade(eq.upper.low_pass, rest, frames)
    for channel, samples in enumerate((left, right)):
        for i in range(frames):
            shaped = lows[channel, i] + (mid[i] - high[i]) * rest[channel, i]
            samples[i] += engaged[i] * (shaped - samples[i])
