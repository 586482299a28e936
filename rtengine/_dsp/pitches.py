"""Finds the pitches of low partials that lie too close for a vocoder's frame to tell apart. Audio thread.

It looks through a window three times as long as that frame, at a copy of the sound with a far lower sample rate.
Pitches are in bins of the vocoder's frame.
"""

import math

import numpy as np

from .._native.kernel import audio_thread
from .._native.lanes import Spectrum
from .._native.state import Doubles, Floats, Floats2, State, zeros
from .fft import Fft, make_fft, make_spectrum, rfft
from .samples import read_ring

MOST_PITCHES = 24
_POINTS_PER_FRAME = 128  # a point is a sample of the copy
_FINE = 4  # bins here, for each of the vocoder's
_WINDOW_POINTS = 3 * _POINTS_PER_FRAME
_FEWEST_POINTS = 3 * _WINDOW_POINTS // 4  # waiting for these keeps the work out of the block in which a deck jumps
_FILTER_POINTS = 4
_LOWEST, _HIGHEST = 2 * _FINE, 56 * _FINE  # 23 and 656 Hz at 48 kHz; higher up, a frame tells semitones apart
_FAINTEST = 1e-3  # in power, beside the strongest: just above the window's side lobes
_QUIETEST = 1e-4
_PROMINENCE = 4.0
_CLOSEST = 0.75  # in the vocoder's bins: a fit cannot share the sound out between closer partials


class PitchFinder(State):
    """`copy` is a ring, which is finished up to `points`. `low_pass` is one filter, in rows of a point's length."""

    low_pass: Floats2
    copy: Floats
    fft: Fft
    window: Floats
    samples: Floats
    spectrum: Spectrum
    power: Floats
    pitches: Doubles
    points: int = 0


def make_pitch_finder(frame_length: int) -> PitchFinder:
    """A finder that has heard nothing. Control thread."""
    step, size = frame_length // _POINTS_PER_FRAME, _FINE * _POINTS_PER_FRAME
    offsets = (np.arange(_FILTER_POINTS * step) + 0.5) / step - _FILTER_POINTS / 2
    low_pass = np.sinc(0.75 * offsets) * np.cos(np.pi * offsets / _FILTER_POINTS) / step
    return PitchFinder(
        low_pass=low_pass.reshape(-1, step).astype(np.float32),
        copy=zeros(size),
        fft=make_fft(size),
        window=np.pad(np.hanning(_WINDOW_POINTS), (0, size - _WINDOW_POINTS)).astype(np.float32),
        samples=zeros(size),
        spectrum=make_spectrum(size // 2 + 1),
        power=zeros(_HIGHEST + 3),
        pitches=zeros(MOST_PITCHES, np.float64),
    )


@audio_thread
def start_again(finder: PitchFinder) -> None:
    """Forget all that was heard."""
    finder.points = 0
    for i in range(len(finder.copy)):
        finder.copy[i] = 0


@audio_thread
def hear(finder: PitchFinder, left: Floats, right: Floats) -> None:
    """Take in the next frames, a whole number of points."""
    copy, step = finder.copy, finder.low_pass.shape[1]
    for first in range(0, len(left), step):
        copy[(finder.points + _FILTER_POINTS - 1) & (len(copy) - 1)] = 0
        some_left, some_right = left[first:], right[first:]
        for part in range(_FILTER_POINTS):
            total, weights = np.float32(0), finder.low_pass[part]
            for i in range(step):
                total += weights[i] * (some_left[i] + some_right[i])
            copy[(finder.points + _FILTER_POINTS - 1 - part) & (len(copy) - 1)] += total
        finder.points += 1


@audio_thread
def _is_partial(power: Floats, k: int) -> bool:
    """Whether a peak stands at `k` that is as narrow as a held note's. A drum's is wide."""
    valley = max(min(power[k - 3], power[k - 2]), min(power[k + 2], power[k + 3]))
    return bool(power[k - 1] < power[k] >= power[k + 1] and power[k] > _PROMINENCE * valley)


@audio_thread
def _pick_peaks(power: Floats, floor: float, pitches: Doubles) -> int:
    count, last_power = 0, 0.0
    for k in range(_LOWEST, _HIGHEST):
        if power[k] > floor and count < len(pitches) and _is_partial(power, k):
            rise, fall = math.log(power[k] / (power[k - 1] + 1e-20)), math.log(power[k] / (power[k + 1] + 1e-20))
            pitch = (k + (rise - fall) / (2 * (rise + fall) + 1e-20)) / _FINE
            if count == 0 or pitch - pitches[count - 1] >= _CLOSEST:
                count += 1
            elif power[k] < last_power:
                continue
            pitches[count - 1], last_power = pitch, power[k]
    return count


@audio_thread
def find_pitches(finder: PitchFinder) -> int:
    """Fill `pitches`, rising, from what was heard last, and return how many there are."""
    if finder.points < _FEWEST_POINTS:
        return 0
    real, imag, power, strongest = finder.spectrum.real, finder.spectrum.imag, finder.power, _QUIETEST
    read_ring(finder.samples, finder.copy, finder.points - _WINDOW_POINTS)
    rfft(finder.fft, finder.samples, finder.window, finder.spectrum)
    for k in range(len(power)):
        power[k] = real[k] * real[k] + imag[k] * imag[k]
        strongest = max(strongest, power[k])
    return _pick_peaks(power, _FAINTEST * strongest, finder.pitches)
