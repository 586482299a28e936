"""What every part of one engine shares."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from .mailbox import Mailbox

TICK_SECONDS = 0.05  # between two rounds of housekeeping

Level = Literal["info", "warning", "error"]

_log = logging.getLogger("rtengine")
_numbers = count(1)


class Notice(NamedTuple):
    """Something that the user should know. `number` only ever goes up."""

    number: int
    time: float
    level: Level
    text: str


@dataclass
class Host:
    """The engine as its parts see it.

    `offline` means that no clock is running: a part that would carry on without a result must wait for it instead.
    `mono` says that both channels of every source are the same.
    `now()` is the engine's clock in frames. `rebuild()` asks for a new graph, after a change of latency or of kernel.
    `running()` says whether a clock is calling back. `lock` is held for housekeeping and for changes to the graph.
    """

    samplerate: int
    blocksize: int
    offline: bool = False
    mono: bool = False
    now: Callable[[], int] = lambda: 0
    rebuild: Callable[[], None] = lambda: None
    running: Callable[[], bool] = lambda: False
    rack_blocks: int = 2
    late_rack_blocks: int = 0
    lock: threading.RLock = field(default_factory=threading.RLock)
    _staggers: Iterator[int] = field(default_factory=count)
    mailbox: Mailbox = field(default_factory=Mailbox)
    notices: deque[Notice] = field(default_factory=lambda: deque(maxlen=200))

    def next_stagger(self) -> float:
        """0, 1/2, 1/4, 3/4, ...: each falls in the widest gap that the earlier ones left."""
        return int(f"{next(self._staggers) % 256:08b}"[::-1], 2) / 256

    def notify(self, level: Level, text: str) -> None:
        """Tell the user, in the terminal and on the page. Any thread."""
        self.notices.append(Notice(next(_numbers), time.time(), level, text))
        _log.log(logging.getLevelNamesMapping()[level.upper()], "%s", text)
