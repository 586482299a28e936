"""The paper's mode beside its equations in plain NumPy, with dense kernels and double precision."""

import numpy as np
from scipy.special import expit

import rtengine
from tests.plugins.envelope_eq.stems import hits, notes
from tests.support import error_db, noise

AUDIO = notes(1) + hits(1) + noise(1, level=0.003)
ANALYSIS = np.concatenate([np.hanning(3073)[:1536], np.hanning(1025)[512:1024]])
SYNTHESIS = np.hanning(1025)[:-1] ** 2 / ANALYSIS[1024:] / 1.5


def kernels():
    place = np.minimum(np.log(1 + 0.15 * np.fft.rfftfreq(2048, 1 / 48000) / 100) / 0.15, 23)
    distance = place - np.arange(24)[:, None]
    bank = np.where(np.abs(distance) < 1.8, np.exp(-(distance**2) / (2 * 0.6**2)), 0)
    return bank / bank.sum(axis=0)


def tonal_share(magnitude, iterations, warm):
    psi = kernels()
    areas = psi.sum(axis=1)
    b = areas / ((1 / magnitude) @ psi.T) if warm else np.tile(magnitude.mean(axis=1, keepdims=True), 24)
    a = magnitude @ psi.T / areas + 4 * b if warm else b
    for _ in range(iterations):
        b = b * ((1 / (b @ psi)) @ psi.T) / ((1 / magnitude) @ psi.T)
        top = a @ psi
        a = np.maximum(b, np.sqrt((a**2 * ((magnitude / top**2) @ psi.T) + 4 * areas * b) / ((1 / top) @ psi.T)))
    position = np.log(magnitude / (b @ psi)) / np.maximum(np.log((a @ psi) / (b @ psi)), 1e-3) - 0.5
    return expit(position / 0.2)


def by_the_paper(audio, tonal_db, noise_db, iterations, warm):
    padded = np.pad(audio.astype(float), ((0, 0), (2048 - 256, 1024)))
    spectra = np.fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, 2048, axis=1)[:, ::256] * ANALYSIS)
    power = (np.abs(spectra) ** 2).mean(axis=0)
    share = tonal_share(np.sqrt(power + 1e-10 * power.sum(axis=1, keepdims=True)), iterations, warm)
    frames = np.fft.irfft(spectra * (share * 10 ** (tonal_db / 20) + (1 - share) * 10 ** (noise_db / 20)))
    output = np.zeros_like(padded)
    for index in range(frames.shape[1]):
        output[:, 256 * index :][:, :1024] += frames[:, index, 1024:] * SYNTHESIS
    return output[:, 768:][:, : audio.shape[1]]


def test_the_papers_mode_follows_its_equations():
    output = rtengine.process(AUDIO, 48000, ["envelope_eq:mode=paper,tonal=3,noise=-12"], live=True)
    assert error_db(output, by_the_paper(AUDIO, 3, -12, iterations=1, warm=True)) < -80


def test_one_update_from_the_local_means_is_close_to_the_papers_thirty():
    output = rtengine.process(AUDIO, 48000, ["envelope_eq:mode=paper,noise=-12"], live=True)
    converged = by_the_paper(AUDIO, 0, -12, iterations=30, warm=False)
    assert error_db(output, converged) < error_db(AUDIO, converged) - 10
