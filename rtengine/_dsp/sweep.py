"""The one-knob DJ filter: low-pass to the left of centre, high-pass to the right, and absent at it. Audio thread.

Each side is a trapezoidal state-variable filter, which stays quiet however fast its cut-off moves.
"""

import math

from .._native.kernel import audio_thread, audio_thread_inline
from .._native.state import Floats, State
from .ramp import Ramp, advance, aim, make_ramp, rests_at

LOW_PASS_HZ = (20000.0, 60.0)  # from the centre to the end
HIGH_PASS_HZ = (20.0, 10000.0)
DAMPING = 1.1  # 1/Q: about 1 dB of resonance
_FADE_TRAVEL = 0.05  # of the knob, over which the filter fades in


class Svf(State):
    """One side's coefficients, and its two integrators for each channel.

    The coefficients are multiplied out, so that a sample waits as little as it can for the one before.
    """

    open_hz: float
    closed_hz: float
    high_pass: bool
    travel: float = 0.0
    band_keep: float = 0.0
    coupling: float = 0.0
    low_pull: float = 0.0
    from_input: float = 0.0
    from_band: float = 0.0
    from_low: float = 0.0
    left_band: float = 0.0
    left_low: float = 0.0
    right_band: float = 0.0
    right_low: float = 0.0


class Sweep(State):
    """The knob, from -1 to 1, and its two filters."""

    position: Ramp
    low_pass: Svf
    high_pass: Svf
    samplerate: float


def make_sweep(samplerate: int) -> Sweep:
    """A filter at its centre. Control thread."""
    return Sweep(
        position=make_ramp(samplerate),
        low_pass=Svf(open_hz=LOW_PASS_HZ[0], closed_hz=LOW_PASS_HZ[1], high_pass=False),
        high_pass=Svf(open_hz=HIGH_PASS_HZ[0], closed_hz=HIGH_PASS_HZ[1], high_pass=True),
        samplerate=samplerate,
    )


@audio_thread
def _tune(svf: Svf, travel: float, samplerate: float, left: float, right: float) -> None:
    """A filter that comes into the path starts as if it had been wide open, at these samples."""
    if travel == svf.travel:
        return
    if svf.travel == 0:
        svf.left_band = svf.right_band = 0.0
        svf.left_low, svf.right_low = (0.0, 0.0) if svf.high_pass else (left, right)
    hz = svf.open_hz * (svf.closed_hz / svf.open_hz) ** travel
    warped, amount = math.tan(math.pi * min(hz / samplerate, 0.46)), min(1.0, travel / _FADE_TRAVEL)
    scale = 1 / (1 + warped * (warped + DAMPING))
    svf.travel, svf.band_keep = travel, 2 * scale - 1
    svf.coupling, svf.low_pull = 2 * warped * scale, 2 * warped * warped * scale
    # The band and low outputs are each the mean of an integrator before and after its step.
    if svf.high_pass:
        svf.from_input, svf.from_band, svf.from_low = 1.0, -amount * DAMPING / 2, -amount / 2
    else:
        svf.from_input, svf.from_band, svf.from_low = 1 - amount, 0.0, amount / 2


@audio_thread_inline
def _step(svf: Svf, sample: float, band: float, low: float) -> tuple[float, float, float]:
    """The output, and the two integrators after this sample."""
    new_band = svf.band_keep * band + svf.coupling * (sample - low)
    new_low = low + svf.coupling * band + svf.low_pull * (sample - low)
    output = svf.from_input * sample + svf.from_band * (band + new_band) + svf.from_low * (low + new_low)
    return output, new_band, new_low


@audio_thread
def _run(svf: Svf, left: Floats, right: Floats) -> None:
    if svf.travel == 0:
        return
    left_band, left_low, right_band, right_low = svf.left_band, svf.left_low, svf.right_band, svf.right_low
    for i in range(len(left)):
        left[i], left_band, left_low = _step(svf, float(left[i]), left_band, left_low)
        right[i], right_band, right_low = _step(svf, float(right[i]), right_band, right_low)
    svf.left_band, svf.left_low, svf.right_band, svf.right_low = left_band, left_low, right_band, right_low


@audio_thread
def sweep(knob: Sweep, position: float, left: Floats, right: Floats) -> None:
    """Filter in place, gliding to `position`."""
    aim(knob.position, position)
    start = 0
    while start < len(left) and not rests_at(knob.position, 0.0):
        stop = start + 1 if knob.position.remaining else len(left)
        now = advance(knob.position)
        for svf, travel in ((knob.low_pass, -now), (knob.high_pass, now)):
            _tune(svf, max(travel, 0.0), knob.samplerate, float(left[start]), float(right[start]))
            _run(svf, left[start:stop], right[start:stop])
        start = stop
