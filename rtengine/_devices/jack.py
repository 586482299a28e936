"""What PortAudio does not tell of a JACK server: its block size, and whether it is still there."""

import ctypes
from contextlib import suppress

_NO_START_SERVER = 1
_LIBRARIES = ("libjack.so.0", "libjack.0.dylib", "libjack64.dll")


class Witness:
    """A client with no ports, which lives and dies with the server that was running when it was made.

    Once that has gone, drop it before anything opens another client: JACK then frees the dead ones.
    """

    def __init__(self, library: ctypes.CDLL, client: ctypes.c_void_p) -> None:
        self._jack, self._client = library, client
        library.jack_get_client_name.restype = ctypes.c_char_p
        library.jack_get_uuid_for_client_name.restype = ctypes.c_void_p
        self._name = library.jack_get_client_name(client)

    @property
    def period(self) -> int:
        """The server's block size. With a smaller one the callback would run in bursts, and gain nothing."""
        return int(self._jack.jack_get_buffer_size(self._client))

    def is_answered(self) -> bool:
        """Whether its server still answers."""
        answer = self._jack.jack_get_uuid_for_client_name(self._client, self._name)
        self._jack.jack_free(ctypes.c_void_p(answer))
        return bool(answer)

    def close(self) -> None:
        """Leave a server that still answers."""
        self._jack.jack_client_close(self._client)


def witness() -> Witness | None:
    """None with no JACK library or no server."""
    for name in _LIBRARIES:
        with suppress(OSError):
            library = ctypes.CDLL(name)
            library.jack_client_open.restype = ctypes.c_void_p
            library.jack_client_open.argtypes = (ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)
            client = library.jack_client_open(b"rtengine-witness", _NO_START_SERVER, None)
            return Witness(library, ctypes.c_void_p(client)) if client else None
    return None
