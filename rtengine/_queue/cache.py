"""The cache of analyses and renders. It is only ever a shortcut: whatever goes wrong in it counts as a miss.

An entry is a folder of files and a manifest of their checksums. It appears by one rename, so several processes can
share the cache. Files go in and out as hard links where the disk allows, so an entry in use survives its eviction.
"""

import hashlib
import json
import logging
import os
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import Error
from .._folders import cache_folder
from .._media.scratch import Scratch

FORMAT = 1
DEFAULT_LIMIT_GB = 10.0

_MANIFEST = "manifest.json"
_ENTRY_NAME = re.compile(r"[0-9a-f]{40}|\.[0-9a-f]{32}\.partial")
_SPARE_BYTES = 2**30  # the cache gives way before the disk fills
_ABANDONED_SECONDS = 3600

Arrays = Mapping[str, NDArray[Any]]
_log = logging.getLogger("rtengine")


class Usage(NamedTuple):
    """One entry: when it was last used, and how many bytes it holds."""

    used: float
    size: int
    folder: Path


def results_folder() -> Path:
    """Where the entries are."""
    return cache_folder() / "results"


def limit_bytes() -> int:
    """The most that the entries may hold together."""
    text = os.environ.get("RTENGINE_CACHE_GB") or DEFAULT_LIMIT_GB
    with suppress(ValueError, OverflowError):
        if float(text) >= 0:
            return round(float(text) * 1e9)
    raise Error(f'RTENGINE_CACHE_GB is "{text}"; set it to a number of gigabytes, such as 20, or 0 for no cache')


def _folder_of(key: str) -> Path:
    return results_folder() / hashlib.sha256(f"{FORMAT} {key}".encode(errors="replace")).hexdigest()[:40]


def _checksum(path: Path) -> list[int]:
    crc = size = 0
    with path.open("rb") as file:
        while piece := file.read(2**20):
            crc, size = zlib.crc32(piece, crc), size + len(piece)
    return [size, crc]


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def fetch(key: str, into: Path) -> Any:
    """Put an entry's files in the folder `into`, and return its note. None if there is no sound entry."""
    folder, taken = _folder_of(key), []
    if not limit_bytes() or not os.path.isdir(folder):
        return None
    try:
        checksum, _, body = (folder / _MANIFEST).read_bytes().partition(b"\n")
        if int(checksum) != zlib.crc32(body):
            raise ValueError("the manifest is damaged")
        manifest = json.loads(body)
        for name, expected in manifest["files"].items():
            taken.append(into / name)
            taken[-1].unlink(missing_ok=True)
            _link(folder / name, taken[-1])
            if _checksum(taken[-1]) != expected:
                raise ValueError(f"{name} is damaged")
    except (OSError, ValueError) as error:
        _log.debug("dropping the cache entry %s: %s", folder, error)
        shutil.rmtree(folder, ignore_errors=True)
        for path in taken:
            path.unlink(missing_ok=True)
        return None
    with suppress(OSError):
        os.utime(folder)
    return manifest["note"]


def keep(key: str, files: Sequence[Path], note: object) -> None:
    """Make an entry of `files`, which must not change afterwards, and of `note`, which is JSON and not None."""
    partial = results_folder() / f".{uuid.uuid4().hex}.partial"
    try:
        size = sum(path.stat().st_size for path in files)
        if size >= limit_bytes():
            return
        partial.mkdir(parents=True)
        shortage = max(0, _SPARE_BYTES - shutil.disk_usage(partial).free)
        _trim(limit_bytes() - size, shortage)
        for path in files:
            _link(path, partial / path.name)
        body = json.dumps({"format": FORMAT, "note": note, "files": {path.name: _checksum(path) for path in files}})
        (partial / _MANIFEST).write_bytes(b"%d\n%s" % (zlib.crc32(body.encode()), body.encode()))
        partial.rename(_folder_of(key))
    except OSError as error:
        _log.debug("a result is not cached: %s", error)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def entries() -> list[Usage]:
    """Every entry, the least recently used first. One that is being written is left out."""
    found = []
    with suppress(OSError):
        for folder in results_folder().iterdir():
            with suppress(OSError):  # another process may be removing it
                used = folder.stat().st_mtime
                young = folder.suffix == ".partial" and time.time() - used < _ABANDONED_SECONDS
                if _ENTRY_NAME.fullmatch(folder.name) and not young:
                    found.append(Usage(used, sum(path.stat().st_size for path in folder.iterdir()), folder))
    return sorted(found)


def _trim(most: int, at_least: int) -> None:
    found = entries()
    excess = max(sum(entry.size for entry in found) - most, at_least)
    for entry in found:
        if excess <= 0:
            break
        shutil.rmtree(entry.folder, ignore_errors=True)
        excess -= entry.size


def clear() -> None:
    """Remove every entry."""
    for entry in entries():
        shutil.rmtree(entry.folder, ignore_errors=True)


def remember(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """The arrays that `compute` returns, from the cache if they are there. `key` must name all that they depend on."""
    try:
        scratch = Scratch()
    except Error:
        return {name: np.asarray(array) for name, array in compute().items()}
    path = scratch.folder / "arrays.npz"
    if (names := fetch(key, scratch.folder)) is not None:
        with np.load(path, allow_pickle=False) as stored:
            return {name: stored[f"arr_{index}"] for index, name in enumerate(names)}
    arrays = {name: np.asarray(array) for name, array in compute().items()}
    if not any(array.dtype.hasobject for array in arrays.values()):
        with suppress(OSError):
            np.savez(path, *arrays.values())
            keep(key, [path], list(arrays))
    return arrays
