"""Music with peaks to lose, and measures that share no code with the effect."""

import numpy as np
from scipy import signal

RATE = 44100


def groove(seconds, rate=RATE, channels=2, seed=0):
    """Kick, noise hits and bright chords, on a floor of hiss."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    beat, offbeat = t % 0.48, (t + 0.24) % 0.48
    kick = np.sin(2 * np.pi * (55 * beat + 3 * (1 - np.exp(-beat / 0.02)))) * np.exp(-beat / 0.09)
    audio = np.zeros((channels, len(t)))
    for row in audio:
        noise = signal.lfilter([0.5], [1, -0.8], rng.standard_normal(len(t)))
        row += 0.5 * kick + noise * (0.25 * np.exp(-offbeat / 0.06) + 0.02)
        for hz in np.outer([110, 164.8, 277.2], np.arange(1, 13)).ravel():
            row += 12 / hz * np.sin(2 * np.pi * hz * t + 6.3 * rng.random()) * (0.6 + 0.4 * np.exp(-beat / 0.2))
    return (0.9 * audio / np.abs(audio).max()).astype(np.float32)


def true_peak_db(audio):
    padded = np.pad(np.atleast_2d(audio).astype(float), ((0, 0), (40, 40)))
    return 20 * np.log10(np.abs(signal.resample_poly(padded, 4, 1, axis=1, window=("kaiser", 7))).max() + 1e-30)


def band_error_db(original, changed, rate=RATE):
    """The RMS error of third-octave levels in the 16 ms frames of the worst tenth of a second."""
    hertz, _, cells = signal.spectrogram(
        np.stack([original, changed]), rate, "hann", round(0.016 * rate), detrend=False
    )
    edges = np.unique(np.searchsorted(hertz, np.r_[0, 250 * 2 ** (np.arange(18) / 3)]))
    bands = np.add.reduceat(cells.sum(1), edges[edges < len(hertz)], axis=1)
    levels = 10 * np.log10(bands + 1e-6 * bands[0].sum(0).mean())
    errors = np.sort(np.mean((levels[1] - levels[0]) ** 2, axis=0))
    return np.sqrt(errors[-7:].mean())
