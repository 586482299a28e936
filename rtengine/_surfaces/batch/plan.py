"""Finds the audio under the given paths, and gives each file an output of its own."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from ..._engine.offline.files import same_file
from ..._errors import Error
from ..._media.decode import AUDIO_SUFFIXES
from ..._textfile import find_path

_KEPT_SUFFIXES = (".wav", ".flac", ".aiff", ".aif")
_OTHERWISE = ".flac"  # a second lossy encoding would undo much of the work


class Task(NamedTuple):
    """`name` is the output's path within the output folder."""

    source: Path
    name: Path


def _walk(root: Path, output: Path, unreadable: list[str]) -> Iterator[Path]:
    def complain(error: OSError) -> None:
        unreadable.append(f"{error.filename}: cannot be read ({error.strerror}); check its permissions")

    seen = {os.path.realpath(output), os.path.realpath(root)}
    for folder, children, names in os.walk(root, onerror=complain, followlinks=True):
        real = {os.path.realpath(Path(folder, child)): child for child in sorted(children, reverse=True)}
        children[:] = sorted(child for path, child in real.items() if path not in seen and not child.startswith("."))
        seen.update(real)
        for name in sorted(names):
            if Path(name).suffix.lower() in AUDIO_SUFFIXES and not name.startswith("."):  # macOS leaves "._x.mp3"
                yield Path(folder, name)


def _found(paths: Sequence[str], output: Path, unreadable: list[str]) -> Iterator[Task]:
    for written in paths:
        path = find_path(written).absolute()
        if not os.path.exists(path):
            raise Error(f"{written}: no such file or folder; check the path")
        if not path.is_dir():
            yield Task(path, Path(path.name))
        elif same_file(path, output):
            raise Error(f"{output}: is also an input, which is never overwritten; choose another folder")
        else:
            yield from (Task(file, file.relative_to(path)) for file in _walk(path, output, unreadable))


def _folded(name: Path) -> str:
    """Names that differ only in case or in Unicode form are one file on many disks."""
    return unicodedata.normalize("NFC", name.as_posix()).casefold()


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def plan(paths: Sequence[str], output: Path, suffix: str | None) -> tuple[list[Task], list[str]]:
    """The tasks, and a line for each folder that cannot be read. With no `suffix`, lossless files keep theirs."""
    unreadable: list[str] = []
    found: dict[Path, Task] = {}
    for task in _found(paths, output, unreadable):
        found.setdefault(task.source, task)

    def suffix_of(task: Task) -> str:
        return suffix or (task.name.suffix if task.name.suffix.lower() in _KEPT_SUFFIXES else _OTHERWISE)

    inputs = {_identity(source) for source in found}
    tasks, taken = [], set()
    for task in sorted(found.values(), key=lambda task: task.name.suffix != suffix_of(task)):
        old, new = task.name, suffix_of(task)
        stems = chain([old.stem], [old.name] * (old.suffix != new), (f"{old.stem} ({number})" for number in count(2)))
        name = next(name for name in (old.with_name(stem + new) for stem in stems) if _folded(name) not in taken)
        if _identity(output / name) in inputs:
            raise Error(f"{output / name}: is also an input, which is never overwritten; choose another folder")
        taken.add(_folded(name))
        tasks.append(Task(task.source, name))
    return sorted(tasks), unreadable
