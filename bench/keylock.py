"""Keylock beside Rubber Band (through pedalboard), for cost and for quality.

`python -m bench.keylock [FILE...]` prints the quality table; any files are measured as well as the synthesised parts.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from numpy.typing import NDArray

import rtengine
from bench.table import Row, times
from rtengine.plugin import read_audio

RATE = 48000
SECONDS = 16
BEAT = 60 / 126
RATES = (1.08, 0.7)
LOW_CHORDS = ((55, 82.41), (41.2, 61.74), (65.41, 77.78, 98), (30.87, 61.74, 92.61, 123.48))

Audio = NDArray[np.float32]


def _decay(seconds: float, time_constant: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    times = np.arange(round(seconds * RATE)) / RATE
    return times, np.exp(-times / time_constant) * np.minimum(1, (seconds - times) / 0.02)


def _kick() -> NDArray[np.float64]:
    times, fall = _decay(0.25, 0.06)
    beater = np.random.default_rng(0).standard_normal(len(times)) * np.exp(-times / 0.002)
    return 0.4 * fall * np.sin(2 * np.pi * (48 * times + 3 * (1 - np.exp(-times / 0.03)))) + 0.08 * beater


def _kick_starts(rate: float) -> NDArray[np.int64]:
    return np.round(np.arange(0.5, SECONDS - 1, BEAT) / rate * RATE).astype(np.int64)


def piece(rate: float, drums: bool, chords: bool) -> Audio:
    """What a band would play at that rate: the same drums, and the same notes held for other lengths."""
    random, audio = np.random.default_rng(1), np.zeros((2, round(SECONDS / rate * RATE)))
    kick, hat = _kick(), np.diff(random.standard_normal(3841)) * 0.04 * _decay(0.08, 0.015)[1]
    for number, start in enumerate(_kick_starts(rate)):
        if drums:
            audio[:, start : start + len(kick)] += kick
            offbeat = start + round(BEAT / 2 / rate * RATE)
            audio[:, offbeat : offbeat + len(hat)] += hat
        if chords and number % 2 == 0:
            times, fall = _decay(2 * BEAT / rate, 1 / rate)
            root = random.integers(33, 45)
            for note in root + np.array([0, 19, 24, 27, 31]):
                hz, pan = 440 * 2 ** ((note - 69) / 12), random.uniform(0.2, 0.8)
                wave = sum(np.sin(2 * np.pi * (k * hz * times + random.random())) / k for k in range(1, 9))
                wave *= 0.06 * fall * np.minimum(1, times / 0.01)
                audio[:, start : start + len(times)] += np.outer([pan, 1 - pan], wave)
    return audio.astype(np.float32)


def with_keylock(audio: Audio, rate: float) -> tuple[Audio, float]:
    """What a deck plays, and the callback's CPU seconds for it, with the rest of a one-deck engine."""
    with tempfile.TemporaryDirectory() as folder, rtengine.Engine("offline", RATE, 128) as engine:
        soundfile.write(Path(folder, "track.wav"), audio.T, RATE, "FLOAT")
        engine.add_deck("a", Path(folder, "track.wav"))
        engine.update({"master.limiter": 0, "a.keylock": 1, "a.rate": rate, "a.play": 1})
        latency = engine.stats().latency_samples["a"]
        played = engine.render(round(audio.shape[1] / rate) + latency)
        return played[:, latency:], engine.stats().load.mean * engine.seconds


def with_rubber_band(audio: Audio, rate: float, finer: bool) -> tuple[Audio, float]:
    """The same from Rubber Band's R3 engine if `finer`, or else from R2. Both see the whole file."""
    started = time.process_time()
    played = pedalboard.time_stretch(audio, RATE, rate, high_quality=finer, preserve_formants=False)
    return played, time.process_time() - started


STRETCHERS: dict[str, Callable[[Audio, float], tuple[Audio, float]]] = {
    "keylock": with_keylock,
    "Rubber Band R2": partial(with_rubber_band, finer=False),
    "Rubber Band R3": partial(with_rubber_band, finer=True),
}


def _magnitudes(audio: Audio, centres: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    frames = audio[:, np.round(centres).astype(int)[:, None] + np.arange(size) - size // 2]
    return np.abs(np.fft.rfft(frames * np.hanning(size))) ** 0.5  # the root keeps the bass from being all that counts


def _drift(played: Audio, reference: Audio, rate: float, centres: NDArray[np.float64]) -> NDArray[np.float64]:
    """By how many frames `played` is late round each centre, up to 100 ms, from the rises of the two envelopes."""

    def rises(audio: Audio, step: float) -> NDArray[np.float64]:
        energy = np.cumsum(np.diff(audio[0].astype(np.float64)) ** 2)[
            np.arange(0, audio.shape[1] - 1, step).astype(int)
        ]
        level = np.sqrt(energy[4:] - energy[:-4])
        return np.pad(np.maximum(level[4:] - level[:-4], 0), 2000)

    ours, theirs = rises(played, RATE / 1000), rises(reference, rate * RATE / 1000)
    places = 2000 + np.round(centres * 1000 / RATE).astype(int)
    lags = [np.correlate(ours[ms - 1100 : ms + 1100], theirs[ms - 1000 : ms + 1000]).argmax() - 100 for ms in places]
    return np.array(lags) * RATE / 1000


def spectral_error_db(played: Audio, reference: Audio, rate: float, size: int) -> float:
    """How far the spectrogram is from that of `reference` read at `rate`.

    Timing is measured apart, so this forgives a slow drift, a further 12 ms in each frame, and a steady gain.
    """
    centres = np.arange(RATE / 2, min(played.shape[1], reference.shape[1] / rate) - RATE / 2, 2300)
    wanted = _magnitudes(reference, centres * rate, size)
    centres += _drift(played, reference, rate, centres)
    gain = np.linalg.norm(wanted) / np.linalg.norm(_magnitudes(played, centres, size))
    delays = np.linspace(-576, 576, 7 if size > 1024 else 25)
    errors = [np.sum((gain * _magnitudes(played, centres + d, size) - wanted) ** 2, axis=(0, 2)) for d in delays]
    return float(10 * np.log10(np.min(errors, axis=0).sum() / np.sum(wanted**2)))


def kick_figures(played: Audio, rate: float) -> tuple[float, float, float]:
    """The worst timing error in ms; the mean likeness of the first 20 ms to the kick's; the 20 ms before it in dB."""
    attack, figures = _kick()[:960], []
    for due in _kick_starts(rate):
        found = due - 4800 + int(np.abs(np.correlate(played[0, due - 4800 : due + 5760], attack)).argmax())
        heard, before = played[0, found : found + 960], played[0, found - 960 : found]
        likeness = abs(heard @ attack) / np.linalg.norm(heard) / np.linalg.norm(attack)
        figures.append((abs(found - due) / RATE * 1000, likeness, np.sum(before**2) / np.sum(attack**2)))
    lateness, likeness, echo = np.transpose(figures)
    return float(lateness.max()), float(likeness.mean()), float(10 * np.log10(echo.mean() + 1e-12))


def low_chord_cents(play: Callable[[Audio], Audio]) -> float:
    """The worst pitch error in LOW_CHORDS, by the strongest peak within 6 Hz of each note."""
    times, size, errors = np.arange(5 * RATE) / RATE, 1 << 22, []
    hz = np.fft.rfftfreq(size, 1 / RATE)
    for chord in LOW_CHORDS:
        wave = 0.1 * np.sin(2 * np.pi * np.outer(chord, times)).sum(axis=0)
        heard = play(np.array([wave, wave], np.float32))[0, RATE // 2 : -RATE // 2]
        level = np.abs(np.fft.rfft(heard * np.hanning(len(heard)), size))
        errors += [1200 * np.log2(hz[np.argmax(level * (np.abs(hz - note) < 6))] / note) for note in chord]
    return float(np.abs(errors).max())


def quality(name: str, rate: float, recordings: list[Audio]) -> dict[str, float]:
    """One stretcher's figures at one rate."""

    def play(audio: Audio) -> Audio:
        return STRETCHERS[name](audio, rate)[0]

    figures = dict(zip(("kick ms", "likeness", "pre-echo"), kick_figures(play(piece(1, True, False)), rate)))
    figures["bass cents"] = low_chord_cents(play)
    figures["chords"] = spectral_error_db(play(piece(1, False, True)), piece(rate, False, True), 1, 4096)
    band, ideal = play(piece(1, True, True)), piece(rate, True, True)
    figures |= {f"band {size}": spectral_error_db(band, ideal, 1, size) for size in (4096, 512)}
    pairs = [(play(audio), audio) for audio in recordings]
    for size in (4096, 512) if pairs else ():
        figures[f"files {size}"] = float(np.mean([spectral_error_db(*pair, rate, size) for pair in pairs]))
    return figures


def rows() -> Iterator[Row]:
    """Cost, as a share of real time."""
    audio = piece(1, drums=True, chords=True)
    ours, *peers = (min(play(audio, 1.08)[1] for _ in range(3)) * 1.08 / SECONDS for play in STRETCHERS.values())
    for name, peer in zip(list(STRETCHERS)[1:], peers):
        what = f"a one-deck engine with keylock at +8%, beside {name} alone"
        yield what, f"{ours:.2%}", f"{peer:.2%}", f"{times(peer / ours)} cheaper"


def main(paths: list[str]) -> None:
    """Print the quality table. Of each file, 16 s from the middle are used."""
    tracks = [read_audio(path, RATE)[0] for path in paths]
    recordings = [np.ascontiguousarray(track[[0, -1], track.shape[1] // 2 :][:, : SECONDS * RATE]) for track in tracks]
    for rate in RATES:
        for name in STRETCHERS:
            figures = quality(name, rate, recordings)
            print(f"{rate:4} {name:14}", *(f"{key} {value:.2f} " for key, value in figures.items()), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
