"""Runs an effect's `render` over a track, or takes its layers from the cache. In a worker, or inside `process`."""

import hashlib
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._declare.effect import Effect
from .._declare.params import OFF_DB, Option, Param
from .._declare.render import RenderJob, Track
from .._errors import Error, located, suggest
from .._media.convert import Samples, finite
from .._media.pcm import SAMPLE_BYTES, Pcm, no_room
from . import cache
from .progress import Progress, describe


class KnownTrack(Track, Protocol):
    """A track with a name for its content."""

    @property
    def content_id(self) -> str: ...


class RenderedLayer(NamedTuple):
    """Audio to add to the track, with a weight of `offset` plus the value of the Param `fader`."""

    audio: Pcm
    fader: str | None
    offset: float
    in_db: bool

    def weight(self, values: Mapping[str, Any]) -> float:
        """Its weight for these parameter values. `_audio/tape.py` works out the same on the audio thread."""
        fader = values[self.fader] if self.fader else 0.0
        if self.in_db:
            fader = 0.0 if fader <= OFF_DB else 10 ** (fader / 20)
        return 0.0 if values["bypass"] else float((self.offset + fader) * values["mix"])


class Rendered(NamedTuple):
    """What a render leaves."""

    layers: tuple[RenderedLayer, ...]
    report: dict[str, Any]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


def _code_of(function: Any) -> object:
    """What stands for a function's code in a key: at worst it causes a miss, by differing for the same code."""
    import cloudpickle

    with suppress(AttributeError, OSError):
        file, module = Path(function.__code__.co_filename), sys.modules.get(function.__module__)
        if module is None:  # a script: its module has another name at each load
            from .._native.fingerprint import fingerprint

            return file.read_bytes(), fingerprint(function)
        family = sorted(file.parent.glob("*.py")) if module.__package__ else [file]
        return [path.read_bytes() for path in family], cloudpickle.dumps(function)
    return cloudpickle.dumps(function)


class Mixed:
    """`track + Σ weight × layer`, as a Track."""

    def __init__(self, track: KnownTrack, layers: Sequence[tuple[float, Pcm]]) -> None:
        self._track, self._layers = track, [(weight, layer) for weight, layer in layers if weight]
        self.samplerate, self.channels, self.frames = track.samplerate, track.channels, track.frames

    @property
    def content_id(self) -> str:
        name = self._track.content_id
        for weight, layer in self._layers:
            name = _digest(name, weight, layer.content_id)
        return name

    def read(self, start: int, stop: int) -> Samples:
        samples = self._track.read(start, stop)
        for weight, layer in self._layers:
            samples += np.float32(weight) * layer.read(start, stop)
        return samples


@dataclass(frozen=True)
class Recipe:
    """The part of an effect and of its values that a render depends on. It can be sent to a worker."""

    name: str
    version: int
    function: Callable[[RenderJob], Mapping[str, Any]]
    settings: Mapping[str, Any]
    units: Mapping[str, str]  # of each Param that can be a fader
    sounds: tuple[str, ...]  # the files that the settings name

    @classmethod
    def of(cls, effect: Effect, values: Mapping[str, Any]) -> "Recipe":
        """The recipe for an effect that has a `render` function."""
        assert effect.render is not None
        settings = effect.settings(values)
        units = {param.name: param.unit for param in effect.params if isinstance(param, Param)}
        files = [param for param in effect.params if isinstance(param, Option) and param.audio_file]
        sounds = [settings[file.name] for file in files if settings[file.name] not in ("", *file.suggestions)]
        return cls(effect.name, effect.version, effect.render, settings, units, tuple(sounds))

    def effect_key(self) -> str:
        """The effect's name, version and code, so that an edit is never answered with an old result."""
        return _digest(self.name, self.version, _code_of(self.function))

    def settings_key(self) -> str:
        """The settings, and the content of the files that they name."""
        contents = []
        for sound in self.sounds:
            with suppress(OSError), open(sound, "rb") as file:
                contents.append(hashlib.file_digest(file, "sha256").hexdigest())
        return _digest(sorted(self.settings.items()), contents)


class _LayerFile:
    """A plugin's `Layer`, on disk, so that a long track costs no memory."""

    def __init__(self, path: Path, track: Track) -> None:
        self.path, self._channels, self._frames = path, track.channels, track.frames
        self._written_to = 0
        path.unlink(missing_ok=True)  # an earlier attempt's file may be linked into the cache
        with path.open("wb") as file:
            file.truncate(track.frames * track.channels * SAMPLE_BYTES)

    def add(self, start: int, samples: NDArray[np.floating[Any]]) -> None:
        samples, start = np.asarray(samples), int(start)
        if samples.ndim != 2 or len(samples) != self._channels:
            raise Error(f"a layer takes samples shaped ({self._channels}, frames), not {samples.shape}")
        first, last = max(start, 0), min(start + samples.shape[1], self._frames)
        if first >= last:
            return
        piece = samples[:, first - start : last - start]
        if not np.isfinite(piece).all():
            raise Error(f"it gave NaN or infinity near frame {first}; tell the effect's author")
        total = np.zeros((last - first, self._channels), np.float32)
        try:
            with self.path.open("r+b") as file:
                if first < self._written_to:
                    file.seek(first * self._channels * SAMPLE_BYTES)
                    file.readinto(total.data)
                total += finite(piece).T
                file.seek(first * self._channels * SAMPLE_BYTES)
                file.write(total.data)
        except OSError as error:
            raise no_room(self.path, error) from None
        self._written_to = max(self._written_to, last)


class _Job:
    """A plugin's `RenderJob`. Without an `analysis_key` nothing is remembered."""

    def __init__(self, recipe: Recipe, track: Track, folder: Path, progress: Progress, analysis_key: str) -> None:
        self.track, self.settings, self._progress = track, recipe.settings, progress
        self._recipe, self._folder, self._analysis_key = recipe, folder, analysis_key
        self.layers: list[tuple[str | None, float]] = []

    def layer(self, fader: str | None = None, offset: float = 0.0) -> _LayerFile:
        if fader is not None and fader not in self._recipe.units:
            raise Error(f'a layer names the fader "{fader}", which is no Param; {suggest(fader, self._recipe.units)}')
        path = _layer_path(self._folder, len(self.layers))
        self.layers.append((fader, float(offset)))
        try:
            return _LayerFile(path, self.track)
        except OSError as error:
            raise no_room(path, error) from None

    def progress(self, share: float) -> None:
        self._progress(min(max(float(share), 0.0), 1.0))

    def remember(self, name: str, compute: Callable[[], cache.Arrays]) -> cache.Arrays:
        return cache.remember(f"{self._analysis_key} {name}", compute) if self._analysis_key else compute()


def _layer_path(folder: Path, index: int) -> Path:
    return folder / f"layer{index}"


def _as_json(report: object) -> dict[str, Any]:
    return dict(json.loads(json.dumps(report or {}, default=lambda value: value.tolist())))


def render(recipe: Recipe, track: KnownTrack, folder: Path, progress: Progress, cached: bool = True) -> Rendered:
    """An effect's layers for a track, as files in `folder`."""
    analysis_key = f"{recipe.effect_key()} {track.content_id}" if cached else ""
    key = _digest(analysis_key, recipe.settings_key())
    note = cache.fetch(key, folder) if cached else None
    if note is None:
        job = _Job(recipe, track, folder, progress, analysis_key)
        with located(recipe.name):
            try:
                note = {"report": _as_json(recipe.function(job)), "layers": job.layers}
            except Error:
                raise
            except Exception as error:  # a stranger's effect may raise anything
                raise Error(describe(error)) from error
        if cached:
            cache.keep(key, [_layer_path(folder, index) for index in range(len(job.layers))], note)
    shape = Pcm(folder, track.samplerate, track.channels, track.frames)
    layers = [
        RenderedLayer(
            replace(shape, path=_layer_path(folder, index), content_id=f"{key} {index}"),
            fader,
            offset,
            in_db=recipe.units.get(fader) == "dB",
        )
        for index, (fader, offset) in enumerate(note["layers"])
    ]
    return Rendered(tuple(layers), note["report"])
