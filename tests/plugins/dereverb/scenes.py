"""A tune and a room, made in another way than those that the networks learnt from."""

import numpy as np
from scipy import signal

RATE = 44100


def tune(seconds, rate=RATE, seed=0):
    """Sawtooth-like notes with vibrato, a quarter of a second each."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    note = (t / 0.25).astype(int)
    hz = 196 * 2 ** (rng.integers(0, 15, note.max() + 1) / 12)[note] * (1 + 0.006 * np.sin(2 * np.pi * 5.5 * t))
    phase = 2 * np.pi * np.cumsum(hz) / rate
    wave = sum(np.sin(k * phase) / k**1.3 for k in range(1, min(16, rate // 900))) + 0.01 * rng.standard_normal(len(t))
    shape = np.clip(np.minimum(t % 0.25, 0.22 - t % 0.25) / 0.02, 0, 1) * rng.uniform(0.4, 1, note.max() + 1)[note]
    return (0.2 * wave * shape).astype(np.float32)


def in_room(dry, rate=RATE, channels=2, decay_seconds=1.5, seed=0):
    """(heard, wanted): the wanted sound is the room's first 50 ms, and the rest is as loud."""
    t = np.arange(round(decay_seconds * rate)) / rate
    response = np.random.default_rng(seed).standard_normal((channels, len(t))) * 10 ** (-3 * t / decay_seconds)
    response[:, 0] = 1.5 * np.linalg.norm(response[0, t < 0.05])
    early, late = (
        signal.fftconvolve(dry[None], response * part, axes=1)[:, : len(dry)] for part in (t < 0.05, t >= 0.05)
    )
    heard = early + late * early.std() / late.std()
    return (0.5 * np.stack([heard, early]) / np.abs(heard).max()).astype(np.float32)


def sdr_db(wanted, actual):
    """The scale-invariant signal-to-distortion ratio."""
    wanted, actual = wanted.astype(float).ravel(), actual.astype(float).ravel()
    match = wanted * (wanted @ actual) / (wanted @ wanted)
    return 10 * np.log10((match @ match) / np.sum((actual - match) ** 2))


def gain_db(heard, wanted, result):
    return sdr_db(wanted, result) - sdr_db(wanted, heard)
