"""The fit that tells keylock's low partials apart."""

import numpy as np
import pytest

from rtengine._dsp.fft import make_spectrum
from rtengine._dsp.partials import make_partials, take_out, tune
from rtengine._dsp.vocoder import make_vocoder

SIZE = 1024


@pytest.mark.parametrize("seed", range(8))
def test_overlapping_partials_come_out_whole_and_at_their_own_levels(seed):
    random, windows = np.random.default_rng(seed), make_vocoder(SIZE // 2).windows
    pitches, levels = 4 + np.cumsum(random.uniform(1.3, 4, 8)), random.uniform(0.3, 1, 8)
    turns = np.outer(pitches, np.arange(SIZE) / SIZE) + random.random((8, 1))
    wanted = np.fft.rfft(levels @ np.cos(2 * np.pi * turns) * windows[seed % 2])
    spectrum, amplitudes, partials = make_spectrum(len(wanted)), np.zeros(8, np.complex64), make_partials(windows, 8)
    spectrum.real[:], spectrum.imag[:] = wanted.real, wanted.imag
    tune(partials, pitches, seed % 2)
    take_out(partials, spectrum, amplitudes)
    assert np.linalg.norm(spectrum.real + 1j * spectrum.imag) < 0.02 * np.linalg.norm(wanted)
    unit = np.linalg.norm(windows[seed % 2]) * SIZE**0.5 / 2  # a unit cosine's peak, by Parseval's theorem
    assert np.abs(amplitudes) / unit == pytest.approx(levels, abs=0.03)
