"""What every part of one engine shares."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Literal, NamedTuple

from .mailbox import Mailbox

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
    """

    samplerate: int
    blocksize: int
    offline: bool = False
    mono: bool = False
    now: Callable[[], int] = lambda: 0
    rebuild: Callable[[], None] = lambda: None
    mailbox: Mailbox = field(default_factory=Mailbox)
    notices: deque[Notice] = field(default_factory=lambda: deque(maxlen=200))

    def notify(self, level: Level, text: str) -> None:
        """Tell the user, in the terminal and on the page. Any thread."""
        self.notices.append(Notice(next(_numbers), time.time(), level, text))
        _log.log(logging.getLevelNamesMapping()[level.upper()], "%s", text)
