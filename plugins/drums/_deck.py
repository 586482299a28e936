"""A whole track: its hits, and the layers that put its kick and snare on faders. Worker process."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rtengine.plugin import Layer, RenderJob, Track

from ._detect import Hits, detect, to_detector_rate
from ._paper import paper_stem
from ._scene import DRUMS
from ._separate import choked, separate, strikes_of
from ._sounds import LEVEL_SECONDS, LONGEST_SECONDS, NAMES, load_sound
from ._spectra import Array, cut, paste

CHAPTER_SAMPLES = 1 << 25  # of all channels together: six minutes of stereo
_LONGEST_CHAPTER_SECONDS = 400
_JOIN_SECONDS = 0.02
_PIECE_FRAMES = 1 << 18  # read or written at a time, because the host copies what passes


@dataclass(frozen=True)
class Chapter:
    """A part of a track that is analysed alone, so that memory does not grow with the track's length."""

    track: Track
    start: int
    stop: int

    @property
    def _margin(self) -> int:
        return round(LONGEST_SECONDS * self.track.samplerate)

    @property
    def origin(self) -> int:
        """The frame of the track where `read` begins."""
        return max(self.start - self._margin, 0)

    def read(self) -> Array:
        """A copy of its audio, with enough either side to hold the hits that reach into it."""
        origin, end = self.origin, min(self.stop + self._margin, self.track.frames)
        audio = np.empty((self.track.channels, end - origin), np.float32)
        for start in range(origin, end, _PIECE_FRAMES):
            audio[:, start - origin :][:, :_PIECE_FRAMES] = self.track.read(start, min(start + _PIECE_FRAMES, end))
        return audio

    def detect(self) -> dict[str, Hits]:
        """Its hits. The audio is let go of first, since the detector needs as much memory again."""
        return detect(to_detector_rate(self.read(), self.track.samplerate))

    def times(self, hits: Hits) -> list[float]:
        """Those of `hits` that are its own, in seconds of the track."""
        rate = self.track.samplerate
        seconds = np.maximum(hits.seconds + self.origin / rate, 0)
        return np.round(seconds[(seconds >= self.start / rate) & (seconds < self.stop / rate)], 4).tolist()

    def write(self, layer: Layer, samples: Array) -> None:
        """Add its part of `samples`, which are laid out as `read`'s, crossfading with its neighbours."""
        join = round(_JOIN_SECONDS * self.track.samplerate)
        part = samples[:, self.start - self.origin : self.stop - self.origin + join]
        fade = (np.arange(join, dtype=np.float32) + 0.5) / join
        if self.start > 0:
            layer.add(self.start, part[:, :join] * (fade - 1))
        if self.stop < self.track.frames:
            layer.add(self.stop, part[:, -join:] * -fade)
        for start in range(0, part.shape[1], _PIECE_FRAMES):
            layer.add(self.start + start, part[:, start : start + _PIECE_FRAMES])


def chapters(track: Track) -> Iterator[Chapter]:
    """Equal parts that cover the track."""
    longest = min(CHAPTER_SAMPLES // track.channels, _LONGEST_CHAPTER_SECONDS * track.samplerate)
    edges = np.linspace(0, track.frames, -(-track.frames // longest) + 1).astype(int).tolist()
    return (Chapter(track, start, stop) for start, stop in itertools.pairwise(edges))


def _analysis(chapter: Chapter) -> dict[str, Array]:
    found = chapter.detect()
    return {f"{name}_{key}": np.asarray(value) for name in NAMES for key, value in vars(found[name]).items()}


def _hits(analysis: Mapping[str, Array], name: str) -> Hits:
    seconds, gains, voices, found = (analysis[f"{name}_{key}"] for key in ("seconds", "gains", "voices", "found"))
    return Hits(seconds, gains, voices, bool(found))


def hit_times(track: Track) -> dict[str, list[float]]:
    """Each drum's hits in seconds; none if it was not found."""
    times: dict[str, list[float]] = {name: [] for name in NAMES}
    for chapter in chapters(track):
        for name, hits in chapter.detect().items():
            times[name] += chapter.times(hits) if hits.found else []
    return times


def render(job: RenderJob) -> dict[str, Any]:
    """Write each drum's stem to a layer on its fader. With a sample, the stem goes and the sample takes the fader."""
    track, settings, rate = job.track, job.settings, job.track.samplerate
    paths = {name: settings[f"{name}_sample"] for name in NAMES}
    sounds = {name: load_sound(path, rate, track.channels) for name, path in paths.items() if path}
    stems = {name: job.layer(None if name in sounds else name, offset=-1) for name in NAMES}
    samples = {name: job.layer(name) for name in sounds}
    report: dict[str, Any] = {"kick": [], "snare": [], "found": dict.fromkeys(NAMES, False)}
    for chapter in chapters(track):
        analysis = job.remember(f"hits-{chapter.start}-{chapter.stop}", partial(_analysis, chapter))
        audio = chapter.read()
        for done, drum in enumerate(DRUMS, 1):
            name = drum.name
            job.progress((chapter.start + (chapter.stop - chapter.start) * done / 3) / track.frames)
            hits = _hits(analysis, name)
            report["found"][name] |= hits.found
            if not len(hits.seconds) or not (hits.found or settings["force"] in (name, "both")):
                continue
            report[name] += chapter.times(hits)
            paper = settings["method"] == "paper"
            stem = paper_stem(audio, rate, hits) if paper else separate(audio, rate, drum, hits)
            chapter.write(stems[name], stem)
            if name in sounds:  # the paper's stem is too small a part of a hit to give its level
                levels = _levels(separate(audio, rate, drum, hits) if paper else stem, rate, hits)
            audio -= stem
            del stem  # each of these arrays is as large as the chapter
            if name in sounds:
                chapter.write(samples[name], _played(sounds[name], levels, audio.shape, rate, hits))
        del audio
    return report


def _levels(stem: Array, samplerate: int, hits: Hits) -> Array:
    """Each hit's level on each channel: (hits, channels, 1)."""
    starts = cut(stem, strikes_of(hits, samplerate).at, round(LEVEL_SECONDS * samplerate))
    return np.sqrt(np.mean(starts**2, axis=-1, keepdims=True))


def _played(sound: Array, levels: Array, shape: tuple[int, ...], samplerate: int, hits: Hits) -> Array:
    """`sound` at each hit, at its level."""
    strikes, played = strikes_of(hits, samplerate), np.zeros(shape, np.float32)
    for at, room, level in zip(strikes.at, strikes.room, levels):
        paste(played, at, choked(sound * level, room, samplerate))
    return played
