"""Joins frames that were cut from anywhere in a recording into one sound, by turning their phases. Audio thread.

This is a phase vocoder with identity phase locking (Laroche and Dolson, 1999): all bins round one spectral peak turn
by the same angle. The angle is the one that best matches how the previous frame would have gone on, which needs no
estimate of frequency and holds for any hop. Both channels turn together, so the stereo image stays as it is.

Only the middle half of a frame is put out. The rest is there to tell close notes apart, and what follows the middle
can be left out, so that an attack which is about to come casts no echo before it. Low notes can lie closer than even
the whole frame tells apart, so their partials are taken out of it and turned by themselves.
"""

import math

import numpy as np

from .._native.kernel import audio_thread
from .._native.lanes import Spectrum
from .._native.state import Floats, Floats2, State, zeros
from .bass import Bass, claim_bins, follow_bass, make_bass, match_bass, put_back, straighten_struck
from .fft import Fft, irfft, make_fft, make_spectrum, rfft
from .partials import Complexes2, take_out
from .pitches import MOST_PITCHES

OVERLAP = 4
WHOLE, CUT_SHORT = range(2)  # the shapes of a frame
_STRUCK = 1.5  # the rise in a peak's power that counts as part of an attack


class Analysis(State):
    """The two channels of a frame: the `amplitudes` of its bass partials, and the spectra of the `rest`."""

    amplitudes: Complexes2
    rest: tuple[Spectrum, ...]


class Vocoder(State):
    """`turn` is the unit factor for each bin, and `turned` says whether any is other than 1.

    `own` is the frame in hand, and `other` a frame that it is compared with.
    `shape` picks a row of `windows`, and the row of `synthesis` that goes with it. `plain` is their product.
    """

    fft: Fft
    bass: Bass
    windows: Floats2
    synthesis: Floats2
    plain: Floats
    own: Analysis
    other: Analysis
    power: Floats
    match: Spectrum
    turn: Spectrum
    turned: bool = False
    shape: int = WHOLE


def _make_analysis(bins: int) -> Analysis:
    return Analysis(amplitudes=zeros((2, MOST_PITCHES), np.complex64), rest=(make_spectrum(bins), make_spectrum(bins)))


def make_vocoder(size: int) -> Vocoder:
    """A vocoder for frames of 2 × `size`, whose middles are added up `size // OVERLAP` apart. Control thread."""
    bins, offsets = size + 1, (np.arange(-size, size) + 0.5) / size
    long, short = np.cos(np.pi / 2 * offsets) ** 2, np.cos(np.pi * offsets) ** 2 * (np.abs(offsets) < 0.5)
    windows = np.array([long, np.where(offsets < 0, long, short)], np.float32)
    middle = slice(size // 2, size // 2 + size)
    plain = short[middle] ** 2 * size / OVERLAP / np.sum(short**2)
    return Vocoder(
        fft=make_fft(2 * size),
        bass=make_bass(windows),
        windows=windows,
        synthesis=(plain / windows[:, middle]).astype(np.float32, order="C"),
        plain=plain.astype(np.float32),
        own=_make_analysis(bins),
        other=_make_analysis(bins),
        power=zeros(bins),
        match=make_spectrum(bins),
        turn=make_spectrum(bins),
    )


@audio_thread
def straighten(vocoder: Vocoder) -> None:
    """Leave the next frames as they were recorded."""
    vocoder.turned, vocoder.bass.partials.count = False, 0
    for k in range(len(vocoder.power)):
        vocoder.turn.real[k], vocoder.turn.imag[k] = 1, 0


@audio_thread
def next_frame(vocoder: Vocoder, shape: int) -> None:
    """Call this before a frame's transforms."""
    vocoder.shape = shape
    follow_bass(vocoder.bass, shape, vocoder.turn)


@audio_thread
def transform(vocoder: Vocoder, frame: Floats2, analysis: Analysis) -> None:
    """Fill `vocoder.own` or `vocoder.other`."""
    for channel in range(2):
        rfft(vocoder.fft, frame[channel], vocoder.windows[vocoder.shape], analysis.rest[channel])
        take_out(vocoder.bass.partials, analysis.rest[channel], analysis.amplitudes[channel])


@audio_thread
def _correlate(first: tuple[Spectrum, ...], second: tuple[Spectrum, ...], real: Floats, imag: Floats) -> None:
    """first × conjugate(second), summed over the channels."""
    a, b, c, d = first[0].real, first[0].imag, second[0].real, second[0].imag
    e, f, g, h = first[1].real, first[1].imag, second[1].real, second[1].imag
    for k in range(len(real)):
        imag[k] = b[k] * c[k] - a[k] * d[k] + f[k] * g[k] - e[k] * h[k]
    for k in range(len(real)):
        real[k] = a[k] * c[k] + b[k] * d[k] + e[k] * g[k] + f[k] * h[k]


@audio_thread
def _rotate(spectrum: Spectrum, turn: Spectrum) -> None:
    real, imag, cosine, sine = spectrum.real, spectrum.imag, turn.real, turn.imag
    for k in range(len(real)):
        real[k], imag[k] = real[k] * cosine[k] - imag[k] * sine[k], real[k] * sine[k] + imag[k] * cosine[k]


@audio_thread
def _end_of_peak(power: Floats, start: int) -> int:
    """The bin after the valley that follows `start`."""
    k = start + 1
    while k < len(power) and power[k] >= power[k - 1]:
        k += 1
    while k < len(power) and power[k] < power[k - 1]:
        k += 1
    return k


@audio_thread
def carry_on(vocoder: Vocoder) -> None:
    """Turn each peak of `own` to match `other`, which is the previous frame moved on by one hop of the output."""
    own, other, match, turn, power = vocoder.own, vocoder.other, vocoder.match, vocoder.turn, vocoder.power
    _correlate(own.rest, own.rest, power, match.imag)
    _correlate(other.rest, own.rest, match.real, match.imag)
    _rotate(match, turn)
    start = 0
    while start < len(power):
        stop, real, imag = _end_of_peak(power, start), 1e-12, 0.0
        for k in range(start, stop):
            real += match.real[k]
            imag += match.imag[k]
        scale = 1 / math.sqrt(real * real + imag * imag + 1e-40)
        for k in range(start, stop):
            turn.real[k], turn.imag[k] = real * scale, imag * scale
        start = stop
    match_bass(vocoder.bass, own.amplitudes, other.amplitudes)
    claim_bins(vocoder.bass, own.amplitudes, power, turn)
    vocoder.turned = True


@audio_thread
def admit_attack(vocoder: Vocoder) -> None:
    """Stop turning the peaks that are louder in `other`, a frame round an attack, so that it keeps its shape.

    Notes that only ring on through the attack keep their turn, and so go on without a break.
    """
    own, other, before, after, turn = vocoder.own, vocoder.other, vocoder.power, vocoder.match.real, vocoder.turn
    _correlate(own.rest, own.rest, before, vocoder.match.imag)
    _correlate(other.rest, other.rest, after, vocoder.match.imag)
    start = 0
    while start < len(before):
        stop, rise = _end_of_peak(before, start), 0.0
        for k in range(start, stop):
            rise += after[k] - _STRUCK * before[k]
        if rise >= 0:
            for k in range(start, stop):
                turn.real[k], turn.imag[k] = 1, 0
        start = stop
    straighten_struck(vocoder.bass, own.amplitudes, other.amplitudes, _STRUCK)
    claim_bins(vocoder.bass, own.amplitudes, after, turn)


@audio_thread
def synthesise(vocoder: Vocoder, frame: Floats2) -> None:
    """Make the middle of `frame` ready to be added up: from `own` if any bin is turned, else from itself."""
    window = vocoder.synthesis[vocoder.shape] if vocoder.turned else vocoder.plain
    for channel in range(2):
        spectrum, samples = vocoder.own.rest[channel], frame[channel][len(window) // 2 :]
        if vocoder.turned:
            _rotate(spectrum, vocoder.turn)
            put_back(vocoder.bass, vocoder.own.amplitudes[channel], spectrum)
            irfft(vocoder.fft, spectrum, samples)
        for i in range(len(window)):
            samples[i] *= window[i]
