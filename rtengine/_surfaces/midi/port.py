"""`Port`: an open MIDI input or output."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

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
    client.delete()


class Port(NamedTuple):
    """`is_connected` is false once it is known to have lost the other end."""

    client: Any
    close: Callable[[], None]
    is_connected: Callable[[], bool] = lambda: True

    def read(self, most: int) -> list[bytes]:
        """What has come in. A callback would be sooner, but on JACK it would make the audio graph wait for Python."""
        messages: list[bytes] = []
        while len(messages) < most and (item := self.client.get_message()):
            data = bytes(item[0])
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
