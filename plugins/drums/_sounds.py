"""The sounds that can play in a drum's place: a few that are synthesised here, or a file."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtengine.plugin import Error, read_audio

Signal = NDArray[Any]
NAMES = ("kick", "snare")
LONGEST_SECONDS = 2.0
LEVEL_SECONDS = 0.05  # a hit's level is its RMS over this long


def _sweep(t: Signal, start_hz: float, end_hz: float, seconds: float) -> Signal:
    return np.sin(2 * np.pi * (end_hz * t + (start_hz - end_hz) * seconds * (1 - np.exp(-t / seconds))))


def _noise(t: Signal, low_hz: float, high_hz: float) -> Signal:
    hz = np.fft.rfftfreq(len(t), t[1])
    slopes = (hz / low_hz) ** 2 / np.sqrt((1 + (hz / low_hz) ** 4) * (1 + (hz / high_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(0).standard_normal(len(t))) * slopes, len(t))
    return noise / noise.std()


def _ring(t: Signal, hz: float, seconds: float) -> Signal:
    return np.sin(2 * np.pi * hz * t) * np.exp(-t / seconds)


def _boom(t: Signal) -> Signal:
    return _sweep(t, 120, 49, 0.012) * np.exp(-t / 0.2)


def _punch(t: Signal) -> Signal:
    body = np.tanh(2 * _sweep(t, 260, 52, 0.022) * np.exp(-t / 0.075))
    return body + 0.15 * _noise(t, 1500, 7000) * np.exp(-t / 0.003)


def _thump(t: Signal) -> Signal:
    skin = _sweep(t, 130, 62, 0.015) * np.exp(-t / 0.045) + 0.3 * _ring(t, 147, 0.02)
    return skin + 0.12 * _noise(t, 300, 3000) * np.exp(-t / 0.008)


def _crack(t: Signal) -> Signal:
    return _ring(t, 190, 0.035) + 0.5 * _ring(t, 332, 0.025) + 0.4 * _noise(t, 900, 9000) * np.exp(-t / 0.055)


def _clap(t: Signal) -> Signal:
    hands = np.where(t < 0.027, np.exp(-(t % 0.009) / 0.003), np.exp(-(t - 0.027) / 0.045))
    return _noise(t, 900, 2600) * hands


def _rim(t: Signal) -> Signal:
    return _ring(t, 470, 0.018) + 0.7 * _ring(t, 1690, 0.011) + 0.2 * _noise(t, 2000, 8000) * np.exp(-t / 0.004)


KICKS: dict[str, Callable[[Signal], Signal]] = {"808": _boom, "909": _punch, "thump": _thump}
SNARES: dict[str, Callable[[Signal], Signal]] = {"crack": _crack, "clap": _clap, "rim": _rim}


def load_sound(name: str, samplerate: int, channels: int) -> NDArray[np.float32]:
    """A built-in sound or a file as (channels, frames), from its attack on, with a level of 1 at its loudest."""
    if make := (KICKS | SNARES).get(name):
        sound = make(np.arange(samplerate) / samplerate)[None]
    else:
        sound = np.nan_to_num(read_audio(name, samplerate)[0], posinf=0, neginf=0)
    if len(sound) != channels:
        sound = np.repeat(sound.mean(axis=0, keepdims=True), channels, axis=0)
    size = np.abs(sound).max(axis=0)
    if not size.any():
        raise Error(f"{name} is silent; choose a sample with a sound in it")
    start, stop = np.argmax(size > 0.02 * size.max()), np.flatnonzero(size > 1e-4 * size.max())[-1] + 1
    span = round(LEVEL_SECONDS * samplerate)
    sound = np.pad(sound[:, start:stop].astype(float), ((0, 0), (0, span)))[:, : round(LONGEST_SECONDS * samplerate)]
    sound[:, -span:] *= np.linspace(1, 0, span)
    energy = np.concatenate([[0], np.cumsum(np.mean(sound**2, axis=0))])
    return np.ascontiguousarray(sound / np.sqrt(np.max(energy[span:] - energy[:-span]) / span), np.float32)
