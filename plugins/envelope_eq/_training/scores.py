"""Random parts for one instrument or one drum kit, and their sound through FluidSynth."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile
from numpy.random import Generator

RATE = 44100
SECONDS = 5
FRAMES = SECONDS * RATE
TEMPOS = (76, 92, 108, 120, 128, 140, 172)
KICK, SNARE, CLOSED_HAT, OPEN_HAT = 36, 38, 42, 46

_SCALE = (0, 2, 4, 5, 7, 9, 11)
_PROGRAMS = {  # General MIDI's, with the instruments that most records have named more than once
    "bass": [*range(32, 40), 32, 33, 34, 42, 43, 58, 81, 87],
    "chords": [
        *range(8),
        *range(16, 32),
        *range(24, 31),
        *range(24, 31),
        0,
        0,
        0,
        1,
        46,
        *range(48, 55),
        *range(88, 96),
    ],
    "lead": [*range(8), 11, *range(21, 31), *range(40, 43), 52, 53, 54, *range(56, 88), *range(104, 112)],
    "drums": [0, 0, 8, 16, 24, 25, 32, 40],
    "kit": [0],  # a soundfont that holds one drum kit and nothing else
}


class Note(NamedTuple):
    """Times are in seconds."""

    start: float
    length: float
    key: int
    velocity: int


def _steps(rng: Generator, tempo: int, chances: np.ndarray) -> np.ndarray:
    """The times of those sixteenths that come up, with a player's unevenness or a machine's lack of it."""
    steps = np.arange(int(SECONDS * tempo / 15))
    times = steps[rng.random(len(steps)) < np.resize(chances, len(steps))] * 15 / tempo
    return np.maximum(times + rng.normal(0, rng.choice([0, 0.005, 0.012]), len(times)), 0)


def pitched_part(rng: Generator, tempo: int, role: str) -> list[Note]:
    """A bass line, chords or a tune."""
    busy = rng.random()
    chances = np.array([1, 0, 0, 0] * 4) * rng.uniform(0.2, 1) + np.array([0, busy**3, busy, busy**3] * 4)
    starts = np.union1d([0], _steps(rng, tempo, chances))
    low, high = {"bass": (16, 28), "chords": (23, 38), "lead": (30, 48)}[role]
    degree, legato, loud = rng.integers(low, high), rng.choice([0.5, 0.9, 1, 1, 2.5]), rng.uniform(55, 115)
    shift, strum, restless = rng.integers(-2, 3), rng.choice([0, 0.003, 0.01]), rng.uniform(0.15, 1)
    notes: list[Note] = []
    size = 3
    for start, gap in zip(starts, np.diff(starts, append=SECONDS)):
        if rng.random() < restless:
            degree = np.clip(degree + rng.integers(-4, 5), low, high)
            size = int(rng.integers(2, 7))
        for voice, step in enumerate((0, 4, 7, 9, 11, 14)[: size if role == "chords" else 1]):
            key = 12 * ((degree + step) // 7) + _SCALE[(degree + step) % 7] + shift
            velocity = int(np.clip(rng.normal(loud, 10), 20, 127))
            notes.append(
                Note(
                    start + voice * strum,
                    gap * (min(legato, 1) if role == "bass" else legato) * 0.98,
                    int(key),
                    velocity,
                )
            )
    return notes


def drum_part(rng: Generator, tempo: int) -> list[Note]:
    """A beat, with ghost notes and now and then a fill."""
    beat, extra = np.arange(16), rng.uniform(0, 0.35)
    cymbal = rng.choice([CLOSED_HAT, CLOSED_HAT, CLOSED_HAT, OPEN_HAT, 48, 51, 51, 54, 70])
    lines = [
        (KICK, (beat % rng.choice([4, 8, 8]) == 0) + extra * (beat % 2 == 0) + extra / 4, 110),
        (rng.choice([SNARE, SNARE, SNARE, 40, 39, 37]), (beat % 8 == 4) + extra / 6, 110),
        (SNARE, np.full(16, extra * rng.random() ** 2), 45),
        (cymbal, 0.95 * (beat % rng.choice([1, 2, 2, 4]) == 0), rng.uniform(55, 115)),
        (OPEN_HAT, rng.random() ** 3 * (beat % 4 == 2), 85),
        (rng.choice([49, 57]), rng.random() ** 2 * (beat == 0), 100),
        *((tom, np.full(16, 0.15 * rng.random() ** 5), 100) for tom in (41, 45, 47, 63)),
    ]
    return [
        Note(start, 0.1, int(key), int(np.clip(rng.normal(velocity, 9), 15, 127)))
        for key, chances, velocity in lines
        if rng.random() < 0.93
        for start in _steps(rng, tempo, chances)
    ]


def _messages(rng: Generator, tempo: int, role: str) -> Iterator[tuple[float, mido.Message]]:
    channel, pitched = 9 if role == "drums" else 0, role not in ("drums", "kit")
    yield 0, mido.Message("program_change", channel=channel, program=int(rng.choice(_PROGRAMS[role])))
    if pitched:
        yield (
            0,
            mido.Message("control_change", control=1, value=int(127 * rng.random() ** (2 if role == "lead" else 8))),
        )
        yield 0, mido.Message("pitchwheel", pitch=int(rng.integers(-2048, 2048)))
    for note in pitched_part(rng, tempo, role) if pitched else drum_part(rng, tempo):
        if note.start < SECONDS:
            yield note.start, mido.Message("note_on", channel=channel, note=note.key, velocity=note.velocity)
            yield min(note.start + note.length, SECONDS), mido.Message("note_off", channel=channel, note=note.key)
    yield SECONDS + 0.1, mido.Message("control_change", channel=channel, control=120)


def play(rng: Generator, soundfont: Path, parts: list[tuple[int, str]]) -> np.ndarray:
    """A new part for each (tempo, role), shaped (parts, 2, FRAMES)."""
    track, tick, span = mido.MidiTrack(), 0, SECONDS + 0.2
    for index, part in enumerate(parts):
        for seconds, message in sorted(_messages(rng, *part), key=lambda event: event[0]):
            when = round((index * span + seconds) * 1000)
            track.append(message.copy(time=when - tick))
            tick = when
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "parts.mid"), Path(folder, "parts.wav")
        mido.MidiFile(tracks=[track], ticks_per_beat=500).save(score)
        options = ["-niq", "-R0", "-C0", "-r", str(RATE), "-O", "float", "-o", "player.timing-source=sample"]
        subprocess.run(["fluidsynth", *options, "-F", sound, soundfont, score], check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0].T
    return np.stack([audio[:, round(index * span * RATE) :][:, :FRAMES] for index in range(len(parts))])
