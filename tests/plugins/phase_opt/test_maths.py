import io

import numpy as np
import pytest
from scipy import signal

from rtengine._media.pcm import ArrayTrack
from rtengine_plugins.phase_opt._field import PhaseField
from rtengine_plugins.phase_opt._lbfgs import Descent
from rtengine_plugins.phase_opt._passage import Passage
from rtengine_plugins.phase_opt._peaks import block_peaks
from rtengine_plugins.phase_opt._rotation import Rotation, node_curves
from tests.plugins.phase_opt.measures import RATE, groove
from tests.support import error_db


def test_a_peak_between_samples_is_found():
    wave = np.sin(np.pi / 2 * np.arange(1024) + np.pi / 4).astype(np.float32)
    assert np.abs(wave).max() < 0.71
    assert block_peaks(wave[None])[1:-1] == pytest.approx(1, abs=2e-3)


def test_one_angle_everywhere_is_the_hilbert_rotation():
    audio = signal.sosfilt(signal.butter(8, [500, 15000], "band", fs=RATE, output="sos"), groove(1))[:, : 80 * 512]
    turned = Rotation(audio.astype(np.float32), RATE).apply(np.full((79, len(node_curves(RATE))), 0.7, np.float32))
    assert error_db(turned[:, 2048:-2048], (signal.hilbert(audio) * np.exp(0.7j)).real[:, 2048:-2048]) < -50


def test_a_field_gives_the_same_sound_however_it_is_cut():
    field = PhaseField(ArrayTrack(groove(0.5), RATE), io.BytesIO())
    field.set_angles(-5, np.random.default_rng(0).standard_normal(field.angles(-5, 50).shape, np.float32))
    pieces = np.hstack([field.turned(first, last) for first, last in ((-1, 0), (0, 7), (7, 8), (8, 45))])
    np.testing.assert_allclose(pieces, field.turned(-1, 45), atol=1e-6)
    assert error_db(pieces, field.original(-1, 45)) > -10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stiffness", [0, 500])
def test_the_gradient_is_the_slope_of_the_cost(seed, stiffness):
    passage = Passage(PhaseField(ArrayTrack(groove(0.4, seed=seed), RATE), io.BytesIO()), 0, 20)
    point = 0.05 * np.random.default_rng(seed).standard_normal(passage.variables, np.float32)
    ceilings = passage.ceilings(0.6 * passage.peak)
    gradient = passage.cost(ceilings, stiffness, point)[1]
    step = 0.005 * gradient / np.linalg.norm(gradient)
    above, below = (passage.cost(ceilings, stiffness, point + sign * step)[0] for sign in (1, -1))
    assert (above - below) / 2 == pytest.approx(gradient @ step, rel=0.02)


def test_descent_finds_the_bottom_of_a_narrow_bowl():
    curvature, bottom = np.geomspace(1, 300, 20, dtype=np.float32), np.linspace(-2, 2, 20, dtype=np.float32)
    descent = Descent(np.zeros(20, np.float32))
    descent.run(lambda point: (float(curvature @ (point - bottom) ** 2), 2 * curvature * (point - bottom)), 150)
    np.testing.assert_allclose(descent.point, bottom, atol=1e-3)
