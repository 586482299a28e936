"""Keeps the PortAudio library usable: loads it, restarts it, and replaces a copy that is stuck. Not thread-safe.

It uses sounddevice's private names, as `portaudio` does.
"""

import atexit
import ctypes
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .._platform import library_file, may_raise_priority
from . import jack
from .device import NoSoundCard

ALSA, JACK, WASAPI = "ALSA", "JACK Audio Connection Kit", "Windows WASAPI"

_witnesses: list[jack.Witness] = []  # one, while PortAudio is a client of JACK
_replaced: list[Any] = []  # copies of the C library; the first is the installed one


@cache
def _sounddevice() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError with no library; its own PortAudioError if that will not start
        raise NoSoundCard(
            f"PortAudio is not available ({error}); install it (on Debian: libportaudio2), or use --device null"
        ) from None
    _meet_hosts(sounddevice)
    atexit.register(_before_exit)  # it runs before sounddevice's own handler
    return sounddevice


def ready() -> Any:
    """sounddevice, started again if it was stopped or its JACK server has gone."""
    sounddevice = _sounddevice()
    if not sounddevice._initialized or not all(witness.is_answered() for witness in _witnesses):
        rescan()
    return sounddevice


def rescan() -> None:
    """Look for devices again. PortAudio lists them only as it starts, and this ends every open stream."""
    sounddevice = _sounddevice()
    if _dismiss_witness() and sounddevice._initialized:
        abandon(sounddevice._lib)
    try:
        if sounddevice._initialized:
            sounddevice._terminate()
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise NoSoundCard(f"PortAudio does not start: {error}") from None
    _meet_hosts(sounddevice)


def abandon(c_library: Any) -> None:
    """Leave a copy of the C library that cannot be shut down. If it is the one in use, a fresh copy takes over."""
    sounddevice = _sounddevice()
    if c_library is not sounddevice._lib:
        return
    _replaced.append(c_library)
    sounddevice._initialized = 0  # or its exit handler would wait for the stream
    try:
        with tempfile.TemporaryDirectory(prefix="rtengine-", ignore_cleanup_errors=True) as folder:
            sounddevice._lib = sounddevice._ffi.dlopen(str(shutil.copy(_file_of(_replaced[0]), Path(folder))))
    except OSError as error:
        raise NoSoundCard(f"PortAudio cannot be restarted ({error}); use `rtengine play --resume`") from None


def ask_alsa_for_priority(stream: Any) -> None:
    """Before an ALSA stream starts. PortAudio gives its thread real-time priority only if asked."""
    sounddevice = _sounddevice()
    if may_raise_priority():  # PortAudio may take a refusal for an internal error
        pointer = ctypes.c_void_p(int(sounddevice._ffi.cast("uintptr_t", stream._ptr)))
        ctypes.CDLL(_file_of(sounddevice._lib)).PaAlsa_EnableRealtimeScheduling(pointer, 1)


def jack_period() -> int | None:
    """The block size of the JACK server that PortAudio found."""
    return _witnesses[0].period if _witnesses else None


def _file_of(c_library: Any) -> str:
    sounddevice = _sounddevice()
    return library_file(int(sounddevice._ffi.cast("uintptr_t", c_library.Pa_Initialize)), sounddevice._libname)


def _meet_hosts(sounddevice: Any) -> None:
    names = [api["name"] for api in sounddevice.query_hostapis()]
    if JACK in names and (witness := jack.witness()):
        _witnesses.append(witness)
    if WASAPI in names:
        _give_every_thread_com()


@cache
def _give_every_thread_com() -> None:
    """WASAPI opens a stream only on a thread that has COM, which PortAudio starts only on the one that started it."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ole32").CoIncrementMTAUsage(ctypes.byref(ctypes.c_void_p()))


def _dismiss_witness() -> bool:
    """Say whether PortAudio's JACK server has gone. Shutting PortAudio down would then abort the process."""
    if not _witnesses:
        return False
    witness = _witnesses.pop()
    if answered := witness.is_answered():
        witness.close()
    return not answered


def _before_exit() -> None:
    if _dismiss_witness():
        _sounddevice()._initialized = 0
