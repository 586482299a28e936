"""Three things that RtMidi's JACK back end lacks, made up for through the JACK library that it has loaded.

It does not notice the server's end, and may then spin for ever. It does not notice a lost connection, as when a port
goes and comes back under the same name. After a SysEx with no end it holds back all that follows, until an end comes.
"""

import ctypes
from typing import Any

from ..._platform import exit_function
from .messages import SYSEX_END

SERVER_GONE = 75  # the exit status

_NO_START_SERVER = 1


class JackWatch:
    """Ends this process when the server goes. Raises AttributeError or OSError where the library is out of reach."""

    def __init__(self, rtmidi: Any, name: str) -> None:
        self._jack = jack = ctypes.CDLL(rtmidi._rtmidi.__file__)  # its wheel has a copy of its own
        jack.jack_client_open.restype = jack.jack_port_by_name.restype = ctypes.c_void_p
        self._client = ctypes.c_void_p(jack.jack_client_open(f"{name}-watch".encode(), _NO_START_SERVER, None))
        if not self._client:
            raise OSError("no JACK server")
        jack.jack_on_shutdown(self._client, ctypes.c_void_p(exit_function()), ctypes.c_void_p(SERVER_GONE))
        self._ends = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, f"{name}-ends")
        self._ends.open_virtual_port("out")
        self._ends_port = f"{name}-ends:out".encode()

    def is_connected(self, own: str, other: str) -> bool:
        """Whether two ports are joined."""
        port = ctypes.c_void_p(self._jack.jack_port_by_name(self._client, own.encode()))
        return bool(port and self._jack.jack_port_connected_to(port, other.encode()))

    def guard(self, own_input: str) -> None:
        """Let `end_sysex` reach an input."""
        self._jack.jack_connect(self._client, self._ends_port, own_input.encode())

    def end_sysex(self) -> None:
        """Make each guarded input hand over what it has held back."""
        self._ends.send_message((SYSEX_END,))

    def close(self) -> None:
        """Leave the server."""
        self._ends.delete()
        self._jack.jack_client_close(self._client)
