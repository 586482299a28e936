"""The STFT of a whole array, shaped (bin, channel, frame) so that each bin's history is contiguous. Worker process."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

Reals = NDArray[np.float32]
Spectra = NDArray[np.complex64]


def scaled(samples: int, samplerate: int) -> int:
    """A power of two that lasts about as long as `samples` do at 44.1 or 48 kHz."""
    return max(int(samples * 2.0 ** round(np.log2(samplerate / 46000))), 16)


def hann(size: int) -> Reals:
    """The periodic Hann window."""
    return np.hanning(size + 1)[:-1].astype(np.float32)


def power(spectra: Spectra) -> Reals:
    """Power (bin, frame), as the mean of the channels."""
    return inner(spectra, spectra)


def inner(a: Spectra, b: Spectra) -> Reals:
    """Re(a b*) as (bin, frame), as the mean of the channels."""
    return (a.real * b.real + a.imag * b.imag).mean(1)


@dataclass(frozen=True)
class Stft:
    """Frames a quarter of a window apart. Frame n ends at sample (n + 1) × hop."""

    window: Reals
    samplerate: int

    @property
    def hop(self) -> int:
        return len(self.window) // 4

    @property
    def bin_hz(self) -> float:
        return self.samplerate / len(self.window)

    def analyse(self, audio: Reals, top_hz: float = np.inf) -> Spectra:
        """The bins up to `top_hz` of `audio` (channel, sample)."""
        padded = np.pad(audio, ((0, 0), (3 * self.hop, 3 * self.hop + -audio.shape[1] % self.hop)))
        bins = int(min(top_hz, self.samplerate / 2) / self.bin_hz) + 1
        frames = sliding_window_view(padded, len(self.window), axis=1)[:, :: self.hop]
        spectra = np.empty((bins, *frames.shape[:2]), np.complex64)
        for channel, own in enumerate(frames):
            spectra[:, channel] = fft.rfft(own * self.window)[:, :bins].T
        return spectra

    def synthesise(self, spectra: Spectra, samples: int) -> Reals:
        """The audio nearest to `spectra`, with silence in the bins that they lack."""
        window = self.window.reshape(4, self.hop)
        window = window / np.sum(window**2, axis=0)
        _, channels, count = spectra.shape
        audio = np.zeros((channels, count + 3, self.hop), np.float32)
        for channel in range(channels):
            frames = fft.irfft(spectra[:, channel].T, len(self.window)).reshape(count, 4, self.hop)
            for quarter in range(4):
                audio[channel, quarter : quarter + count] += frames[:, quarter] * window[quarter]
        return audio.reshape(channels, -1)[:, 3 * self.hop :][:, :samples]
