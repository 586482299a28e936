"""All use of sounddevice, its private names included: `_StreamBase` alone accepts a C function as the callback."""

import atexit
import re
import shutil
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import Error, suggest
from .._native.state import State, address_of
from .._platform import library_file
from . import jack
from .device import NoSoundCard

_ALSA_MIXERS = ("default", "sysdefault", "pulse", "pipewire", "dmix")
_WASAPI = "Windows WASAPI"
STOP_SECONDS = 1.5
JACK = "JACK Audio Connection Kit"
# Where one card appears under several host APIs, as on Windows, the first of these has the least latency.
_PREFERRED_APIS = (JACK, "ASIO", _WASAPI, "Core Audio", "ALSA")


class Stream(NamedTuple):
    """A running stream, its copy of the C library, and what must live for as long as it may call back."""

    stream: Any
    c_library: Any
    userdata: State


class Card(NamedTuple):
    """A PortAudio device. Each host API has its own defaults. `number` holds only until `rescan`."""

    name: str
    api: str
    inputs: int
    outputs: int
    samplerate: int
    default_in: bool = False
    default_out: bool = False
    number: int = -1

    @property
    def full_name(self) -> str:
        """With its host API."""
        return f"{self.name}, {self.api}"


_abandoned: list[Stream] = []  # a thread may still be inside each
_witnesses: list[jack.Witness] = []  # one, while PortAudio is a client of JACK
_replaced: list[Any] = []  # copies of the C library; the first is the installed one


@cache
def _library() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError with no library; its own PortAudioError if that will not start
        raise NoSoundCard(
            f"PortAudio is not available ({error}); install it (on Debian: libportaudio2), or use --device null"
        ) from None
    _call_witness(sounddevice)
    atexit.register(_before_exit)  # it runs before sounddevice's own handler
    return sounddevice


def _call_witness(library: Any) -> None:
    if any(api["name"] == JACK for api in library.query_hostapis()) and (witness := jack.witness()):
        _witnesses.append(witness)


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
        _library()._initialized = 0


def jack_period() -> int | None:
    """The block size of the JACK server that PortAudio found."""
    return _witnesses[0].period if _witnesses else None


def rescan() -> None:
    """Look for devices again. PortAudio lists them only as it starts, and this ends every open stream."""
    library = _library()
    if _dismiss_witness() and library._initialized:
        _load_fresh_copy()
    try:
        if library._initialized:
            library._terminate()
        library._initialize()
    except library.PortAudioError as error:
        raise NoSoundCard(f"PortAudio does not start: {error}") from None
    _call_witness(library)


def cards() -> list[Card]:
    """Every device, those of the best host API first."""
    library = _library()
    if not library._initialized or not all(witness.is_answered() for witness in _witnesses):
        rescan()
    apis = library.query_hostapis()
    found = [
        Card(
            info["name"],
            apis[info["hostapi"]]["name"],
            info["max_input_channels"],
            info["max_output_channels"],
            round(info["default_samplerate"]),
            info["index"] == apis[info["hostapi"]]["default_input_device"],
            info["index"] == apis[info["hostapi"]]["default_output_device"],
            info["index"],
        )
        for info in library.query_devices()
    ]
    return sorted(found, key=lambda card: (*_PREFERRED_APIS, card.api).index(card.api))


def find_output(name: str | None) -> Card:
    """The output with that name, or else with that in its name. By default: JACK's if it runs, or the system's."""
    outputs = [card for card in cards() if card.outputs]
    if not outputs:
        raise NoSoundCard("no sound card was found; connect one or start JACK, or use --device null")
    if name is None:
        return min(outputs, key=lambda card: ((card.api, card.name) != (JACK, "system"), not card.default_out))
    wanted = name.strip().casefold()
    matches = [card for card in outputs if wanted in (card.name.casefold(), card.full_name.casefold())]
    matches = matches or [card for card in outputs if wanted in card.full_name.casefold()]
    if not matches:
        hint = suggest(name, [*(card.name for card in outputs), "null"])
        raise Error(f'no audio device "{name}"; {hint} (`rtengine devices` lists them)')
    return matches[0]


def find_again(lost: Card) -> Card:
    """The same card, though ALSA and Windows may number it anew when it is plugged back in."""

    def plain(card: Card) -> str:
        return re.sub(r"\(hw:\d+,|\d+- ", "", card.full_name)

    same = [card for card in cards() if card.outputs and plain(card) == plain(lost)]
    if not same:
        raise NoSoundCard(f'"{lost.name}" is not there')
    return min(same, key=lambda card: card.name != lost.name)


def outputs_to_open(card: Card, named: bool) -> int:
    """Four, for headphones, unless 3-4 may be loudspeakers: on surround sound, or a sound server that mixes down."""
    if card.api == "ALSA" and card.name in _ALSA_MIXERS:
        return min(card.outputs, 2)
    return 4 if card.outputs == 4 or (card.outputs > 4 and (named or card.api == JACK)) else min(card.outputs, 2)


def find_input(output: Card, count: int) -> Card:
    """The device to take `count` inputs from: the output itself if it has them, or else another of its host API."""
    usable = [card for card in cards() if card.api == output.api and card.inputs >= count]
    if not usable:
        raise Error(f'"{output.name}" has no input {count}; `rtengine devices` shows how many each device has')
    return min(usable, key=lambda card: (card.name != output.name, not card.default_in))


def open_stream(
    output: Card, outputs: int, inputs: int, samplerate: int, blocksize: int, callback: int, userdata: State
) -> Stream:
    """A running stream that calls the C function at `callback`. A `blocksize` of 0 is the host's own."""
    library = _library()
    try:
        stream = library._StreamBase(
            "duplex" if inputs else "output",
            device=(find_input(output, inputs).number, output.number) if inputs else output.number,
            channels=(inputs, outputs) if inputs else outputs,
            samplerate=samplerate,
            blocksize=blocksize,
            dtype="float32",
            latency="low",
            extra_settings=library.WasapiSettings(auto_convert=True) if output.api == _WASAPI else None,
            callback=callback,
            userdata=library._ffi.cast("void *", address_of(userdata)),
            wrap_callback=None,
        )
        try:
            stream.start()
        except library.PortAudioError:
            stream.close()
            raise
    except library.PortAudioError as error:
        wrong_rate = samplerate != output.samplerate
        fix = f"it runs at {output.samplerate} Hz, so try that rate" if wrong_rate else "is another program using it?"
        raise Error(f'cannot open "{output.name}" at {samplerate} Hz ({error.args[0]}); {fix}') from None
    return Stream(stream, library._lib, userdata)


def close_stream(running: Stream) -> None:
    """Stop a stream, though its device may never answer.

    PortAudio waits for one last callback, on JACK for ten minutes, and cannot be restarted until then. So a stream that
    does not stop is left behind with its whole copy of the library, and a fresh copy takes over.
    """
    pointer, c_library = running.stream._ptr, running.c_library
    stopping = threading.Thread(target=c_library.Pa_AbortStream, args=[pointer], name="rtengine stop", daemon=True)
    stopping.start()
    stopping.join(STOP_SECONDS)
    if not stopping.is_alive():
        c_library.Pa_CloseStream(pointer)
        return
    _abandoned.append(running)
    if c_library is _library()._lib:
        _load_fresh_copy()


def _load_fresh_copy() -> None:
    library = _library()
    _replaced.append(library._lib)
    library._initialized = 0  # or its exit handler would wait for the stream
    original = library_file(int(library._ffi.cast("uintptr_t", _replaced[0].Pa_Initialize)), library._libname)
    try:
        with tempfile.TemporaryDirectory(prefix="rtengine-", ignore_cleanup_errors=True) as folder:
            library._lib = library._ffi.dlopen(str(shutil.copy(original, Path(folder))))
    except OSError as error:
        raise NoSoundCard(f"PortAudio cannot be restarted ({error}); use `rtengine play --resume`") from None
