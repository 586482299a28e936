"""Every bin of a spectrum as a partial, at the frequency that its phase gives. Audio thread, once made."""

import math

import numpy as np

from rtengine.plugin import Floats, Spectrum, State, audio_thread, audio_thread_inline, fast_log, make_spectrum, zeros

TOP_HZ = 8000
STEP = 0.025
"""The unit of a place, on Sethares' scale z, where the roughness of two partials depends only on their distance."""
PLACES = 1072
"""Up to a little above TOP_HZ."""

_f = np.float32


class Partials(State):
    """The bins below TOP_HZ. `expected` is the turn of phase, over one interval, at each bin's centre.

    `turn` is how far each bin went beyond that, weighted by its power. `foreseen` is each channel's earlier spectrum,
    turned as expected.
    """

    magnitude: Floats
    place: Floats
    turn: Spectrum
    expected: Spectrum
    foreseen: tuple[Spectrum, ...]
    bin_hz: np.float32
    hz_per_radian: np.float32


def make_partials(samplerate: int, size: int, interval: int, channels: int) -> Partials:
    """For spectra of `size` samples whose phases are compared over `interval` samples."""
    bins = min(round(TOP_HZ * size / samplerate), size // 2)
    expected, angle = make_spectrum(bins), 2 * np.pi * np.arange(bins) * interval / size
    expected.real[:], expected.imag[:] = np.cos(angle), np.sin(angle)
    return Partials(
        magnitude=zeros(bins),
        place=zeros(bins),
        turn=make_spectrum(bins),
        expected=expected,
        foreseen=tuple(make_spectrum(bins) for _ in range(channels)),
        bin_hz=_f(samplerate / size),
        hz_per_radian=_f(samplerate / interval / (2 * np.pi)),
    )


@audio_thread_inline
def _angle(real: np.float32, imag: np.float32) -> np.float32:
    """atan2 to within 0.005, in a form that vectorises."""
    size = abs(real) + abs(imag) + _f(1e-35)
    slant = (abs(real) - abs(imag)) / size
    angle = _f(math.pi / 4) - slant * (_f(0.9724) - _f(0.1919) * slant * slant)
    angle = angle if real >= 0 else _f(math.pi) - angle
    return angle if imag >= 0 else -angle


@audio_thread
def take_channel(partials: Partials, channel: int, spectrum: Spectrum) -> None:
    """Add up the channels' turns and powers, starting with channel 0."""
    foreseen, turn, keep = partials.foreseen[channel], partials.turn, _f(channel > 0)
    for k in range(len(partials.magnitude)):
        real, imag = spectrum.real[k], spectrum.imag[k]
        turn.real[k] = keep * turn.real[k] + real * foreseen.real[k] + imag * foreseen.imag[k]
        turn.imag[k] = keep * turn.imag[k] + imag * foreseen.real[k] - real * foreseen.imag[k]
        partials.magnitude[k] = keep * partials.magnitude[k] + real * real + imag * imag


@audio_thread
def foresee(partials: Partials, channel: int, spectrum: Spectrum) -> None:
    """Note one channel's phases, an interval before `take_channel` looks at them."""
    foreseen, expected = partials.foreseen[channel], partials.expected
    for k in range(len(partials.magnitude)):
        real, imag = spectrum.real[k], spectrum.imag[k]
        foreseen.real[k] = real * expected.real[k] - imag * expected.imag[k]
        foreseen.imag[k] = real * expected.imag[k] + imag * expected.real[k]


@audio_thread
def locate(partials: Partials) -> bool:
    """Turn the channels' sums into RMS magnitudes and places. Returns whether there is any sound."""
    turn, magnitude, place = partials.turn, partials.magnitude, partials.place
    bin_hz, hz_per_radian, share, total = partials.bin_hz, partials.hz_per_radian, _f(1 / len(partials.foreseen)), _f(0)
    for k in range(len(magnitude)):
        hz = max(_f(np.int32(k)) * bin_hz + _angle(turn.real[k], turn.imag[k]) * hz_per_radian, _f(0))
        place[k] = min(_f(0.24 / 0.021 / STEP) * fast_log(_f(1) + _f(0.021 / 19) * hz), _f(PLACES - 1))
        magnitude[k] = np.sqrt(share * magnitude[k])
        total += magnitude[k]
    return bool(total > 0)
