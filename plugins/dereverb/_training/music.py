"""Random dry parts: blown, bowed and sung lines, plucked and struck chords, and drums."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

Wave = NDArray[np.float64]

RATE = 22050
_TABLE = 2048


def between(rng: Generator, low: float, high: float) -> float:
    """A random number, as likely in any octave of the range."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def part(rng: Generator, samples: int, kinds: tuple[float, float, float]) -> Wave:
    """One instrument at unit level. `kinds` are the chances of a line, chords and drums."""
    wave = (_line, _chords, _drums)[rng.choice(3, p=kinds)](rng, samples)
    body = rng.standard_normal(400) * np.exp(-np.arange(400) / between(rng, 3, 90)) * between(rng, 0.02, 0.4)
    body[0] = 1
    wave = signal.oaconvolve(wave, body)[:samples]
    return wave / (wave.std() + 1e-9)


def _wander(rng: Generator, samples: int, hz: float) -> Wave:
    """Noise of unit size that moves about `hz` times a second."""
    knots = rng.standard_normal(int(samples * hz / RATE) + 2)
    return np.interp(np.arange(samples) * (hz / RATE), np.arange(len(knots)), knots)


def _timbre(rng: Generator) -> tuple[Wave, Wave]:
    """A spectral envelope, as frequencies and gains."""
    hertz = np.geomspace(30, RATE / 2, 24)
    slope = (1 + (hertz / between(rng, 150, 2000)) ** 2) ** (-rng.uniform(0.5, 1.6))
    return hertz, slope * np.exp(rng.uniform(0.2, 0.9) * rng.standard_normal(len(hertz)))


def _tone(rng: Generator, hz: Wave, timbre: tuple[Wave, Wave], brightness: Wave) -> Wave:
    """Harmonics of a moving pitch, from dull to bright as `brightness` goes from 0 to 1."""
    numbers = np.arange(1, int(0.46 * RATE / hz.max()) + 1)
    gains = np.interp(numbers * hz[-1], *timbre) * np.exp(0.4 * rng.standard_normal(len(numbers)))
    partials = np.r_[0, gains * np.exp(2j * np.pi * rng.random(len(numbers)))] / np.linalg.norm(gains)
    dull = partials * np.exp(-np.arange(len(partials)) / 4)
    position = np.cumsum(hz) * (_TABLE / RATE) % _TABLE
    tables = (np.fft.irfft(spectrum, _TABLE, norm="forward") for spectrum in (dull, partials))
    low, high = (np.interp(position, np.arange(_TABLE + 1), np.r_[table, table[0]]) for table in tables)
    return low + brightness * (high - low)


def _notes(rng: Generator, samples: int, beat: float, lowest_hz: float) -> list[tuple[int, int, float]]:
    """(start, length, pitch in Hz), wandering over a scale with rests."""
    scale = lowest_hz * 2 ** (np.add.outer([0, 12], [0, 2, 4, 5, 7, 9, 11]).ravel() / 12)
    notes: list[tuple[int, int, float]] = []
    start, degree, rests = int(rng.uniform(0, 0.3) * RATE), rng.integers(14), rng.uniform(0, 0.25)
    leap = rng.choice([0.4, 2, 2])
    while start < samples - 100:
        length = int(beat * RATE * rng.choice([1, 1, 1, 2, 2, 3, 5]) * rng.uniform(0.9, 1.1))
        degree = np.clip(degree + round(rng.normal(0, leap)), 0, 13)
        if not notes or rng.random() > rests:
            notes.append((start, length, scale[degree]))
        start += length
    return notes


def _add(wave: Wave, start: int, sound: Wave) -> None:
    wave[start : start + len(sound)] += sound[: max(len(wave) - start, 0)]


def _line(rng: Generator, samples: int) -> Wave:
    wave, timbre, hz_before = np.zeros(samples), _timbre(rng), 0.0
    vibrato, jitter, glide = between(rng, 3e-4, 0.05), between(rng, 3e-4, 0.015), between(rng, 0.002, 0.06)
    attack, release, legato = between(rng, 0.01, 0.1), between(rng, 0.01, 0.12), min(rng.uniform(0.6, 1.4), 1)
    breath, shimmer, vibrato_hz = between(rng, 0.002, 0.08), between(rng, 0.03, 0.35), rng.uniform(4.5, 7)
    for start, length, hz in _notes(rng, samples, between(rng, 0.1, 0.55), between(rng, 60, 400)):
        held = length * legato / RATE
        t = np.arange(int((held + 7 * release) * RATE)) / RATE
        bend = vibrato * np.minimum(t / 0.3, 1) * np.sin(2 * np.pi * vibrato_hz * t + 6 * rng.random())
        bend += jitter * (_wander(rng, len(t), 9) + 0.4 * _wander(rng, len(t), 90) + rng.normal()) + rng.normal(0, 1e-3)
        bend += np.clip(np.log((hz_before or hz) / hz), -0.2, 0.2) * np.exp(-t / glide)
        shape = (1 - np.exp(-t / attack)) * np.exp(-np.maximum(t - held, 0) / release - rng.uniform(-0.3, 1) * t / held)
        shape *= np.exp(shimmer * _wander(rng, len(t), 7) + rng.normal(0, 0.3))
        hiss = signal.lfilter([breath], [1, -0.7], rng.standard_normal(len(t)))
        _add(wave, start, shape * (_tone(rng, hz * np.exp(bend), timbre, np.minimum(shape, 1)) + hiss))
        if rng.random() < 3 * breath:  # a consonant, or a scrape of the bow
            _add(wave, start, between(rng, 0.02, 0.4) * _hit(rng, between(rng, 1000, 7000), between(rng, 0.01, 0.06)))
        hz_before = hz
    return wave


def _chords(rng: Generator, samples: int) -> Wave:
    wave, timbre, lowest_hz = np.zeros(samples), _timbre(rng), between(rng, 38, 300)
    ring, damper, click = between(rng, 0.15, 4.0), between(rng, 0.01, 0.12), between(rng, 0.02, 0.5)
    ratios = [1, 1.498, 2.003, 2.52, 2.997][: rng.integers(1, 6) if lowest_hz > 70 else 1]
    ratios += [1 + between(rng, 5e-4, 8e-3)] * (rng.random() < 0.4)  # a second string or oscillator, which beats
    pedal, strum = rng.choice([0.7, 1, 1, 2, 3]), between(rng, 0.001, 0.02)
    for start, length, hz in _notes(rng, samples, between(rng, 0.12, 0.5), lowest_hz):
        held, force = pedal * length / RATE, np.exp(rng.normal(0, 0.35))
        t = np.arange(int(min(held + 7 * damper, 7 * ring) * RATE)) / RATE
        shape = force * (1 - np.exp(-t / 0.002)) * np.exp(-t / ring - np.maximum(t - held, 0) / damper)
        for string, ratio in enumerate(ratios):
            pitch = min(hz * ratio, 4000) * (1 + 1e-3 * np.exp(-t / 0.1) + 2e-4 * _wander(rng, len(t), 4))
            tone = _tone(rng, pitch, timbre, np.exp(-2 * t / ring)) * np.exp(0.15 * _wander(rng, len(t), 3))
            _add(wave, start + int(string * strum * RATE), shape * tone)
        _add(wave, start, click * force * _hit(rng, between(rng, 200, 4000), 0.01))
    return wave


def _hit(rng: Generator, hz: float, decay: float) -> Wave:
    t = np.arange(int(7 * decay * RATE)) / RATE
    noise = signal.lfilter(*signal.iirpeak(hz, 1.0, RATE), rng.standard_normal(len(t)))
    return noise / noise.std() * np.exp(-t / decay)


def _drums(rng: Generator, samples: int) -> Wave:
    wave, step, t = np.zeros(samples), int(between(rng, 0.11, 0.3) * RATE), np.arange(RATE) / RATE
    kick = np.sin(2 * np.pi * between(rng, 45, 110) * (t - 0.03 * np.exp(-t / 0.02))) / np.exp(
        t / between(rng, 0.03, 0.15)
    )
    snare, hat = (between(rng, 400, 3000), between(rng, 0.02, 0.1)), (between(rng, 4000, 9000), between(rng, 0.01, 0.2))
    sampled, bar = rng.random() < 0.5, rng.random((16, 3)) < (0.3, 0.2, 0.7)
    kit = [3 * kick, _hit(rng, *snare), 0.3 * _hit(rng, *hat)]
    for count, start in enumerate(range(0, samples, step)):
        if not sampled:
            kit[1:] = _hit(rng, *snare), 0.3 * _hit(rng, *hat)
        for drum in np.flatnonzero(bar[count % 16]):
            late, force = (0, 1.0) if sampled else (int(rng.integers(300)), rng.uniform(0.5, 1))
            _add(wave, start + late, force * kit[drum])
    return wave
