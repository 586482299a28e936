"""What RtMidi's JACK back end lacks, made up for through the JACK library that it has loaded.

It does not notice the server's end, and may then spin for ever. It does not notice a lost connection, as when a port
goes and comes back under the same name. After a SysEx with no end it holds back all that follows, until an end comes.
And it can list ports only through an active client, for which the audio graph would wait in every block.
"""

import ctypes
from itertools import count, takewhile
from typing import Any

from ..._platform import exit_function
from .messages import SYSEX_END

SERVER_GONE = 75  # the exit status

_NO_START_SERVER = 1
_IS_INPUT, _IS_OUTPUT = 1, 2


class Jack:
    """A client that takes no part in the graph. It ends this process when the server goes.

    Making one raises AttributeError or OSError if there is no server, or the library is out of reach.
    """

    def __init__(self, rtmidi: Any, name: str) -> None:
        self._rtmidi, self._name = rtmidi, name
        self._jack = jack = ctypes.CDLL(rtmidi._rtmidi.__file__)  # its wheel has a copy of its own
        jack.jack_client_open.restype = jack.jack_port_by_name.restype = ctypes.c_void_p
        jack.jack_get_ports.restype = ctypes.POINTER(ctypes.c_char_p)
        self._client = ctypes.c_void_p(jack.jack_client_open(name.encode(), _NO_START_SERVER, None))
        if not self._client:
            raise OSError("no JACK server")
        jack.jack_on_shutdown(self._client, ctypes.c_void_p(exit_function()), ctypes.c_void_p(SERVER_GONE))
        self._ends: Any = None

    def ports(self, to_read: bool) -> list[str]:
        """The MIDI ports that can be read from, or else written to."""
        flags = ctypes.c_ulong(_IS_OUTPUT if to_read else _IS_INPUT)
        found = self._jack.jack_get_ports(self._client, None, b"8 bit raw midi", flags)
        if not found:
            return []
        names = [name.decode(errors="replace") for name in takewhile(bool, (found[index] for index in count()))]
        self._jack.jack_free(found)
        return names

    def is_connected(self, own: str, other: str) -> bool:
        """Whether two ports are joined."""
        port = ctypes.c_void_p(self._jack.jack_port_by_name(self._client, own.encode()))
        return bool(port and self._jack.jack_port_connected_to(port, other.encode()))

    def guard(self, own_input: str) -> None:
        """Let `end_sysex` reach an input."""
        if self._ends is None:
            self._ends = self._rtmidi.MidiOut(self._rtmidi.API_UNIX_JACK, f"{self._name}-ends")
            self._ends.open_virtual_port("out")
        self._jack.jack_connect(self._client, f"{self._name}-ends:out".encode(), own_input.encode())

    def end_sysex(self) -> None:
        """Make each guarded input hand over what it has held back."""
        if self._ends is not None:
            self._ends.send_message((SYSEX_END,))

    def close(self) -> None:
        """Leave the server."""
        if self._ends is not None:
            self._ends.delete()
        self._jack.jack_client_close(self._client)
