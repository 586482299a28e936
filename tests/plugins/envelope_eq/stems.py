"""A little made-up music whose parts are known, unlike any that the network was fitted on."""

import numpy as np
from scipy import signal


def notes(seconds, rate=48000, seed=0):
    """Plucked chords over a bass note, changing every 0.7 s, with partials up to 12 kHz."""
    rng, time = np.random.default_rng(seed), np.arange(round(0.7 * rate)) / rate
    shape = np.exp(-time / 0.9) * signal.windows.tukey(len(time), 0.03)
    chords = []
    for _ in range(int(seconds / 0.7) + 1):
        root = 55 * 2 ** (rng.integers(12) / 12)
        partials = [(hz * n, 1 / n) for hz in (root, 4 * root, 6 * root) for n in range(1, 25)]
        waves = (size * np.sin(2 * np.pi * (hz * time + rng.random())) for hz, size in partials if hz < rate / 2)
        chords.append(shape * sum(waves))
    return _stereo(np.concatenate(chords)[: round(seconds * rate)], 0.07)


def hits(seconds, rate=48000, seed=0):
    """A kick and a snare in turn, every quarter of a second."""
    rng, time = np.random.default_rng(seed), np.arange(rate // 4) / rate
    kick = np.sin(2 * np.pi * (50 * time + 3 * (1 - np.exp(-time / 0.025)))) * np.exp(-time / 0.05)
    beats = []
    for beat in range(int(4 * seconds) + 1):
        rattle = signal.lfilter([1], [1, -0.6], rng.standard_normal(len(time)))
        beats.append(rattle * np.exp(-time / 0.04) * 0.6 if beat % 2 else kick + 0.2 * rattle * np.exp(-time / 0.008))
    return _stereo(np.concatenate(beats)[: round(seconds * rate)], 0.05)


def _stereo(wave, level):
    return np.tile(level * wave / wave.std(), (2, 1)).astype(np.float32)


def gains_db(output, *stems):
    """How much of each stem the output holds."""
    gains = np.linalg.lstsq(np.stack([stem.ravel() for stem in stems], axis=1), output.ravel())[0]
    return 20 * np.log10(np.abs(gains))
