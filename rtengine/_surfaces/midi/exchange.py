"""The memory that the engine and the MIDI process share, and the MIDI process's view of the controls through it."""

import mmap
from collections import deque
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ..._audio.surface import DELIVERED, WRITTEN
from ..._declare.params import Param
from ..._engine.controls import Control
from ..._native.sharing import fence

MAX_SLOTS = 8192
RING_CHANGES = 512
MAX_BACKLOG = 4096
MIRRORED = 2  # a ring's third counter: `values` shows the effect of this many changes
BYTES = 8 * (MAX_SLOTS + 2 * (2 * RING_CHANGES + 8))

Lane = Literal["audio", "python"]


class Slot(NamedTuple):
    """A control's place in the exchange, and which thread makes its changes. A meter has no lane."""

    number: int
    param: Param
    lane: Lane | None


class Ring:
    """Changes on their way to the engine, as (slot, value)."""

    def __init__(self, words: np.ndarray) -> None:
        self.slots, values, self.counters = np.split(words, (RING_CHANGES, 2 * RING_CHANGES))
        self.values = values.view(np.float64)

    def take(self) -> list[tuple[int, float]]:
        """Empty the ring, from Python."""
        first, end = self.counters.item(DELIVERED), self.counters.item(WRITTEN)
        fence()
        places = [position % RING_CHANGES for position in range(first, end)]
        changes = [(self.slots.item(place), self.values.item(place)) for place in places]
        if changes:
            fence()
            self.counters[DELIVERED] = end
        return changes


class Exchange:
    """`values` mirrors the controls, by slot. The engine writes it, and the MIDI process writes the rings."""

    def __init__(self, memory: mmap.mmap) -> None:
        words = np.frombuffer(memory, np.int64, BYTES // 8)
        self.values = words[:MAX_SLOTS].view(np.float64)
        audio, python = np.split(words[MAX_SLOTS:], 2)
        self.rings: dict[Lane, Ring] = {"audio": Ring(audio), "python": Ring(python)}


class _Sender:
    """Fills one ring. What does not fit waits, merged so that a flood stays small and the last value wins."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.backlog: deque[list] = deque()  # of [slot, value]
        self._latest: dict[int, tuple[list, int]] = {}  # each slot's newest change, and its ticket
        self._tickets = ring.counters.item(WRITTEN)

    def send(self, slot: Slot, value: float) -> int:
        """Queue a change, and return what the MIRRORED counter will be once it shows."""
        change, ticket = self._latest.get(slot.number, ([], 0))
        kind, queued = slot.param.kind, len(self.backlog)
        # Presses must not merge, nor a jog's steps across a touch of the platter, unless there is no room.
        merges = kind == "slider" or queued >= MAX_BACKLOG or (kind == "delta" and ticket == self._tickets)
        if merges and ticket > self._tickets - queued:
            change[1] = slot.param.snap(change[1] + value) if kind == "delta" else value
            return ticket
        self._tickets += 1
        self.backlog.append([slot.number, value])
        self._latest[slot.number] = (self.backlog[-1], self._tickets)
        return self._tickets

    def flush(self) -> bool:
        """Move what waits into the ring, and say whether anything moved."""
        if not self.backlog:
            return False
        ring = self.ring
        first = written = ring.counters.item(WRITTEN)
        limit = ring.counters.item(DELIVERED) + RING_CHANGES
        while self.backlog and written < limit:
            ring.slots[written % RING_CHANGES], ring.values[written % RING_CHANGES] = self.backlog.popleft()
            written += 1
        fence()
        ring.counters[WRITTEN] = written
        return written > first


class RemoteControls:
    """The engine's controls as the MIDI process has them. A value reads as sent until the mirror shows it.

    A button does not: a hot cue, say, stays lit when it is released.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._values = exchange.values
        self._senders = {lane: _Sender(ring) for lane, ring in exchange.rings.items()}
        self._made: dict[Slot, Control] = {}
        self._controls: dict[str, Control] = {}
        self.find = self._controls.get

    def use(self, slots: Mapping[str, Slot]) -> None:
        """Follow the engine's table. A control that is as it was stays the same object."""
        self._made = {slot: self._made.get(slot) or self._control(slot) for slot in slots.values()}
        self._controls.clear()
        self._controls.update({address: self._made[slot] for address, slot in slots.items()})

    def _control(self, slot: Slot) -> Control:
        if slot.lane is None:
            return Control(slot.param, lambda: self._values.item(slot.number))
        sender, ticket, sent = self._senders[slot.lane], 0, 0.0

        def read() -> float:
            is_on_its_way = sender.ring.counters.item(MIRRORED) < ticket
            return sent if is_on_its_way and slot.param.kind != "button" else self._values.item(slot.number)

        def write(value: float) -> None:
            nonlocal ticket, sent
            ticket, sent = sender.send(slot, value), value

        return Control(slot.param, read, write)

    @property
    def has_backlog(self) -> bool:
        """Whether changes wait for room in a ring."""
        return any(sender.backlog for sender in self._senders.values())

    def flush(self) -> bool:
        """Publish the changes so far, and say whether the engine's Python has some to make."""
        self._senders["audio"].flush()
        return self._senders["python"].flush()
