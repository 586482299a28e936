"""Sethares' roughness between two spectra. Audio thread, once made.

On the axis `place`, the roughness of two partials depends only on their distance z, as e^(−3.5z) − e^(−5.75z). So the
roughness that a whole spectrum makes at every place is its partials, run through one-pole filters both ways.
"""

import math

import numpy as np

from rtengine.plugin import (
    Floats,
    Floats2,
    Spectrum,
    State,
    Stft,
    audio_thread,
    audio_thread_inline,
    fast_log,
    make_spectrum,
    zeros,
)

TOP_HZ = 8000
STEP = 0.025  # between the places of a field

_f = np.float32
_SLOW, _FAST = _f(math.exp(-3.5 * STEP)), _f(math.exp(-5.75 * STEP))
_PEAK = _f(0.181)  # of the curve
_TINY = _f(1e-30)


class Partials(State):
    """Each bin below TOP_HZ as a partial: its magnitude, and the place of its instantaneous frequency, in STEPs."""

    magnitude: Floats
    place: Floats
    advance: Spectrum
    expected: Spectrum
    before: tuple[Spectrum, ...]
    bin_hz: np.float32
    hz_per_radian: np.float32


def make_partials(stft: Stft, samplerate: int) -> Partials:
    """For a signal that is analysed at every hop of `stft`."""
    bins = min(round(TOP_HZ * stft.size / samplerate), stft.bins)
    expected, turn = make_spectrum(bins), 2 * np.pi * np.arange(bins) * stft.hop / stft.size
    expected.real[:], expected.imag[:] = np.cos(turn), np.sin(turn)
    return Partials(
        magnitude=zeros(bins),
        place=zeros(bins),
        advance=make_spectrum(bins),
        expected=expected,
        before=(make_spectrum(bins), make_spectrum(bins)),
        bin_hz=_f(samplerate / stft.size),
        hz_per_radian=_f(samplerate / stft.hop / (2 * np.pi)),
    )


def make_field() -> Floats2:
    """Room for the partials gathered by place, and for the roughness that they make there."""
    return zeros((2, 1080))


@audio_thread_inline
def place_of(hz: np.float32) -> np.float32:
    return _f(0.24 / 0.021 / STEP) * fast_log(_f(1) + _f(0.021 / 19) * hz)


@audio_thread
def track(partials: Partials, channel: int, spectrum: Spectrum) -> None:
    """Add one channel's turn of phase since the last frame, and its power. Channel 0 starts the sums."""
    before, advance, expected, keep = partials.before[channel], partials.advance, partials.expected, _f(channel > 0)
    for k in range(len(partials.magnitude)):
        real, imag = spectrum.real[k], spectrum.imag[k]
        advance.real[k] = keep * advance.real[k] + real * before.real[k] + imag * before.imag[k]
        advance.imag[k] = keep * advance.imag[k] + imag * before.real[k] - real * before.imag[k]
        partials.magnitude[k] = keep * partials.magnitude[k] + real * real + imag * imag
    for k in range(len(partials.magnitude)):
        real, imag = spectrum.real[k], spectrum.imag[k]
        before.real[k] = real * expected.real[k] - imag * expected.imag[k]
        before.imag[k] = real * expected.imag[k] + imag * expected.real[k]


@audio_thread
def locate(partials: Partials, channels: int) -> None:
    """Turn the sums of `track` into magnitudes and places."""
    advance, bin_hz, hz_per_radian = partials.advance, partials.bin_hz, partials.hz_per_radian
    for k in range(len(partials.magnitude)):
        tangent = min(max(advance.imag[k] / max(advance.real[k], _TINY), _f(-1)), _f(1))
        angle = tangent / (_f(1) + _f(0.28) * tangent * tangent)
        partials.place[k] = place_of(max(_f(np.int32(k)) * bin_hz + angle * hz_per_radian, _f(0)))
        partials.magnitude[k] = np.sqrt(partials.magnitude[k] / _f(channels))


@audio_thread
def roughness_at(own: Partials, side: Partials, field: Floats2, roughness: Floats) -> None:
    """For each of `own`'s bins, the roughness that a partial of magnitude 1 there makes against all of `side`."""
    lines, total = field[0], field[1]
    for i in range(len(lines)):
        lines[i] = total[i] = 0
    for k in range(len(side.place)):
        lines[np.uint32(side.place[k] + _f(0.5))] += side.magnitude[k]
    slow_up = fast_up = slow_down = fast_down = _f(0)
    for i in range(len(lines)):
        j = np.uint64(len(lines) - 1 - i)
        slow_up, fast_up = _SLOW * slow_up + lines[i], _FAST * fast_up + lines[i]
        slow_down, fast_down = _SLOW * slow_down + lines[j], _FAST * fast_down + lines[j]
        total[i] += slow_up - fast_up
        total[j] += slow_down - fast_down
    for k in range(len(roughness)):
        roughness[k] = total[np.uint32(own.place[k] + _f(0.5))] / _PEAK
