"""Random scenes: a few parts in a room, as heard and as wanted."""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from .._stft import Reals
from .music import RATE, Wave, between, part

EARLY_SECONDS = 0.05
"""Reflections up to here belong to the sound, and stay."""


def scene(seed: int) -> tuple[Reals, Reals]:
    """(heard, wanted), each (channel, sample). In two of five, they are the same: there is no late reverberation."""
    rng = np.random.default_rng(seed)
    samples, microphones = int(between(rng, 4, 18) * RATE), int(rng.integers(1, 3))
    dry, close_up, cut = rng.random() < 0.4, rng.random() < 0.25, int(EARLY_SECONDS * RATE)
    decay_seconds = between(rng, 0.05, 0.3) if dry else between(rng, 0.6, 4.0)
    early, late = np.zeros((2, microphones, samples), np.float32)
    for source in _sources(rng, samples):
        response = _response(rng, microphones, decay_seconds).astype(np.float32)
        if close_up:
            early += rng.uniform(0.2, 1, (microphones, 1)) * source
        else:
            early += signal.oaconvolve(source[None], response[:, : None if dry else cut], axes=1)[:, :samples]
        if not dry:
            late[:, cut:] += signal.fftconvolve(source[None], response[:, cut:], axes=1)[:, : samples - cut]
    if not dry:
        late *= 10 ** (rng.triangular(-12, 1, 5) / 20) * early.std() / late.std()
    if microphones == 1 and rng.random() < 0.2:  # a mono recording, panned
        early, late = np.stack([early, late]) * np.array([[1], [rng.uniform(0, 1)]], np.float32)
    early += between(rng, 1e-5, 5e-3) * early.std() * rng.standard_normal(early.shape, np.float32)
    peak = np.abs(early + late).max()
    return (early + late) / peak, early / peak


def _sources(rng: Generator, samples: int) -> Reals:
    """(place, sample): parts that stand apart, or all in one place."""
    count = rng.choice([1, 1, 1, 2, 3, 4])
    kinds = (0.6, 0.35, 0.05) if count == 1 else (0.35, 0.45, 0.2)
    bar = int(between(rng, 0.9, 3.5) * RATE)
    lengths = rng.choice([bar, 2 * bar, samples], count) if rng.random() < 0.25 else [samples] * count  # loops
    parts = np.array([np.resize(part(rng, length, kinds), samples) * between(rng, 0.4, 1) for length in lengths])
    if rng.random() < 0.5:
        parts *= np.clip((samples - rng.uniform(0.3, 1.5) * RATE - np.arange(samples)) / 1500, 0, 1)
    return (parts if rng.random() < 0.5 else parts.sum(0, keepdims=True)).astype(np.float32)


def _response(rng: Generator, channels: int, decay_seconds: float) -> Wave:
    """A direct sound, a few reflections, and noise that decays by 60 dB in `decay_seconds`, sooner in the treble."""
    t = np.arange(int(1.2 * decay_seconds * RATE)) / RATE
    hertz = fft.rfftfreq(2 * fft.next_fast_len(len(t) // 2 + 1, real=True), 1 / RATE)
    noise = rng.standard_normal((channels, len(hertz))) + 1j * rng.standard_normal((channels, len(hertz)))
    alike = rng.uniform(0, 0.8) + 1 / (1 + (hertz / between(rng, 50, 1000)) ** 2)  # two microphones share the bass
    noise[1:] = np.minimum(alike, 0.98) * noise[0] + np.sqrt(1 - np.minimum(alike, 0.98) ** 2) * noise[1:]
    octaves, dull_hz = np.log2(np.clip(hertz, 125, 8000) / 125), between(rng, 2000, 12000)
    response = np.zeros((channels, len(t)))
    for octave in range(7):
        seconds = decay_seconds * rng.uniform(0.75, 1.25) / (1 + 125 * 2**octave / dull_hz)
        band = fft.irfft(noise * np.maximum(1 - np.abs(octaves - octave), 0))[:, : len(t)]
        response += band * 10 ** (-3 * t / seconds)
    response *= 1 - np.exp(-t / between(rng, 0.002, 0.04))
    response /= np.linalg.norm(response[:, : int(EARLY_SECONDS * RATE)], axis=1, keepdims=True)
    direct = between(rng, 0.4, 4)
    for row in response:
        row[rng.integers(8)] += direct * rng.uniform(0.6, 1)
        row[rng.integers(50, 1200, 6)] += direct * rng.normal(0, 0.2, 6)
    return response
