"""What the engine and the MIDI process say to each other, and the pipe that carries it without blocking either."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from .binding import Map
from .clock import Beat
from .controller import Outcome
from .exchange import Slot


class Assignment(NamedTuple):
    """What to do with one input: its map, the output for its feedback, and whether to follow its clock."""

    map: Map
    output: str | None = None
    clock: bool = False


@dataclass
class Plan:
    """All that the MIDI process should be doing. It sends events only while the engine is `listening`."""

    inputs: dict[str, Assignment] = field(default_factory=dict)
    clock_outputs: tuple[str, ...] = ()
    slots: dict[str, Slot] = field(default_factory=dict)
    listening: bool = False
    muted: bool = False


class Event(NamedTuple):
    """A message, when it came on the system's clock, and what it did."""

    time: float
    port: str
    data: bytes
    outcomes: tuple[Outcome, ...] = ()
    shifted: bool = False
    bound: bool = False
    muted: bool = False


@dataclass
class Report:
    """The MIDI process's state. The next is sent only after a Receipt, so that none can pile up."""

    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    problem: str | None = None
    failures: tuple[str, ...] = ()  # why each port that would not open did not
    counts: dict[str, int] = field(default_factory=dict)  # of messages, for each open input
    open_outputs: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    lost_events: int = 0
    muted: bool = False
    knobs: dict[str, float] = field(default_factory=dict)
    held: dict[str, float] = field(default_factory=dict)
    clock: Beat | None = None


class Receipt(NamedTuple):
    """The engine's answer to a Report, with the sync leader's beat for the clock."""

    leader: Beat | None


class Link:
    """One end of the pipe. None in `inbox` means that the other end has gone; sending None closes this one."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], prepare: Callable[[], object] = lambda: None) -> None:
        self.inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[Any] = SimpleQueue()
        self.send = self._outbox.put
        self._prepare = prepare
        for work, file in ((self._read, incoming), (self._write, outgoing)):
            threading.Thread(target=work, args=(file,), name="rtengine MIDI link", daemon=True).start()

    def _read(self, file: IO[bytes]) -> None:
        self._prepare()
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError), file:
                while True:
                    self.inbox.put(pickle.load(file))
        finally:
            self.inbox.put(None)

    def _write(self, file: IO[bytes]) -> None:
        self._prepare()
        with suppress(OSError), file:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, file)
                file.flush()
