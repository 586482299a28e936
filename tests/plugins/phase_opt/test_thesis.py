import numpy as np
import pytest
from scipy import signal

from rtengine_plugins.phase_opt import EFFECT
from rtengine_plugins.phase_opt._thesis import step
from tests.plugins.phase_opt.measures import groove
from tests.plugins.whole_track import Render
from tests.support import error_db, level_db

N = 8192
NOISE = np.random.default_rng(0).standard_normal(N)


def plain_step(y):
    """The thesis's equations as they stand, on the full complex spectrum of one channel."""
    spectrum = np.fft.fft(signal.get_window("hann", N) * y)
    m = np.sum(np.exp(y) + np.exp(-y))
    gradient = (2 / N * np.real(1j * spectrum * np.fft.fft(np.exp(y) - np.exp(-y)).conj()) / m)[: N // 2 + 1]
    h = signal.firwin(16, 0.1)
    direction = np.convolve(np.convolve(gradient, h), h[::-1])[15:-15]
    direction[0] = direction[-1] = 0
    turn = -direction / (gradient @ direction)
    turn *= min(1, 0.2 / np.abs(turn).max())
    return np.fft.ifft(spectrum * (np.exp(1j * np.r_[turn, -turn[-2:0:-1]]) - 1)).real


def test_a_step_matches_plain_numpy():
    y = 100 * NOISE / np.abs(NOISE).max()
    assert error_db(step(y[None], signal.get_window("hann", N))[0], plain_step(y)) < -150


def test_the_mode_matches_plain_numpy():
    audio = groove(0.8, channels=1)[0].astype(float)
    render = Render(EFFECT, np.pad(audio, N), reduction=2, method="thesis")
    scale = 100 / np.abs(signal.resample_poly(audio, 4, 1)).max()
    y, steps = np.pad(audio, N) * scale, 0
    while np.abs(y).max() > 100 * 10 ** (-2 / 20):
        frame = y[np.abs(y).argmax() - N // 2 :][:N]
        frame += plain_step(frame)
        steps += 1
    assert steps > 20
    assert error_db(render.result[0] - np.pad(audio, N), y / scale - np.pad(audio, N)) < -20


def test_the_white_noise_experiment_wins_about_ten_decibels():
    """As in the thesis: one frame, no window and no smoothing."""
    y = start = 100 * NOISE[None] / np.abs(NOISE).max()
    for _ in range(2000):
        y = y + step(y, np.ones(N), smooth=False)
    assert 20 * np.log10(100 / np.abs(y).max()) == pytest.approx(10.2, abs=0.5)
    assert level_db(y) == pytest.approx(level_db(start), abs=1e-6)


def test_the_mode_itself_wins_about_as_much():
    result = Render(EFFECT, 0.1 * NOISE, reduction=12, method="thesis").result
    assert 20 * np.log10(0.1 * np.abs(NOISE).max() / np.abs(result).max()) == pytest.approx(10, abs=1)
