"""A library of produced stems, and random mixes of them whose parts are known."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from .scores import FRAMES, RATE, TEMPOS, play
from .synths import between, drum_machine, singer, synthesiser

Library = dict[tuple[int, str], list[np.ndarray]]
"""Stereo stems, by tempo and role."""

MIX_FRAMES = 4 * RATE
_ROLES = ("bass", "chords", "chords", "lead")
_PADDED = 2**18
_OCTAVES = np.log2(np.maximum(fft.rfftfreq(_PADDED, 1 / RATE), 20) / 20).astype(np.float32)


class Mix(NamedTuple):
    """Stereo signals that add up to what is heard."""

    tonal: np.ndarray
    drums: np.ndarray
    hiss: np.ndarray


def _at_level(audio: np.ndarray, level_db: float = 0.0) -> np.ndarray:
    return audio * np.float32(10 ** (level_db / 20) / (audio.std() + 1e-12))


def _tone_curve(rng: Generator, spread_db: float) -> np.ndarray:
    knots = np.arange(12)
    return np.interp(
        _OCTAVES, knots, 10 ** (spread_db * (rng.normal(size=12) + rng.normal(0, 0.3) * knots) / 20)
    ).astype(np.float32)


def _produce(rng: Generator, audio: np.ndarray, role: str) -> np.ndarray:
    """What a studio does to a track: overdrive, a loudspeaker, a room and an equalizer."""
    audio, curve = _at_level(np.broadcast_to(audio, (2, FRAMES)).astype(np.float32)), _tone_curve(rng, 3.5)
    if rng.random() < 0.3:
        drive = between(rng, 0.1, 0.8) if role == "drums" else between(rng, 0.3, 3 if role == "bass" else 12)
        audio = np.tanh(np.float32(drive) * audio)
        if drive > 1:
            curve /= 1 + 8 ** (_OCTAVES - np.float32(np.log2(between(rng, 2500, 6000) / 20)))
    response = curve * np.array([[1], [between(rng, 0.7, 1.4) ** (1 if role in ("bass", "drums") else 3)]], np.float32)
    if rng.random() < (0.2 if role == "bass" else 0.7):
        decay = np.exp(-7 * np.arange(RATE) / RATE / between(rng, 0.15, 1 if role == "drums" else 2.2))
        room = signal.lfilter([1], [1, -rng.uniform(0, 0.9)], rng.standard_normal((2, RATE))) * decay
        room *= between(rng, 0.08, 0.5 if role == "drums" else 1) / np.linalg.norm(room[0])
        response = response * (1 + fft.rfft(room.astype(np.float32), _PADDED) * np.minimum(2 ** (_OCTAVES - 3), 1))
    return _at_level(fft.irfft(fft.rfft(audio, _PADDED) * response)[:, :FRAMES]).astype(np.float16)


def build_library(rng: Generator, general: list[Path], kits: list[Path], size: int) -> Library:
    """`size` stems of each role and tempo from each source: General MIDI soundfonts, drum soundfonts and synths."""
    library: Library = defaultdict(list)

    def add(tempo: int, role: str, audio: np.ndarray) -> None:
        if audio.std() > 1e-5:
            library[tempo, role].append(_produce(rng, audio, role))

    for soundfont in general + kits:
        roles = ("kit", "kit") if soundfont in kits else (*_ROLES, "drums")
        parts = [(tempo, role) for tempo in TEMPOS for role in roles] * size
        for (tempo, role), audio in zip(parts, play(rng, soundfont, parts)):
            add(tempo, "drums" if role == "kit" else role, audio)
    for tempo in TEMPOS * size:
        for role in ("bass", "chords"):
            add(tempo, role, synthesiser(rng, tempo, role))
        add(tempo, "lead", singer(rng, tempo))
        for _ in range(2):
            add(tempo, "drums", drum_machine(rng, tempo))
    return dict(library)


def make_hisses(rng: Generator, count: int) -> list[np.ndarray]:
    """Steady noises, from white to pink and with uneven spectra."""
    noises = []
    for _ in range(count):
        curve = _tone_curve(rng, 2.5 * rng.random()) * 2 ** (
            -_OCTAVES * np.float32(rng.uniform(-0.1, 0.55) * rng.integers(2))
        )
        noises.append(_at_level(fft.irfft(fft.rfft(rng.standard_normal((2, _PADDED), np.float32)) * curve)))
    return noises


def make_mix(rng: Generator, library: Library, hisses: list[np.ndarray]) -> Mix:
    """A band, a few of its players or one alone; some mixes have hiss, and some a jump, as on a deck."""
    tempo, start = int(rng.choice(TEMPOS)), rng.integers(FRAMES - MIX_FRAMES)

    def pick(stems: list[np.ndarray], level_db: float) -> np.ndarray:
        stem = stems[rng.integers(len(stems))][:: rng.choice([1, -1]), start : start + MIX_FRAMES]
        return stem.astype(np.float32) * np.float32(10 ** (level_db / 20))

    silence, has_drums = np.zeros((2, MIX_FRAMES), np.float32), rng.random() < 0.82
    roles = [role for role in _ROLES if rng.random() < (0.68 if has_drums else 0.4)]
    roles = roles or ([] if has_drums else ["chords"])
    tonal = _at_level(sum((pick(library[tempo, role], rng.normal(0, 4)) for role in roles), silence))
    drums = pick(library[tempo, "drums"], rng.normal(-3, 4)) if has_drums else silence
    hiss = pick(hisses, rng.uniform(-42, -5)) if rng.random() < (0.15 if has_drums else 0.7) else silence
    parts = np.stack([tonal, drums, hiss])
    if rng.random() < 0.4:
        parts[:] = parts.mean(axis=1, keepdims=True)
    if rng.random() < 0.25:  # as a lossy codec or an old recording leaves it
        low_pass = signal.cheby1(8, 0.5, between(rng, 7000, 20000), fs=RATE, output="sos")
        parts = signal.sosfilt(low_pass.astype(np.float32), parts)
    if rng.random() < 0.2:
        parts = np.roll(parts, rng.integers(MIX_FRAMES), axis=2)
    return Mix(*(np.float32(0.1) * parts))
