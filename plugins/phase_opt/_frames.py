"""Half-overlapping windowed spectra of a piece of audio, and the way back. Worker process."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from rtengine.plugin import Fft, Spectrum, irfft, make_fft, make_spectrum, rfft, worker_kernel

Reals = NDArray[np.float32]
Spectra = NDArray[np.float32]
"""Shaped (channel, frame, 2, bin), with the real parts before the imaginary ones."""


@cache
def sine_window(size: int) -> Reals:
    """Its square, the Hann window, sums to one at half overlap."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)


class Frames:
    """The STFT under one window. Frame i is centred on sample (i + 1) × hop."""

    def __init__(self, window: Reals) -> None:
        self.size, self.hop = len(window), len(window) // 2
        self._tools = window, make_fft(self.size), make_spectrum(self.hop + 1)

    def analyse(self, audio: Reals) -> Spectra:
        """The spectra of the whole frames in `audio` (channel, sample)."""
        spectra = np.empty((len(audio), audio.shape[1] // self.hop - 1, 2, self.hop + 1), np.float32)
        _analyse(audio, spectra, *self._tools)
        return spectra

    def add_synthesis(self, audio: Reals, spectra: Spectra, real: Reals, imag: Reals | None = None) -> None:
        """Overlap-add `spectra` onto `audio`, each cell (frame, bin) times real + j imag.

        Up to a factor of `hop`, this is also the adjoint of `analyse`.
        """
        _add_synthesis(audio, spectra, real, real[:0] if imag is None else imag, *self._tools)


@worker_kernel
def power(spectra: Spectra) -> Reals:
    """Power (frame, bin) over all channels. DC and Nyquist count half, as they have no mirror image."""
    result = np.zeros((spectra.shape[1], spectra.shape[3]), np.float32)
    for frame in range(len(result)):
        total = result[frame]
        for channel in range(len(spectra)):
            real, imag = spectra[channel, frame, 0], spectra[channel, frame, 1]
            for k in range(len(total)):
                total[k] += real[k] * real[k] + imag[k] * imag[k]
        total[0] *= 0.5
        total[-1] *= 0.5
    return result


@worker_kernel
def _analyse(audio: Reals, spectra: Spectra, window: Reals, fft: Fft, spectrum: Spectrum) -> None:
    hop, fresh_real, fresh_imag = len(window) // 2, spectrum.real, spectrum.imag
    for channel in range(spectra.shape[0]):
        for frame in range(spectra.shape[1]):
            rfft(fft, audio[channel, frame * hop : (frame + 2) * hop], window, spectrum)
            real, imag = spectra[channel, frame, 0], spectra[channel, frame, 1]
            for k in range(hop + 1):
                real[k], imag[k] = fresh_real[k], fresh_imag[k]


@worker_kernel
def _add_synthesis(
    audio: Reals, spectra: Spectra, by_real: Reals, by_imag: Reals, window: Reals, fft: Fft, spectrum: Spectrum
) -> None:
    hop, new_real, new_imag = len(window) // 2, spectrum.real, spectrum.imag
    samples, no_imag = np.empty_like(window), np.zeros(hop + 1, np.float32)
    for frame in range(spectra.shape[1]):
        a, b = by_real[frame], by_imag[frame] if len(by_imag) else no_imag
        for channel in range(spectra.shape[0]):
            real, imag = spectra[channel, frame, 0], spectra[channel, frame, 1]
            for k in range(hop + 1):
                new_real[k] = a[k] * real[k] - b[k] * imag[k]
            for k in range(hop + 1):
                new_imag[k] = a[k] * imag[k] + b[k] * real[k]
            irfft(fft, spectrum, samples)
            target = audio[channel, frame * hop :]
            for n in range(len(window)):
                target[n] += samples[n] * window[n]
