"""Where rtengine keeps its files, and how it writes them safely."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """What can be made again: compiled code, decoded tracks, analyses and renders. It may be missing or read-only."""
    return Path(os.environ.get("RTENGINE_CACHE") or platformdirs.user_cache_dir("rtengine", appauthor=False))


def code_folder() -> Path:
    """The part of the cache that holds compiled code."""
    return Path(os.environ.get("RTENGINE_CODE_CACHE") or cache_folder() / "code")


def data_folder() -> Path:
    """What the user made: cues, grids, presets, maps and autosaves."""
    return Path(os.environ.get("RTENGINE_DATA") or platformdirs.user_data_dir("rtengine", appauthor=False))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once the block succeeds, and is removed otherwise."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Write a small file so that a crash or a power cut leaves the old content or the new."""
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
