"""The control side of the event ring."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from .._audio.messages import Inbox, Message, MessageRing, make_inbox

RING_MESSAGES = 256
MAX_WAITING = 4096  # beyond the ring, while no callback runs; older commands than these are dropped


class Mailbox:
    """Sends commands to the audio thread, in order, from any thread."""

    def __init__(self) -> None:
        self.nowhere = make_inbox()
        self.ring = MessageRing(messages=tuple(Message(inbox=self.nowhere) for _ in range(RING_MESSAGES)))
        self._waiting: deque[tuple[Inbox, int, float]] = deque(maxlen=MAX_WAITING)
        self._lock = threading.RLock()
        self._batches = 0

    def send(self, inbox: Inbox, command: int, value: float) -> int:
        """Queue a command, and return a ticket for `is_done`."""
        with self._lock:
            self._waiting.append((inbox, command, value))
            ticket = self.ring.written + len(self._waiting)
            self.flush()
            return ticket

    def is_done(self, ticket: int) -> bool:
        """Whether the audio thread has acted on that command."""
        return self.ring.delivered >= ticket

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Commands sent inside reach the audio thread at the same sample."""
        with self._lock:
            self._batches += 1
        try:
            yield
        finally:
            with self._lock:
                self._batches -= 1
                self.flush()

    def flush(self) -> None:
        """Move what waits into the ring, as far as there is room."""
        with self._lock:
            if self._batches or not self._waiting:
                return
            written, limit = self.ring.written, self.ring.delivered + RING_MESSAGES
            while self._waiting and written < limit:
                message = self.ring.messages[written % RING_MESSAGES]
                message.inbox, message.command, message.value = self._waiting.popleft()
                written += 1
            self.ring.written = written
