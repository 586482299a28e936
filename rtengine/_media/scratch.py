"""Files that last only as long as this process needs them: decoded tracks, and renders in use.

They are private, so neither another engine nor a cleared cache can take them away. Each process holds a lock on its
folder; a folder whose lock is free was left by a crash, and the next process removes it.
"""

import atexit
import os
import shutil
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .._errors import Error
from .._folders import cache_folder
from .._platform import try_lock

_PREFIX = "rtengine-scratch-"
_SPARE_BYTES = 2**28  # left free for the recording and the autosave
_GRACE_SECONDS = 60  # between a folder's making and its locking

_homes: dict[Path, tuple[Path, BinaryIO]] = {}
_lock = threading.Lock()


def scratch_folder() -> Path:
    """The first choice of place."""
    return cache_folder() / "scratch"


class Scratch:
    """A folder with room for about `size` bytes, in the cache's place or else the system's temporary one.

    It is removed with the last reference to this object. A copy in another process does not own it.
    """

    def __init__(self, size: int = 0) -> None:
        places = (scratch_folder(), Path(tempfile.gettempdir()))
        for spare in (_SPARE_BYTES, 0):
            for place in places:
                with suppress(OSError):
                    home = _home_in(place)
                    if shutil.disk_usage(home).free >= size + spare:
                        self.folder = Path(tempfile.mkdtemp(dir=home))
                        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
                        return
        raise Error(
            f"no room for {1 + size // 10**6} MB of audio in {places[0]} or {places[1]}; "
            "free some space, or set RTENGINE_CACHE to a folder on another disk"
        )


def _home_in(place: Path) -> Path:
    with _lock:
        if place not in _homes or not _homes[place][0].is_dir():
            place.mkdir(parents=True, exist_ok=True)
            sweep(place)
            home = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=place))
            held = (home / "lock").open("wb")
            try_lock(held)
            _homes[place] = home, held
            atexit.register(_leave, home, held, os.getpid())
        return _homes[place][0]


def _leave(home: Path, held: BinaryIO, owner: int) -> None:
    if os.getpid() == owner:  # a forked child inherits exit handlers
        held.close()
        shutil.rmtree(home, ignore_errors=True)


def sweep(place: Path) -> None:
    """Remove the folders of processes that have gone."""
    for home in place.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            with (home / "lock").open("r+b") as file:
                abandoned = time.time() - os.fstat(file.fileno()).st_mtime > _GRACE_SECONDS and try_lock(file)
            if abandoned:
                shutil.rmtree(home, ignore_errors=True)
