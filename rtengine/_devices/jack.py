"""The one fact about a JACK server that PortAudio does not pass on."""

import ctypes
from contextlib import suppress

_NO_START_SERVER = 1
_LIBRARIES = ("libjack.so.0", "libjack.0.dylib", "libjack64.dll")


def _library() -> ctypes.CDLL | None:
    for name in _LIBRARIES:
        with suppress(OSError):
            return ctypes.CDLL(name)
    return None


def period_frames() -> int | None:
    """The running server's block size. With a smaller one the callback would run in bursts, and gain nothing."""
    if (jack := _library()) is None:
        return None
    jack.jack_client_open.restype = ctypes.c_void_p
    jack.jack_client_open.argtypes = (ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)
    client = ctypes.c_void_p(jack.jack_client_open(b"rtengine-probe", _NO_START_SERVER, None))
    if not client:
        return None
    try:
        return int(jack.jack_get_buffer_size(client))
    finally:
        jack.jack_client_close(client)
