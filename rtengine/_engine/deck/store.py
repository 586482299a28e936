"""Cues and beat grids on disk, by a track's content: `tracks/CONTENT_ID/NAME.json` in the data folder.

Each cue and the grid has a file of its own, which is replaced atomically. So two engines need no lock, neither undoes
the other's work, and a damaged file costs one mark. A file that cannot be understood is never written over.
"""

import json
import math
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._folders import data_folder, write_atomically
from .grids import FASTEST_BPM, SLOWEST_BPM, BeatGrid
from .params import LONGEST_SECONDS

FORMAT = 1
_MAX_BYTES = 32 << 20
_UNREADABLE = (ValueError, TypeError, KeyError, OverflowError, RecursionError)

T = TypeVar("T")


def _mark_from(content: dict[str, Any]) -> float:
    seconds = float(content["seconds"])
    if not 0 <= seconds <= LONGEST_SECONDS:
        raise ValueError("its time is out of range")
    return seconds


def _grid_from(content: dict[str, Any]) -> BeatGrid:
    beats, bpm = np.array(content["beats"], np.float64), float(content["bpm"])
    if beats.ndim != 1 or len(beats) < 2 or not (np.abs(beats) < 2 * LONGEST_SECONDS).all():
        raise ValueError("it has no list of beats")
    if not (np.diff(beats).min() > 0.01 and math.isfinite(bpm) and SLOWEST_BPM <= bpm <= FASTEST_BPM):
        raise ValueError("its beats are out of order, or its tempo is out of range")
    return BeatGrid(beats, bpm)


class TrackStore:
    """What is stored for one track. Reading never raises, but calls `warn`; writing raises OSError."""

    def __init__(self, content_id: str, warn: Callable[[str], None]) -> None:
        self.folder = data_folder() / "tracks" / content_id
        self._warn = warn

    def read_mark(self, name: str) -> float | None:
        """The seconds of "cue" or "hotcue.N"."""
        return self._read(name, _mark_from)

    def write_mark(self, name: str, seconds: float | None) -> None:
        """Keep a mark, or with None drop it."""
        self._write(name, _mark_from, None if seconds is None else {"seconds": seconds})

    def read_grid(self) -> BeatGrid | None:
        """The beat grid."""
        return self._read("grid", _grid_from)

    def write_grid(self, grid: BeatGrid | None) -> None:
        """Keep a grid, or with None drop it."""
        self._write("grid", _grid_from, grid and {"bpm": grid.bpm, "beats": grid.beats.tolist()})

    def _read(self, name: str, parse: Callable[[dict[str, Any]], T]) -> T | None:
        path = self.folder / f"{name}.json"
        try:
            return parse(_content_of(path))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, *_UNREADABLE) as error:
            self._warn(f"its stored {name} cannot be read ({error!s:.80}); set it again, and {path} is kept as a copy")
            return None

    def _write(self, name: str, parse: Callable[[dict[str, Any]], object], content: dict[str, Any] | None) -> None:
        path = self.folder / f"{name}.json"
        try:
            parse(_content_of(path))
        except FileNotFoundError:
            pass
        except (PermissionError, *_UNREADABLE):
            path.replace(path.with_suffix(f".{uuid.uuid4().hex[:8]}.kept"))
        if content is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, json.dumps({"format": FORMAT, **content}).encode())


def _content_of(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError("it is too large")
    content = json.loads(path.read_bytes())
    if content["format"] != FORMAT:
        raise ValueError(f"it has format {content['format']}, from a later release")
    return dict(content)
