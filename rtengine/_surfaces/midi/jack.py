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
from .port import QUEUE_MESSAGES, Direction, Port, free_client, make_client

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
        self._clients: list[Any] = []
        self._spares: dict[Direction, list[tuple[Any, bytes]]] = {"in": [], "out": []}
        self._ends: tuple[Any, bytes] | None = None

    def ports(self, to_read: bool) -> list[str]:
        """The MIDI ports that can be read from, or else written to."""
        flags = ctypes.c_ulong(_IS_OUTPUT if to_read else _IS_INPUT)
        found = self._jack.jack_get_ports(self._client, None, b"8 bit raw midi", flags)
        if not found:
            return []
        names = [name.decode(errors="replace") for name in takewhile(bool, (found[index] for index in count()))]
        self._jack.jack_free(found)
        return names

    def _new_client(self, way: Direction) -> tuple[Any, bytes]:
        """A client with one port, and that port's full name."""
        name = f"{self._name}-{len(self._clients) + 1}"
        self._clients.append(client := make_client(self._rtmidi, self._rtmidi.API_UNIX_JACK, way, name))
        client.open_virtual_port(way)
        return client, f"{name}:{way}".encode()

    def _handle(self, name: bytes) -> ctypes.c_void_p:
        return ctypes.c_void_p(self._jack.jack_port_by_name(self._client, name))

    def open(self, way: Direction, name: str) -> Port:
        """Connect to a port. Clients are used again: the server stalls for each one that comes or goes."""
        jack, other = self._jack, name.encode()
        if way == "in" and self._ends is None:
            self._ends = self._new_client("out")
        client, own = spare = self._spares[way].pop() if self._spares[way] else self._new_client(way)

        def close() -> None:
            if way == "in":  # an output stays connected until it is used again, so that its last messages arrive
                jack.jack_port_disconnect(self._client, self._handle(own))
            self._spares[way].append(spare)

        port = Port(client, close, lambda: bool(jack.jack_port_connected_to(self._handle(own), other)))
        jack.jack_port_disconnect(self._client, self._handle(own))
        if way == "in" and self._ends:
            port.read(QUEUE_MESSAGES)
            jack.jack_connect(self._client, self._ends[1], own)
        jack.jack_connect(self._client, *((other, own) if way == "in" else (own, other)))
        return port

    def end_sysex(self) -> None:
        """Make each input hand over what it has held back."""
        if self._ends:
            self._ends[0].send_message((SYSEX_END,))

    def close(self) -> None:
        """Leave the server."""
        for client in self._clients:
            free_client(client)
        self._jack.jack_client_close(self._client)
