"""Keeps in memory the parts of a track, and of its layers, that a deck may need next."""

import os
import threading
import weakref
from collections.abc import Iterable, Sequence
from io import FileIO
from pathlib import Path

import numpy as np

from .._audio.tape import PAGE_BITS, PAGE_FRAMES, Tape
from .._media.convert import Samples
from .._native.sharing import fence, retire
from .._native.state import Ints, zeros

FRAME_BYTES = 8
WINDOW_SECONDS = (16.0, 32.0)  # behind the playhead and ahead of it
OFFLINE_WINDOW_SECONDS = (130.0, 130.0)  # with no clock, any beat jump must land on sound
PIN_SECONDS = (0.5, 3.0)
_RECENT_PLACES = 4


class Reel:
    """One stream of stereo audio: a table of page addresses, the pages in memory, and the file behind them.

    `owner` is whatever keeps that file on disk. Until the reel is `complete`, the file's last part-page is not read.
    """

    def __init__(self, most_frames: int) -> None:
        self.table: Ints = zeros((most_frames >> PAGE_BITS) + 1, np.int64)
        self.complete = False
        self._pages: dict[int, Samples] = {}
        self._fixed: set[int] = set()
        self._file: FileIO | None = None
        self._owner: object = None

    def read_from(self, path: Path, owner: object, complete: bool) -> None:
        """Take pages from this file from now on. It stays open, so it does not matter if it is then deleted."""
        file = path.open("rb", buffering=0)
        weakref.finalize(self, file.close)
        self._file, self._owner, self.complete = file, owner, complete

    @property
    def frames_on_disk(self) -> int:
        """How much can be paged in."""
        frames = os.fstat(self._file.fileno()).st_size // FRAME_BYTES if self._file else 0
        return frames if self.complete else frames - frames % PAGE_FRAMES

    def fix(self, page: int, block: Samples) -> None:
        """Hold samples shaped (2, frames) as a page that stays until the file is complete."""
        frames = zeros((PAGE_FRAMES, 2))
        frames[: block.shape[1]] = block.T
        self._fixed.add(page)
        if page not in self._pages:
            self._publish(page, frames)

    def _publish(self, page: int, frames: Samples) -> None:
        self._pages[page] = frames
        fence()
        self.table[page] = frames.ctypes.data

    def load(self, page: int) -> None:
        """Bring a page in, if the file has it yet."""
        if page in self._pages or self._file is None or not 0 <= page * PAGE_FRAMES < self.frames_on_disk:
            return
        frames = zeros((PAGE_FRAMES, 2))
        self._file.seek(page * PAGE_FRAMES * FRAME_BYTES)
        self._file.readinto(frames.data)
        self._publish(page, frames)

    def lacking(self, pages: Iterable[int]) -> set[int]:
        """Those of `pages` that `load` would bring in."""
        on_disk = self.frames_on_disk
        return {page for page in pages if page not in self._pages and page * PAGE_FRAMES < on_disk}

    def keep_only(self, wanted: set[int]) -> None:
        """Free the other pages, once the audio thread has let go of them."""
        if unwanted := list(self._pages.keys() - wanted - (set() if self.complete else self._fixed)):
            self.table[unwanted] = 0
            retire([self._pages.pop(page) for page in unwanted])

    @property
    def bytes_in_memory(self) -> int:
        """The size of its pages."""
        return len(self._pages) * PAGE_FRAMES * FRAME_BYTES


class Pager:
    """Decides which pages the reels of one tape hold: those round the playhead, the pins and the latest jumps.

    Any thread may call it. `lock` is held for one page at a time, so that a jump never waits for a long fill.
    """

    def __init__(self, tape: Tape, track: Reel, samplerate: int, offline: bool) -> None:
        self._tape, self._samplerate = tape, samplerate
        self._window = OFFLINE_WINDOW_SECONDS if offline else WINDOW_SECONDS
        self.reels: Sequence[Reel] = (track,)
        self.pins: Sequence[float] = ()
        self.lock = threading.RLock()
        self._recent: list[float] = []
        self._filled: object = None

    def _pages_round(self, frame: float, span: tuple[float, float]) -> list[int]:
        """The nearest first."""
        here = max(0, int(frame)) >> PAGE_BITS
        first = max(0, int(frame - span[0] * self._samplerate)) >> PAGE_BITS
        last = max(0, int(frame + span[1] * self._samplerate)) >> PAGE_BITS
        return sorted(range(first, last + 1), key=lambda page: abs(page - here - 0.25))

    def _wanted(self) -> list[int]:
        window = self._pages_round(self._tape.playhead & -PAGE_FRAMES, self._window)
        places = (*self._recent, *self.pins, 0.0)
        pinned = [page for place in places for page in self._pages_round(place * self._samplerate, PIN_SECONDS)]
        return [*window[:8], *pinned, *window[8:]]

    def _load(self, pages: Iterable[int], reels: Sequence[Reel]) -> None:
        for page in pages:
            with self.lock:
                for reel in reels:
                    reel.load(page)

    def fetch(self, seconds: float) -> None:
        """Bring in a place to which the deck is about to jump."""
        with self.lock:
            self._recent = [seconds, *self._recent[: _RECENT_PLACES - 1]]
        self._load(self._pages_round(seconds * self._samplerate, PIN_SECONDS), self.reels)

    def prepare(self, reels: Sequence[Reel]) -> None:
        """Fill reels before they join the tape."""
        self._load(self._wanted(), reels)

    def follow(self) -> None:
        """Bring in what is wanted now, and drop the rest."""
        reels, page = self.reels, self._tape.playhead >> PAGE_BITS
        situation = (page, self.pins, self._recent, reels, reels[0].frames_on_disk, reels[0].complete)
        if situation == self._filled:
            return
        wanted = self._wanted()
        lacking = set().union(*(reel.lacking(wanted) for reel in reels))
        for next_page in filter(lacking.__contains__, wanted):
            self._load([next_page], reels)
            if abs((self._tape.playhead >> PAGE_BITS) - page) > 1:
                return  # it has jumped, and the new place comes first
        with self.lock:
            keep = set(self._wanted())
            for reel in reels:
                reel.keep_only(keep)
        self._filled = situation
