"""PortAudio's cards: which to use, and streams on them. Only the private `_StreamBase` takes a C callback."""

import re
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from .._errors import Error, suggest
from .._native.state import State, address_of
from . import library
from .device import SAMPLERATES, NoSoundCard
from .library import ALSA, JACK, WASAPI

STOP_SECONDS = 1.5

_ALSA_MIXERS = ("default", "sysdefault", "pulse", "pipewire", "dmix")
# Where one card appears under several host APIs, as on Windows, the first of these has the least latency.
_PREFERRED_APIS = (JACK, "ASIO", WASAPI, "Core Audio", ALSA)


class Stream(NamedTuple):
    """A running stream, its copy of the C library, and what must live for as long as it may call back."""

    stream: Any
    c_library: Any
    userdata: State


class Card(NamedTuple):
    """A PortAudio device. Each host API has its own defaults. `number` holds only until `library.rescan`."""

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

    @property
    def hardware(self) -> str:
        """What a card's input and output have in common. Windows has "Line (DDJ)" and "Microphone (DDJ)"."""
        return self.name.partition("(")[2] or self.name


_abandoned: list[Stream] = []  # a thread may still be inside each


def cards() -> list[Card]:
    """Every device, those of the best host API first."""
    sounddevice, found = library.ready(), []
    for api in sounddevice.query_hostapis():
        for number in api["devices"]:
            with suppress(UnicodeDecodeError, sounddevice.PortAudioError):  # one odd device must not hide the rest
                info = sounddevice.query_devices(number)
                channels = info["max_input_channels"], info["max_output_channels"]
                defaults = number == api["default_input_device"], number == api["default_output_device"]
                rate = round(info["default_samplerate"])
                found.append(Card(info["name"], api["name"], *channels, rate, *defaults, number))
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
    matches = matches or [card for card in outputs if wanted in card.name.casefold()]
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
    if card.api == ALSA and card.name in _ALSA_MIXERS:
        return min(card.outputs, 2)
    return 4 if card.outputs == 4 or (card.outputs > 4 and (named or card.api == JACK)) else min(card.outputs, 2)


def find_input(output: Card, count: int) -> Card:
    """The device to take `count` inputs from: the output itself if it has them, or else another of its host API."""
    usable = [card for card in cards() if card.api == output.api and card.inputs >= count]
    usable = [card for card in usable if not card.name.endswith("[Loopback]")]  # WASAPI's copy of an output
    if not usable:
        raise Error(f'"{output.name}" has no input {count}; `rtengine devices` shows how many each device has')
    return min(usable, key=lambda card: (card.hardware != output.hardware, not card.default_in))


def open_stream(
    output: Card, outputs: int, inputs: int, samplerate: int, blocksize: int, callback: int, userdata: State
) -> Stream:
    """A running stream that calls the C function at `callback`. A `blocksize` of 0 is the host's own."""
    output = find_again(output)  # its number may have changed
    source = find_input(output, inputs) if inputs else None
    sounddevice = library.ready()
    try:
        stream = sounddevice._StreamBase(
            "duplex" if inputs else "output",
            device=(source.number, output.number) if source else output.number,
            channels=(inputs, outputs) if inputs else outputs,
            samplerate=samplerate,
            blocksize=blocksize,
            dtype="float32",
            latency="low",
            extra_settings=sounddevice.WasapiSettings(auto_convert=True) if output.api == WASAPI else None,
            callback=callback,
            userdata=sounddevice._ffi.cast("void *", address_of(userdata)),
            wrap_callback=None,
        )
        if output.api == ALSA:
            library.ask_alsa_for_priority(stream)
        try:
            stream.start()
        except sounddevice.PortAudioError:
            stream.close()
            raise
    except sounddevice.PortAudioError as error:
        cause = f'cannot open "{output.name}" at {samplerate} Hz ({error.args[0]})'
        raise Error(f"{cause}; {_remedy(output, samplerate)}") from None
    return Stream(stream, sounddevice._lib, userdata)


def _remedy(card: Card, samplerate: int) -> str:
    if samplerate == card.samplerate:
        return "is another program using it?"
    if SAMPLERATES[0] <= card.samplerate <= SAMPLERATES[1]:
        return f"it runs at {card.samplerate} Hz, so try that rate"
    return f"it runs at {card.samplerate} Hz, so set it to a rate from {SAMPLERATES[0]} to {SAMPLERATES[1]} Hz"


def close_stream(running: Stream) -> None:
    """Stop a stream, though its device may never answer.

    PortAudio waits for one last callback, on JACK for ten minutes, and on Core Audio it can deadlock. So a stream that
    does not stop is left behind with its whole copy of the library.
    """

    def close() -> None:
        running.c_library.Pa_AbortStream(running.stream._ptr)
        running.c_library.Pa_CloseStream(running.stream._ptr)

    closing = threading.Thread(target=close, name="rtengine stop", daemon=True)
    closing.start()
    closing.join(STOP_SECONDS)
    if closing.is_alive():
        _abandoned.append(running)
        library.abandon(running.c_library)
