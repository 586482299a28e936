"""What soundfonts lack: drum machines, synthesiser basses and pads, and a singer. Each gives FRAMES mono samples."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from .scores import CLOSED_HAT, FRAMES, KICK, RATE, drum_part, pitched_part

_TIME = np.arange(RATE) / RATE


def between(rng: Generator, low: float, high: float) -> float:
    """A number that is as likely in any octave of the range."""
    return float(low * (high / low) ** rng.random())


def _band(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    return signal.sosfilt(signal.butter(2, (low, high), "bandpass", fs=RATE, output="sos"), samples)


def _drum(rng: Generator, key: int) -> np.ndarray:
    def body(hz: float, sweep: float, seconds: float) -> np.ndarray:
        pitch = hz * (1 + sweep * np.exp(-_TIME / between(rng, 0.006, 0.05)))
        return np.sin(2 * np.pi * np.cumsum(pitch) / RATE) * np.exp(-((_TIME / seconds) ** rng.uniform(1, 2)))

    def rattle(low: float, high: float, seconds: float) -> np.ndarray:
        return _band(rng.standard_normal(RATE), low, high) * np.exp(-_TIME / seconds)

    if key == KICK:
        thump = body(between(rng, 40, 70), between(rng, 0.7, 6), between(rng, 0.05, 0.25))
        return np.tanh(between(rng, 0.7, 3) * (thump + between(rng, 0.02, 0.5) * rattle(800, 9000, 0.006)))
    if key < CLOSED_HAT:
        wires = rattle(between(rng, 300, 2000), between(rng, 4000, 16000), between(rng, 0.03, 0.12))
        return 0.6 * (rng.random() * body(between(rng, 150, 280), rng.random(), between(rng, 0.02, 0.09)) + wires)
    seconds = between(rng, 0.01, 0.04) if key == CLOSED_HAT else between(rng, 0.04, 0.25)
    return between(rng, 0.05, 0.4) * rattle(between(rng, 3000, 9000), 19000, seconds)


def drum_machine(rng: Generator, tempo: int) -> np.ndarray:
    """The same few sounds, over and over."""
    notes, out = drum_part(rng, tempo), np.zeros(FRAMES + 2 * RATE)
    kit = {key: _drum(rng, key) for key in sorted({note.key for note in notes})}
    for note in notes:
        out[int(note.start * RATE) :][:RATE] += kit[note.key] * (note.velocity / 127) ** 2
    return out[:FRAMES]


def _saw(hz: np.ndarray, start: float) -> np.ndarray:
    """With its steps rounded, against aliasing."""
    step = hz / RATE
    phase = (start + np.cumsum(step)) % 1
    return 2 * phase - 1 + np.maximum(1 - phase / step, 0) ** 2 - np.maximum(1 - (1 - phase) / step, 0) ** 2


def synthesiser(rng: Generator, tempo: int, role: str) -> np.ndarray:
    """Detuned saws through a low-pass: from a sub bass that is nearly a sine to a bright pad."""
    out, detunes = np.zeros(FRAMES + 6 * RATE), rng.normal(0, 0.004, rng.choice([1, 1, 2, 3]))
    attack, decay, brightness = between(rng, 0.002, 0.05), between(rng, 0.15, 5), between(rng, 1, 40)
    for note in pitched_part(rng, tempo, role):
        time, hz = np.arange(int(min(note.length + 0.02, 5) * RATE)) / RATE, 440 * 2 ** ((note.key - 69) / 12)
        wave = sum(_saw(np.full(len(time), hz * (1 + detune)), rng.random()) for detune in detunes)
        shape = np.minimum(time / attack, 1) * np.exp(-time / decay) * np.minimum((time[-1] - time) / 0.015, 1)
        low_pass = signal.butter(2, min(hz * brightness, 16000), fs=RATE)
        out[int(note.start * RATE) :][: len(time)] += signal.lfilter(*low_pass, wave * shape)
    return out[:FRAMES]


def singer(rng: Generator, tempo: int) -> np.ndarray:
    """A buzz that slides from note to note and wavers, through a new vowel for each note."""
    notes, time = pitched_part(rng, tempo // 2, "lead"), np.arange(FRAMES) / RATE
    starts, keys = np.array([(note.start, note.key) for note in notes]).T
    keys = keys[np.maximum(np.searchsorted(np.sort(starts), time) - 1, 0)] - keys.mean() + rng.uniform(50, 70)
    slide = 1 / (between(rng, 0.015, 0.06) * RATE)
    keys = keys[0] + signal.lfilter([slide], [1, slide - 1], keys - keys[0])
    keys += rng.uniform(0, 0.7) * np.sin(2 * np.pi * rng.uniform(4.5, 6.5) * time)
    keys += np.interp(time, np.linspace(0, time[-1], 90), rng.normal(0, 0.2, 90))
    buzz = _saw(440 * 2 ** ((keys - 69) / 12), 0) + between(rng, 0.003, 0.05) * rng.standard_normal(FRAMES)
    out = np.zeros(FRAMES)
    for note in notes:
        span = slice(int(note.start * RATE), int((note.start + min(note.length, 1.5) + 0.05) * RATE))
        vowel = (between(rng, 300, 800), between(rng, 900, 2200), between(rng, 2400, 3400))
        if len(piece := buzz[span]) > 1 and rng.random() < 0.85:
            sound = 0.1 * piece + sum(signal.lfilter(*signal.iirpeak(hz, 6, RATE), piece) for hz in vowel)
            out[span] += sound * signal.windows.tukey(len(piece), min(1, 0.1 * RATE / len(piece)))
    return out
