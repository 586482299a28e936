"""The paper's modes beside plain NumPy versions of its equations."""

import numpy as np
import pytest
from scipy import linalg

from rtengine_plugins.dereverb import EFFECT, _paper, _sources
from rtengine_plugins.dereverb._prediction import predict
from rtengine_plugins.dereverb._stft import Stft, hann, power
from tests.plugins.dereverb.scenes import RATE, in_room, tune
from tests.plugins.whole_track import Render
from tests.support import error_db

HEARD = in_room(tune(1.5), channels=1)[0]
STFT = _paper.paper_stft(RATE)
FRAMES = power(STFT.analyse(HEARD))[:, 40:200:40]


def plain_prediction(y, variance, delay, taps):
    """Equation 1 for one bin, (channel, frame), with the g that minimises equation 2."""
    past = np.vstack([np.pad(y, ((0, 0), (k, 0)))[:, : y.shape[1]] for k in range(delay, delay + taps)]).astype(complex)
    weighted = (past / variance)[:, :-4]
    g = np.linalg.solve(weighted @ past[:, :-4].conj().T + np.eye(len(past)), weighted @ y[:, :-4].conj().T)
    return g.conj().T @ past


def plain_all_pole(frame):
    lags = np.fft.irfft(frame.astype(float))[:129]
    lags[0] *= 1 + 1e-9
    a = linalg.solve_toeplitz(lags[:-1], lags[1:])
    return (lags[0] - a @ lags[1:]) / np.abs(np.fft.rfft(np.r_[1, -a], 1024)) ** 2


def plain_harmonic(frame, pitches):
    """Equations 3 to 7, with frequencies in bins."""
    bins, m, sigma = np.arange(513), np.arange(1, 41), 0.675
    bed = np.exp(-0.5 * ((bins - np.linspace(0, 512, 16)[:, None]) / (512 / 15)) ** 2)
    bed /= bed.sum(1, keepdims=True)
    u, v = np.full((8, 40, 1), 0.9 * frame.sum() / 320), np.full((16, 1), 0.1 * frame.sum() / 16)
    for _ in range(6):
        combs = (
            u * np.exp(-0.5 * ((bins - np.outer(pitches, m)[..., None]) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
        )
        model = combs.sum((0, 1)) + (v * bed).sum(0)
        h = combs * frame / model
        u, v = h.sum(2, keepdims=True), (v * bed * frame / model).sum(1, keepdims=True)
        pitches = np.einsum("m,l,jml->j", m, bins, h) / np.einsum("m,jml->j", m**2, h)
    return model


@pytest.mark.parametrize("stft", [STFT, Stft(hann(4096), RATE)])
@pytest.mark.parametrize("samples", [1, 1023, 5000])
def test_the_stft_gives_back_what_it_got(stft, samples):
    audio = np.random.default_rng(samples).standard_normal((2, samples), np.float32)
    np.testing.assert_allclose(stft.synthesise(stft.analyse(audio), samples), audio, atol=1e-5)


@pytest.mark.parametrize(("load", "limit_db"), [(0, -100), (1e-7, -40)])
def test_prediction_from_two_channels_matches_plain_numpy(load, limit_db):
    heard = STFT.analyse(in_room(tune(2))[0])[20:24]
    variance = power(heard) + 1e-3 * power(heard).mean()
    expected = np.array([plain_prediction(y, v, 3, 10) for y, v in zip(heard, variance)])
    assert (
        error_db(np.abs(predict(heard, variance, 3, 10, load) - expected) + np.abs(expected), np.abs(expected))
        < limit_db
    )


def test_the_all_pole_model_matches_a_toeplitz_solver():
    np.testing.assert_allclose(_sources.all_pole(FRAMES, STFT.bin_hz).T, [*map(plain_all_pole, FRAMES.T)], rtol=1e-3)


def test_the_harmonic_model_matches_plain_numpy():
    pitches = _sources._first_pitches(FRAMES.T.astype(float), STFT.bin_hz)
    expected = np.array([*map(plain_harmonic, FRAMES.T.astype(float), pitches)])
    assert np.abs(10 * np.log10(_sources.harmonic(FRAMES, STFT.bin_hz).T / expected)).mean() < 0.05


def test_the_harmonic_model_finds_a_comb():
    wave = sum(np.sin(2 * np.pi * 440 * k * np.arange(4096) / RATE) / k for k in range(1, 9))
    frame = power(STFT.analyse(wave[None].astype(np.float32)))[:, 8:9]
    model = _sources.harmonic(frame, STFT.bin_hz)[:, 0]
    partials, gaps = (np.round(440 * (np.arange(1, 9) + shift) / STFT.bin_hz).astype(int) for shift in (0, 0.5))
    np.testing.assert_allclose(model[partials], frame[partials, 0], rtol=0.15)
    assert model[gaps].max() < 0.1 * model[partials].min()


@pytest.mark.parametrize(
    ("model", "alpha", "beta"), [("harmonic", 2, 0.8), ("all_pole", 2.5, 0), ("nonparametric", 2.5, 1)]
)
def test_each_mode_matches_plain_numpy(model, alpha, beta, monkeypatch):
    monkeypatch.setattr(_paper, "TAPS", 12)
    audio = HEARD[:, : RATE // 2] / np.abs(HEARD[:, : RATE // 2]).max()
    y = STFT.analyse(audio)
    floor, r = 1e-9 * np.mean(np.sum(np.abs(y) ** 2, axis=0)), np.zeros(y.shape)

    def variance():
        return _sources.MODELS[model](np.abs(y - r)[:, 0] ** 2, STFT.bin_hz)[:, None] + floor

    for _ in range(3):
        r = np.array([plain_prediction(own, v, 8, 12) for own, v in zip(y, variance())])
    kappa = beta * variance() + (1 - beta) * np.abs(y - r) ** 2
    for stage, expected in (("subtract", y - r), ("wiener", y * kappa / (kappa + alpha * np.abs(r) ** 2))):
        change = Render(EFFECT, audio, method=f"{model}_{stage}").result - audio
        assert error_db(change, STFT.synthesise(expected, audio.shape[1]) - audio) < -35
