"""The demo's instruments. Each gives one mono note or hit."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

RATE = 48000
Sound = NDArray[np.float64]


def _time(seconds: float) -> Sound:
    return np.arange(round(seconds * RATE)) / RATE


def _hz(note: float) -> float:
    return 440 * 2 ** ((note - 69) / 12)


def _gate(time: Sound, attack: float, release: float) -> Sound:
    return np.minimum(time / attack, 1) * np.minimum((time[-1] - time) / release, 1)


def band_pass(sound: Sound, low_hz: float, high_hz: float) -> Sound:
    """Second-order slopes on both sides, with no change of phase."""
    hz = np.fft.rfftfreq(sound.shape[-1], 1 / RATE) + 1e-3
    return np.fft.irfft(
        np.fft.rfft(sound) / np.sqrt((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 4)), sound.shape[-1]
    )


def _noise(time: Sound, low_hz: float, high_hz: float, seed: int) -> Sound:
    noise = band_pass(np.random.default_rng(seed).standard_normal(len(time)), low_hz, high_hz)
    return noise / noise.std()


def _partials(hz: float, time: Sound, cutoff_hz: Sound | float, highest_hz: float, step: int = 1) -> Sound:
    """A low-passed sawtooth, or with `step` 2 a square wave, built from sines so that nothing aliases."""
    wave = np.zeros(len(time))
    for number in range(1, int(highest_hz / hz) + 1, step):
        phase = (hz * number * time % 1).astype(np.float32)
        wave += np.sin(np.float32(2 * np.pi) * phase) / number / (1 + (number * hz / cutoff_hz) ** 2)
    return wave


def kick(low_hz: float, decay: float) -> Sound:
    """A sine that drops in pitch, with a click."""
    time = _time(0.3)
    phase = low_hz * time + 150 * 0.022 * (1 - np.exp(-time / 0.022))
    body = np.tanh(1.8 * np.sin(2 * np.pi * phase) * np.exp(-time / decay))
    return (body + 0.1 * _noise(time, 1500, 6000, 1) * np.exp(-time / 0.004)) * _gate(time, 0.0005, 0.05)


def snare(body_hz: float, decay: float, seed: int) -> Sound:
    """Two drum-head modes and a burst of noise."""
    time = _time(0.3)
    body = (np.sin(2 * np.pi * body_hz * time) + 0.5 * np.sin(2 * np.pi * 1.74 * body_hz * time)) * np.exp(
        -time / 0.045
    )
    return (0.55 * body + 0.3 * _noise(time, 700, 7000, seed) * np.exp(-time / decay)) * _gate(time, 0.0005, 0.05)


def hat(decay: float, seed: int) -> Sound:
    """Bright noise."""
    time = _time(6 * decay)
    return 0.3 * _noise(time, 7500, 14000, seed) * np.exp(-time / decay) * _gate(time, 0.001, decay)


def riser(seconds: float) -> Sound:
    """Noise that swells into the next section."""
    time = _time(seconds)
    return 0.3 * _noise(time, 1500, 9000, 5) * (time / seconds) ** 3 * _gate(time, 0.01, 0.01)


@cache
def bass(note: int, seconds: float) -> Sound:
    """A sawtooth whose filter closes."""
    time = _time(seconds)
    return np.tanh(1.5 * _partials(_hz(note), time, 160 + 900 * np.exp(-time / 0.07), 2500)) * _gate(time, 0.004, 0.03)


@cache
def keys(note: int, seconds: float) -> Sound:
    """An electric piano, by frequency modulation."""
    time = _time(seconds)
    phase = 2 * np.pi * _hz(note) * time
    tine = 0.12 * np.sin(7 * phase) * np.exp(-time / 0.03)
    tone = np.sin(phase + (0.5 + 1.4 * np.exp(-time / 0.18)) * np.sin(phase)) + tine
    return tone * np.exp(-time / 0.7) * _gate(time, 0.003, 0.06)


@cache
def pluck(note: int, seconds: float) -> Sound:
    """A hollow, quickly damped string."""
    time = _time(seconds)
    tone = _partials(_hz(note), time, 700 + 5000 * np.exp(-time / 0.05), 9000, step=2)
    return tone * np.exp(-time / 0.16) * _gate(time, 0.002, 0.04)


@cache
def pad(note: float, seconds: float) -> Sound:
    """A soft sawtooth. Two that are slightly out of tune make it wide."""
    time = _time(seconds)
    return _partials(_hz(note), time, 1100, 4000) * _gate(time, 0.25, 0.3)
