"""Gets a file onto a reel: its first seconds at once, here, and the whole of it from a worker."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._audio.tape import PAGE_FRAMES
from .._errors import Error
from .._media.convert import Samples, reblock
from .._media.decode import MAX_HOURS, Decoder
from .._media.pcm import Pcm, bytes_for
from .._media.scratch import Scratch
from .._queue.deck_jobs import TAPE_FILE, decode_for_deck, for_tape
from .._queue.queue import Crashed, Job, Priority, shared_queue
from .host import Host
from .pager import FRAME_BYTES, WINDOW_SECONDS, Reel

HEAD_SECONDS = 4.0  # decoded before the track can play: enough to go on with while a worker starts
_HEAD_BUDGET_SECONDS = 0.05  # more is decoded within this time, since a busy Python may hold the pager up
LEAD_SECONDS = 8.0  # decoded here, ahead of the playhead, for as long as the worker has not got that far
MOST_BYTES_IN_MEMORY = 2**30
_PAGES_PER_STEP = 32


class Loading:
    """One file's way onto `reel`. `frames` can be played so far; `pcm` is there once a worker has decoded it all.

    The file stays open here until then. If the worker fails (no room on any disk, the file deleted), the rest is
    decoded from here into memory, so that the track still plays. After the constructor, only one thread may call it.
    """

    def __init__(self, host: Host, path: Path) -> None:
        self._host, self._path = host, path
        self._decoder = Decoder(path)
        own_rate, channels, stated = self._decoder.info
        self.stated_seconds = stated / own_rate if stated <= MAX_HOURS * 3600 * own_rate else 0.0
        self.reel = Reel(MAX_HOURS * 3600 * host.samplerate)
        self.pcm: Pcm | None = None
        self.problem: str | None = None  # why there will be no `pcm`
        self.frames, self.complete = 0, False
        self._in_memory = 0
        self._pages: Iterator[Samples] = reblock(
            for_tape(self._decoder.blocks(), own_rate, host.samplerate), PAGE_FRAMES
        )
        self._job: Job | None = None
        self._decoded_here = False
        self._decode_head()
        size = bytes_for(self.stated_seconds, host.samplerate, 2)
        if (own_rate, channels) != (host.samplerate, 2):
            size += bytes_for(self.stated_seconds, own_rate, channels)
        self._start_worker(size)

    def _decode_head(self) -> None:
        stop, rate = time.monotonic() + _HEAD_BUDGET_SECONDS, self._host.samplerate
        self._decode_here(round(HEAD_SECONDS * rate))
        while time.monotonic() < stop and self._in_memory < WINDOW_SECONDS[1] * rate and not self._decoded_here:
            self._decode_here(self._in_memory + 1)

    def _start_worker(self, size: int) -> None:
        try:
            self._scratch = Scratch(size)
            file = self._scratch.folder / TAPE_FILE
            file.touch()
            self.reel.read_from(file, self._scratch, complete=False)
            arguments = (self._path, self._host.samplerate, self._scratch.folder)
            self._job = shared_queue().submit(decode_for_deck, *arguments, priority=Priority.DECODE)
        except (Error, OSError) as error:
            self._do_without_worker(error)

    def _do_without_worker(self, error: Exception) -> None:
        self.problem = str(error)
        self._host.notify("warning", f"{self._path.name} plays from memory, without analysis or renders: {error}")

    def _decode_here(self, until: int) -> None:
        while not self._decoded_here and self._in_memory < until:
            block = None
            with suppress(Error):  # past the longest track
                block = next(self._pages, None)
            if block is not None:
                self.reel.fix(self._in_memory // PAGE_FRAMES, block)
                self._in_memory += block.shape[1]
            self._decoded_here = block is None or block.shape[1] < PAGE_FRAMES
        self.frames = max(self.frames, self._in_memory)

    @property
    def busy(self) -> bool:
        """Whether `advance` has work of its own to go on with at once."""
        return not (self._job or self.complete)

    def advance(self, playhead: int) -> None:
        """Take what has been decoded since the last call."""
        if self._job and self._job.done():
            self._take_result(self._job)
            self._job = None
        if self.complete:
            return
        self.frames = max(self.frames, self.reel.frames_on_disk)
        lead = round(LEAD_SECONDS * self._host.samplerate)
        if not self._job:
            self._decode_here(self._in_memory + _PAGES_PER_STEP * PAGE_FRAMES)
            if self._decoded_here:
                self._finish(self._decoder.warning)
            elif self._in_memory * FRAME_BYTES >= MOST_BYTES_IN_MEMORY:
                minutes = self.frames / self._host.samplerate / 60
                self._finish(f"{self._path.name}: only {minutes:.0f} minutes fit in memory; free some disk space")
        elif playhead <= self._in_memory == self.frames:
            self._decode_here(playhead + lead)

    def wait(self) -> None:
        """Give the worker a moment."""
        if job := self._job:
            job.wait(0.005)

    def _take_result(self, job: Job) -> None:
        try:
            original, tape, warning = job.result()
        except Crashed as error:  # what brought two workers down must not be decoded in the process that plays
            self.problem, self.frames = str(error), max(self.frames, self.reel.frames_on_disk)
            self._finish(f"{self._path.name}: only {self.frames / self._host.samplerate:.0f} s can be played: {error}")
            return
        except Error as error:
            self._do_without_worker(error)
            return
        self.reel.complete, self.frames = True, tape.frames
        self.pcm = replace(original, scratch=self._scratch)
        self._finish(warning)

    def _finish(self, warning: str | None) -> None:
        self.complete = True
        self._decoder.close()
        if warning:
            self._host.notify("warning", warning)

    def close(self) -> None:
        """Stop decoding."""
        if self._job:
            self._job.cancel()
        self._job, self.complete = None, True
        self._decoder.close()
