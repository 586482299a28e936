"""`LoadedTrack`: a file on a deck, from the first page decoded to the last render."""

import math
import threading
import time
from collections.abc import Iterable, Sequence

from .._audio.tape import Stack, Tape
from .._media.decode import Decoder, PathLike
from .._media.pcm import Pcm
from .._media.tags import read_tags
from .._native.state import keep_alive
from .host import Host
from .layering import Layering
from .loading import Loading
from .pager import PIN_SECONDS, Pager
from .render_slot import RenderSlot

POLL_SECONDS = 0.02
_JUMP_WAIT_SECONDS = 2.0  # for a place that is not decoded yet; then the deck waits there in silence


class LoadedTrack:
    """It can play as soon as it is made, and raises Error if the file does not open. Control thread.

    Live, a thread of its own does all that touches the disk. Offline, `tick` does, and waits for it.
    `content_id` is the name under which its cues are stored.
    """

    def __init__(self, host: Host, path: PathLike) -> None:
        self._host = host
        with Decoder(path) as decoder:
            self.path, self.content_id = decoder.path.absolute(), decoder.identity()
        self.title, self.artist = read_tags(self.path)
        self._loading = Loading(host, self.path)
        reel = self._loading.reel
        self.tape = Tape(pages=reel.table, stack=Stack(layers=(), heard=0), frames=self._loading.frames)
        keep_alive(self.tape, reel)
        self._pager = Pager(self.tape, reel, host.samplerate, host.offline)
        self._layering = Layering(host, self.tape, self._pager)
        self._closed = threading.Event()
        self._working = threading.RLock()
        if not host.offline:
            threading.Thread(target=self._keep_up, name="rtengine pager", daemon=True).start()

    @property
    def pcm(self) -> Pcm | None:
        """The whole track at its own rate and channel count, once it is decoded."""
        return self._loading.pcm

    @property
    def seconds(self) -> float:
        """Its length, which until it is decoded is what its header says."""
        complete, decoded = self.tape.complete, self.tape.frames / self._host.samplerate
        return decoded if complete else max(decoded, self._loading.stated_seconds)

    @property
    def bytes_in_memory(self) -> int:
        """The size of its pages and of its layers'."""
        return sum(reel.bytes_in_memory for reel in self._pager.reels)

    def _keep_up(self) -> None:
        complaint = ""
        while not self._closed.wait(0 if self._loading.busy and not complaint else POLL_SECONDS):
            try:
                self._step()
            except Exception as error:  # a disk that fails now may answer next time
                if repr(error) != complaint:
                    self._host.notify("error", f"{self.path.name}: cannot be read from disk just now: {error}")
                complaint = repr(error)
        self._end_work()

    def _step(self) -> None:
        with self._working:
            if self._closed.is_set():
                return
            loading = self._loading
            loading.advance(self.tape.playhead)
            frames, complete = loading.frames, loading.complete
            self._pager.follow()
            self.tape.frames = frames
            self.tape.complete = complete
            self._layering.advance(loading.pcm, loading.problem)

    def _decode_until(self, frame: float, seconds: float = math.inf) -> None:
        give_up = time.monotonic() + seconds
        while self.tape.frames < frame and not (self.tape.complete or self._closed.is_set()):
            if time.monotonic() > give_up:
                return
            if self._host.offline:
                self._loading.wait()
                self._step()
            else:
                time.sleep(POLL_SECONDS / 4)

    def wait_playable(self) -> None:
        """Live it already is. Offline, wait for the whole track."""
        if self._host.offline:
            self._decode_until(math.inf)

    def prefetch(self, seconds: float) -> None:
        """Return once that place is in memory. Live, this waits only briefly for a place that is not decoded yet."""
        limit = math.inf if self._host.offline else _JUMP_WAIT_SECONDS
        self._decode_until((seconds + PIN_SECONDS[1]) * self._host.samplerate, limit)
        self._pager.fetch(min(seconds, self.seconds))

    def pin(self, seconds: Iterable[float]) -> None:
        """Keep these places in memory, in the stead of those pinned before."""
        self._pager.pins = sorted({float(place) for place in seconds if math.isfinite(place)})

    def set_slots(self, slots: Sequence[RenderSlot]) -> None:
        """Render these effects, each on what the ones before it make, and fade to the result."""
        self._layering.set_slots(slots)

    def tick(self) -> None:
        """Offline, wait for the track, its renders and its pages."""
        if self._host.offline:
            self.wait_playable()
            self._step()
            while self._layering.wait() and not self._closed.is_set():
                self._step()

    def close(self) -> None:
        """End its background work. What is in memory can be played for as long as the tape is held."""
        self._closed.set()
        self.set_slots(())
        if self._host.offline:  # live, its thread does this, so that a disk which hangs holds nothing else up
            self._end_work()

    def _end_work(self) -> None:
        with self._working:
            self._loading.close()
            self._layering.close()
