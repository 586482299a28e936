import numpy as np
import pytest

from rtengine_plugins.drums._template import Grid, learn_wave


@pytest.mark.filterwarnings("error")
def test_a_waveform_stays_finite_when_most_of_its_hits_are_silent():
    grid = Grid(48000, 0.3, 0.02)
    shape = (9, 1, len(grid.times), len(grid.hz))
    spectra = np.zeros(shape, np.complex64)
    spectra[:3] = 1000 * np.random.default_rng(0).standard_normal(shape[1:])
    valid = np.ones((9, len(grid.times), 1), np.float32)
    assert np.isfinite(learn_wave(grid, spectra, np.ones(9), valid)).all()
