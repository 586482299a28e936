"""`Port`: an open MIDI input or output."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from .messages import SYSEX_END

QUEUE_MESSAGES = 32768

Direction = Literal["in", "out"]

_WHOLE_MESSAGE = re.compile(rb"[\x80-\xbf\xe0-\xef\xf2][\x00-\x7f]{2}|[\xf8-\xfc]")


def make_client(rtmidi: Any, api: int, way: Direction, name: str, queue: int = QUEUE_MESSAGES) -> Any:
    """An RtMidi client with no port yet."""
    if way == "out":
        return rtmidi.MidiOut(api, name)
    client = rtmidi.MidiIn(api, name, queue)
    client.ignore_types(sysex=False, timing=False, active_sense=True)
    return client


def free_client(client: Any) -> None:
    """Free it now. The garbage collector might keep it, and a system has few."""
    with suppress(Exception):
        client.close_port()
        client.delete()  # not after a failure: on Windows it would free the same buffers again


@dataclass
class Port:
    """`is_connected` is false once it is known to have lost the other end.

    Inputs are polled. A callback would need the GIL on the system's thread: JACK's audio graph would wait for Python,
    and on ALSA and Windows, closing a port would deadlock with a message that is coming in.
    """

    client: Any
    close: Callable[[], None]
    is_connected: Callable[[], bool]
    _next: tuple[list[int], float] | None = None

    def has_news(self) -> bool:
        """Whether something has come in."""
        self._next = self._next or self.client.get_message()
        return self._next is not None

    def read(self, most: int) -> list[bytes]:
        """What has come in."""
        messages: list[bytes] = []
        while len(messages) < most and (item := self._next or self.client.get_message()):
            self._next, data = None, bytes(item[0])
            if len(data) > 3:  # SysEx means nothing here, but one that never ended has swallowed what came after it
                messages += _WHOLE_MESSAGE.findall(data)
            elif data and data[0] != SYSEX_END:
                messages.append(data)
        return messages

    def send(self, messages: list[bytes]) -> None:
        """Send, or else drop: a port that fails is about to vanish from the list."""
        for message in messages:
            with suppress(Exception):
                self.client.send_message(message)
