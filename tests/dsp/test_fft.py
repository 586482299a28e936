import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine.plugin import Error, irfft, make_fft, make_spectrum, rfft

SIZES = [2**power for power in range(7, 16)]


@pytest.mark.parametrize("size", SIZES)
def test_the_forward_transform_matches_numpy(size):
    samples, window = np.random.default_rng(size).standard_normal((2, size), np.float32)
    spectrum = make_spectrum(size // 2 + 1)
    rfft(make_fft(size), samples, window, spectrum)
    expected = np.fft.rfft(samples.astype(float) * window)
    assert np.abs(spectrum.real + 1j * spectrum.imag - expected).max() < 2e-6 * np.sqrt(size)


@given(st.sampled_from(SIZES), st.floats(0, 1), st.integers(0, 2**32))
def test_the_inverse_matches_the_end_of_numpys(size, share, seed):
    spectrum = make_spectrum(size // 2 + 1)
    spectrum.real[:], spectrum.imag[:] = np.random.default_rng(seed).standard_normal((2, size // 2 + 1))
    samples = np.zeros(max(2, 2 * round(share * size / 2)), np.float32)
    irfft(make_fft(size), spectrum, samples)
    expected = np.fft.irfft(spectrum.real.astype(float) + 1j * spectrum.imag)[-len(samples) :]
    assert np.abs(samples - expected).max() < 2e-6 / np.sqrt(size)


@pytest.mark.parametrize("size", [0, 64, 1000])
def test_a_size_that_it_cannot_do_is_refused(size):
    with pytest.raises(Error, match="power of two from 128"):
        make_fft(size)
