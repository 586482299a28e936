"""`Lane`: a round trip through one rack process, and the thread that keeps that process alive."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from .._audio.remote import Knobs, Panel
from .._audio.remote_link import ANSWERED, OUTDATED, RUNNING, SENT, VALID_FROM, VALUE_CELLS
from .._engine.host import Host
from .._engine.kernel_slot import MAX_LATENCY_SECONDS
from .._errors import Error
from .child import BAD_SAMPLES, Child
from .lateness import Lateness, Look
from .part import Order
from .wiring import Wiring

if TYPE_CHECKING:
    from .slot import RemoteSlot

WATCH_SECONDS = 0.05
CALM_SECONDS = 1.0  # between looks at a live rack that is on time; housekeeping stirs the watcher sooner
HUNG_SECONDS = 1.5
HUNG_SECONDS_OFFLINE = 20.0
_EDIT_SECONDS = 5.0
MAX_RACK_BLOCKS = 32
_LONGEST_TRIP_SECONDS = 0.1  # to which the round trip may grow by itself


class Lane:
    """Plays `slots` in series, `latency` frames late. Raises Error if one of them cannot be played."""

    def __init__(self, host: Host, slots: Sequence["RemoteSlot"]) -> None:
        self._host = host
        self._wiring = Wiring(host)
        self._header = self._wiring.link.header.data
        self._firsts: dict[RemoteSlot, int] = {}
        self._cells_used = 0
        self._take_on(slots)
        self._lock = threading.Lock()  # held to talk to the process, or to replace it
        self._ending, self._stirred = threading.Event(), threading.Event()
        self._done: Callable[[], bool] | None = None
        self._late_counted = 0
        self._lateness = Lateness()
        self._warned = False
        try:
            self._latencies = self._launch()
        except Error as error:
            raise Error(f"{', '.join(slot.name for slot in self._suspects(self._header[RUNNING]))}: {error}") from None
        for slot, latency in zip(slots, self._latencies):
            slot.latency = latency
        self.latency = self._wiring.round_trip + sum(self._latencies)
        self.port = self._wiring.make_port(self._panel(), self.latency)
        self._watcher = threading.Thread(target=self._watch, name="rtengine rack watch", daemon=True)
        self._watcher.start()

    def _take_on(self, slots: Sequence["RemoteSlot"]) -> None:
        """Give each new slot its place in the shared table."""
        for slot in slots:
            if slot not in self._firsts:
                first, self._cells_used = self._cells_used, self._cells_used + len(slot.targets)
                if self._cells_used > VALUE_CELLS:
                    raise Error(f"neighbouring plugins may have {VALUE_CELLS} parameters in all; remove one")
                self._firsts[slot] = first
                self._wiring.link.values[first : self._cells_used] = slot.targets
        self._firsts = {slot: self._firsts[slot] for slot in slots}
        self.slots, self._editions = list(slots), [slot.edition for slot in slots]

    def _panel(self) -> Panel:
        return Panel(plugins=tuple(Knobs(targets=slot.targets, first=first) for slot, first in self._firsts.items()))

    def _orders(self) -> list[Order]:
        values = self._wiring.link.values
        return [slot.order(first, values[first:][: len(slot.targets)].tolist()) for slot, first in self._firsts.items()]

    def _launch(self) -> list[int]:
        self._header[RUNNING] = self._header[OUTDATED] = 0
        self._child = child = Child(self._wiring.handles)
        try:
            latencies: list[int] = child.ask("start", self._wiring.start, self._orders())
            if sum(latencies) > MAX_LATENCY_SECONDS * self._host.samplerate:
                raise Error(f"the latency is over {MAX_LATENCY_SECONDS:g} s; turn its look-ahead down")
        except BaseException:
            child.close()
            raise
        return latencies

    def plays(self, slots: Sequence["RemoteSlot"]) -> bool:
        """Whether it plays just these, as they are now set up."""
        return list(slots) == self.slots and [slot.edition for slot in slots] == self._editions

    def can_become(self, slots: Sequence["RemoteSlot"]) -> bool:
        """Whether adding and removing quick plugins is all that it takes."""
        kept = [(slot, edition) for slot, edition in zip(self.slots, self._editions) if slot in slots]
        changing = set(slots) ^ set(self.slots)
        return (
            kept == [(slot, slot.edition) for slot in slots if slot not in changing]
            and not any(slot.part.slow for slot in changing)
            and self._cells_used + sum(len(slot.targets) for slot in changing) <= VALUE_CELLS
            and not self.ended
        )

    def edit(self, slots: Sequence["RemoteSlot"], fade: bool) -> bool:
        """Add and remove plugins while the others play on. False if that takes a new lane."""
        if not (self.can_become(slots) and self._lock.acquire(timeout=WATCH_SECONDS)):
            return False
        try:
            self._take_on(slots)
            self._latencies = [slot.latency for slot in slots]
            self._child.ask("arrange", self._orders(), fade, seconds=_EDIT_SECONDS)
        except Error:
            self._child.kill()  # the watcher starts another, with the new plugins
        finally:
            self.port.panel = self._panel()
            self._lock.release()
        return True

    def tend(self) -> None:
        """Housekeeping. A render does not go on while the process is being replaced."""
        while self._host.offline and not self.port.alive and self._watcher.is_alive():
            time.sleep(0.005)
        late = self.port.late_blocks
        if late == self._late_counted:
            return
        if self._dry:
            self._stirred.set()
        if not all(slot.given_up for slot in self.slots):
            self._host.late_rack_blocks += late - self._late_counted
        self._late_counted = late

    @property
    def _dry(self) -> bool:
        cover = self.port.cover
        return cover.wet < cover.fade

    @property
    def outdated(self) -> int:
        """The key of a slot whose latency has changed, or 0."""
        return self._header[OUTDATED]

    def end_when(self, done: Callable[[], bool]) -> None:
        """End the process once `done()`."""
        self._done = done
        self._stirred.set()

    @property
    def ended(self) -> bool:
        """Whether it has no process, and will start none."""
        return not self._watcher.is_alive()

    def let_go(self) -> None:
        """End the process if every slot is closed, unless it is fading out."""
        if self._done is None and all(slot.closed for slot in self.slots):
            self.close()

    def close(self) -> None:
        """End the process now."""
        self._ending.set()
        self._stirred.set()
        while self._watcher.is_alive():
            self._child.kill()
            self._watcher.join(WATCH_SECONDS)
        self.tend()

    def _watch(self) -> None:
        sent, answered, stuck = 0, -1, 0
        patience = (HUNG_SECONDS_OFFLINE if self._host.offline else HUNG_SECONDS) / WATCH_SECONDS
        try:
            while self._pause(calm=not (self._host.offline or self._done or stuck or self._lateness.looks)):
                sent_before, answered_before = sent, answered
                sent, answered = self._header[SENT], self._header[ANSWERED]
                busy = sent - answered >= self._wiring.link.shape.quantum
                stuck = stuck + 1 if busy and answered == answered_before else 0
                if self._child.status is not None or stuck >= patience:
                    stuck = 0
                    with self._lock:
                        if not self._recover():
                            return
                elif not self._host.offline:
                    self._look_for_lateness(moving=sent != sent_before, busy=busy)
        finally:
            self._stop()

    def _pause(self, calm: bool) -> bool:
        """Wait until it is time for the next look. False if the lane is to end."""
        if calm:
            self._stirred.wait(CALM_SECONDS)
        else:
            self._ending.wait(WATCH_SECONDS)
        self._stirred.clear()
        return not (self._ending.is_set() or (self._done and self._done()))

    def _stop(self) -> None:
        self._child.close()
        self.port.alive = 0
        self._wiring.answer.ring()

    def _suspects(self, key: int) -> list["RemoteSlot"]:
        """The plugin with this key or, if there is none, all of them."""
        playing = [slot for slot in self.slots if not slot.given_up]
        return [slot for slot in playing if slot.key == key] or playing

    def _recover(self) -> bool:
        """Replace a process that has died or hung. False if no plugin is left to play."""
        status = self._child.status
        fault = "hung" if status is None else "gave NaN or a blast" if status == BAD_SAMPLES else "crashed"
        self._stop()
        while not self._ending.is_set() and (suspects := self._suspects(self._header[RUNNING])):
            for slot in suspects:
                slot.blame(fault)
            if all(slot.given_up for slot in self.slots):
                break
            try:
                latencies = self._launch()
            except Error:
                fault = "did not load again"
                continue
            for slot, before, now in zip(self.slots, self._latencies, latencies):
                if before != now:
                    slot.needs_new_lane = True
            self._lateness.looks.clear()
            self.port.alive = 1
            return True
        return False

    def _look_for_lateness(self, moving: bool, busy: bool) -> None:
        """Name a plugin that is too slow, once. Give a rack that is late for any other reason more time."""
        filling = self.port.sent - self._wiring.round_trip < self._header[VALID_FROM]  # its latency, after a restart
        dry = self._dry and moving and (busy or not filling)
        verdict = self._lateness.judge(Look(dry, busy, self._header[RUNNING]))
        if not verdict or self._warned or self._done:
            return
        self._warned = True
        host, blocks = self._host, 2 * self._wiring.rack_blocks
        if (
            verdict.slow
            or blocks > MAX_RACK_BLOCKS
            or blocks * host.blocksize > _LONGEST_TRIP_SECONDS * host.samplerate
        ):
            names = ", ".join(slot.title for slot in self._suspects(verdict.culprit))
            host.notify("warning", f"{names} is too slow, so its rack plays dry; raise the block size, or remove it")
            return
        if blocks > host.rack_blocks:
            host.rack_blocks = blocks
            host.notify("warning", f"racks keep being late, so rack_blocks is now {blocks}; set that from the start")
        self.slots[0].needs_new_lane = True
