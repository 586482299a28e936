"""Where rtengine keeps its files, and how it writes them safely."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
    """Write a small file so that a crash or a power cut leaves the old content or the new.

    A link is followed and permissions are kept, as an editor would do.
    """
    path = Path(os.path.realpath(path))
    with replacing(path) as partial, partial.open("wb") as file:
        with suppress(OSError):  # a new file, or a drive that has no permissions
            os.chmod(partial, stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
