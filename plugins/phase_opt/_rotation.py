"""The only thing that the optimiser may do to audio: turn each frame's phases along a smooth curve. Worker process.

A curve is given by its values at a few nodes, and is the same for all channels, which keeps the stereo image.
"""

from functools import cache

import numpy as np

from rtengine.plugin import worker_kernel

from ._frames import Frames, Reals, Spectra, sine_window

_SPACING_HZ = 40.0
_SPACING_SHARE = 0.02  # nodes lie _SPACING_HZ plus this share of their frequency apart
_TOP_HZ = 20000.0
_WIDTH = 0.6  # a bump's standard deviation, in nodes


def frame_size(samplerate: int) -> int:
    """The power of two nearest to 21 ms, or at low rates the least whose quarter the FFT can take."""
    return max(512, 2 ** round(np.log2(1024 * samplerate / 48000)))


@cache
def node_curves(samplerate: int) -> Reals:
    """A (node, bin) matrix of Gaussian bumps that sum to one, but for DC and Nyquist, which have no phase."""
    hertz = np.minimum(np.fft.rfftfreq(frame_size(samplerate), 1 / samplerate), _TOP_HZ)
    position = np.log1p(_SPACING_SHARE * hertz / _SPACING_HZ) / _SPACING_SHARE
    distance = (position - np.arange(1, position[-1] + 1)[:, None]) / _WIDTH
    bumps = np.exp(-0.5 * distance**2) * (np.abs(distance) < 5)
    bumps /= bumps.sum(0)
    bumps[:, [0, -1]] = 0
    return bumps.astype(np.float32)


class Rotation:
    """A piece of audio, a whole number of half frames long, whose phases can be turned."""

    def __init__(self, original: Reals, samplerate: int) -> None:
        self._original = original
        self._frames = Frames(sine_window(frame_size(samplerate)))
        self._curves = node_curves(samplerate)
        self.spectra = self._frames.analyse(original)

    def apply(self, angles: Reals) -> Reals:
        """The audio turned by `angles` (frame, node), in radians."""
        phase = angles @ self._curves
        self._cos, self._sin = np.cos(phase), np.sin(phase)
        audio = self._original.copy()  # adding X (exp(jφ) − 1) leaves a frame that is not turned exactly as it was
        self._frames.add_synthesis(audio, self.spectra, self._cos - 1, self._sin)
        return audio

    def pull_back(self, gradient: Reals) -> Reals:
        """Turn a gradient by the samples of the last `apply` into one by its angles."""
        by_phase = _by_phase(self.spectra, self._frames.analyse(gradient), self._cos, self._sin)
        return (by_phase @ self._curves.T) / self._frames.hop


@worker_kernel
def _by_phase(spectra: Spectra, slopes: Spectra, cos: Reals, sin: Reals) -> Reals:
    """Re(j X exp(jφ) G*) summed over channels, with G the spectrum of the gradient."""
    result = np.zeros_like(cos)
    for frame in range(spectra.shape[1]):
        total, c, s = result[frame], cos[frame], sin[frame]
        for channel in range(spectra.shape[0]):
            x_real, x_imag = spectra[channel, frame, 0], spectra[channel, frame, 1]
            g_real, g_imag = slopes[channel, frame, 0], slopes[channel, frame, 1]
            for k in range(len(total)):
                real, imag = x_real[k] * c[k] - x_imag[k] * s[k], x_real[k] * s[k] + x_imag[k] * c[k]
                total[k] += real * g_imag[k] - imag * g_real[k]
    return result
