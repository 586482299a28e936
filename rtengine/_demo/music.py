"""The demo's two tracks: deep house in A minor, and a brighter, roomier answer to it. A step is a sixteenth note."""

import atexit
import logging
import shutil
import tempfile
import wave
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from .._folders import cache_folder, replacing
from . import voices
from .voices import RATE, Sound

VERSION = 1
BPM = 124
BARS = 40
STEP_SECONDS = 60 / BPM / 4
BAR_SECONDS = 16 * STEP_SECONDS
_SWING = 0.1  # of a step, on every second one
_PEAK = 0.7

# A root and its voicing, for two bars each: Am9, Fmaj9, Dm9, Em7.
_CHORDS = ((33, (60, 64, 67, 71)), (29, (57, 60, 64, 67)), (38, (57, 60, 64, 65)), (28, (55, 59, 62, 64)))
# Two bars of (step, note) over each chord.
_TUNE = (
    ((0, 76), (3, 79), (6, 81), (10, 79), (12, 76), (19, 74), (22, 76), (28, 72)),
    ((0, 72), (3, 76), (6, 79), (10, 76), (12, 72), (19, 69), (22, 72)),
    ((0, 74), (3, 77), (6, 81), (10, 84), (12, 81), (19, 77), (22, 76), (28, 74)),
    ((0, 71), (3, 74), (6, 79), (10, 76), (16, 74), (22, 71), (26, 67), (28, 71)),
)


class _Part:
    """One stereo stem."""

    def __init__(self) -> None:
        self.audio = np.zeros((2, round((BARS + 1) * BAR_SECONDS * RATE)), np.float32)

    def play(self, sound: Sound, bar: int, steps: Iterable[int], gain: float, pan: float = 0.0) -> None:
        for step in steps:
            start = round((16 * bar + step + _SWING * (step % 2)) * STEP_SECONDS * RATE)
            room = self.audio[:, start : start + len(sound)]
            room += gain * np.sqrt([[1 - pan], [1 + pan]]) * sound[: room.shape[1]]

    def echo(self, steps: int, feedback: float) -> None:
        delay, dry = round(steps * STEP_SECONDS * RATE), self.audio.mean(axis=0)
        for repeat in range(1, 5):
            self.audio[repeat % 2, repeat * delay :] += feedback**repeat * dry[: -repeat * delay]

    def reverberate(self, seconds: float, wet: float) -> None:
        time = np.arange(round(seconds * RATE)) / RATE
        tail = voices.band_pass(np.random.default_rng(9).standard_normal((2, len(time))), 250, 4500)
        tail *= 10 ** (-3 * time / seconds) * (time > 0.02)
        size, length = 2**22, self.audio.shape[1]
        response = np.fft.rfft((wet * tail / np.linalg.norm(tail[0])).astype(np.float32), size)
        self.audio += np.fft.irfft(np.fft.rfft(self.audio, size) * response)[:, :length]

    def duck(self, depth: float) -> None:
        since_beat = np.arange(self.audio.shape[1]) / RATE % (4 * STEP_SECONDS)
        until_beat = 4 * STEP_SECONDS - since_beat
        self.audio *= 1 - depth * np.maximum(np.exp(-since_beat / 0.09), np.exp(-until_beat / 0.004))


def _night_bus() -> Sound:
    drums, low, chords = _Part(), _Part(), _Part()
    kick, snare = voices.kick(48, 0.09), voices.snare(190, 0.06, 2)
    closed, opened = voices.hat(0.012, 3), voices.hat(0.05, 4)
    for bar in range(BARS):
        root, notes = _CHORDS[bar // 2 % 4]
        drums.play(kick, bar, range(0, 16, 4), 0.8)
        drums.play(snare, bar, (4, 12, 15) if bar % 8 == 7 else (4, 12), 0.55)
        drums.play(opened, bar, range(2, 16, 4), 0.2, 0.25)
        drums.play(closed, bar, (3, 7, 9, 11, 15) if bar >= 2 else (), 0.14, -0.4)
        for step, leap, length in ((2, 0, 1.6), (6, 0, 1.6), (9, 12, 0.8), (10, 0, 1.6), (14, 7 * (bar % 2), 1.6)):
            low.play(voices.bass(root + leap, length * STEP_SECONDS), bar, [step], 0.3)
        for place, note in enumerate(notes):
            for step, length in ((0, 2.5), (3, 2.5), (6, 6)) if bar % 2 == 0 else ((2, 1.5), (7, 2.5), (10, 5)):
                chords.play(voices.keys(note, length * STEP_SECONDS), bar, [step], 0.085, 0.25 * place - 0.4)
        if bar % 8 == 6:
            chords.play(voices.riser(2 * BAR_SECONDS), bar, [0], 0.15)
    chords.echo(3, 0.3)
    chords.reverberate(1.2, 0.25)
    chords.duck(0.4)
    return drums.audio + low.audio + chords.audio


def _glass_house() -> Sound:
    drums, low, lead = _Part(), _Part(), _Part()
    kick, snare, shaker = voices.kick(55, 0.07), voices.snare(230, 0.08, 6), voices.hat(0.02, 7)
    for bar in range(BARS):
        root, notes = _CHORDS[bar // 2 % 4]
        drums.play(kick, bar, range(0, 16, 4), 0.75)
        drums.play(snare, bar, (4, 12), 0.5)
        for step in range(16):
            drums.play(shaker, bar, [step], (0.05, 0.07, 0.17, 0.08)[step % 4], 0.4)
        low.play(voices.bass(root + 12 * (root < 33), 2.5 * STEP_SECONDS), bar, (3, 6, 11, 14), 0.24)
        if bar % 2 == 0:
            for step, note in _TUNE[bar // 2 % 4]:
                lead.play(voices.pluck(note, 0.6), bar, [step], 0.3)
            for note in notes:
                for side in (-1, 1):
                    lead.play(voices.pad(note + 0.06 * side, 2 * BAR_SECONDS + 0.2), bar, [0], 0.05, 0.8 * side)
    lead.echo(3, 0.35)
    lead.duck(0.5)
    lead.audio += 0.5 * drums.audio
    lead.reverberate(1.8, 0.45)
    return 0.5 * drums.audio + low.audio + lead.audio


_TRACKS: dict[str, Callable[[], Sound]] = {"Night Bus": _night_bus, "Glass House": _glass_house}


def _write(path: Path, audio: Sound) -> None:
    samples = np.round(audio.T * (_PEAK * 32767 / np.abs(audio).max())).astype("<i2")
    with replacing(path) as partial, wave.open(str(partial), "wb") as file:
        file.setparams((2, 2, RATE, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())


def _tracks_in(folder: Path) -> tuple[Path, Path]:
    first, second = paths = [folder / f"{title}.wav" for title in _TRACKS]
    for path, compose in zip(paths, _TRACKS.values()):
        if not path.is_file() or path.stat().st_size < 4 * BARS * BAR_SECONDS * RATE:
            logging.getLogger("rtengine").info('synthesising "%s", once', path.stem)
            _write(path, compose())
    return first, second


def demo_tracks() -> tuple[Path, Path]:
    """The two files, made on first use and then kept in the cache, if that can be written."""
    try:
        return _tracks_in(cache_folder() / f"demo-{VERSION}")
    except OSError:
        folder = tempfile.mkdtemp(prefix="rtengine-demo-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return _tracks_in(Path(folder))
