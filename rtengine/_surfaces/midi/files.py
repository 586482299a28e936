"""Playing a MIDI file into an offline engine, through the same maps as a controller."""

import math
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..._engine.console import Console
from ..._errors import Error, located
from ..._textfile import find_path
from .binding import Map
from .controller import Controller
from .hub import MidiHub, midi_of

if TYPE_CHECKING:
    from ..api.engine import Engine

MAX_BYTES = 64 * 2**20


class Played(NamedTuple):
    """One message of a file. `port` is the device that the file names for it, if any."""

    seconds: float
    port: str | None
    data: bytes


def read_midi_file(path: Path) -> list[Played]:
    """A file's channel messages, in order."""
    import mido

    try:
        if path.stat().st_size > MAX_BYTES:
            raise Error(f"{path}: larger than {MAX_BYTES >> 20} MB; is it the right file?")
        file = mido.MidiFile(path)
    except FileNotFoundError:
        raise Error(f"{path}: no such file; check the path") from None
    except Error:
        raise
    except Exception as error:  # mido has no one exception for a damaged file
        raise Error(f"{path}: not a MIDI file that can be read ({str(error) or 'it ends early'})") from None
    if file.ticks_per_beat <= 0 or file.type == 2:
        raise Error(f"{path}: only MIDI files of type 0 or 1, timed in beats, are read; export it again as one")
    timed = []
    for track in file.tracks:
        tick, port = 0, None
        for message in track:
            tick += message.time
            if message.type == "device_name":
                port = message.name.encode("latin-1").decode(errors="replace")
            elif message.type == "set_tempo" or not message.is_meta:
                timed.append((tick, port, message))
    played, seconds, last, tempo = [], 0.0, 0, 500_000
    for tick, port, message in sorted(timed, key=lambda entry: entry[0]):
        seconds, last = seconds + (tick - last) * tempo / (1e6 * file.ticks_per_beat), tick
        if message.is_meta:
            tempo = message.tempo
        else:
            played.append(Played(seconds, port, bytes(message.bytes())))
    return played


def _as_motorised(map: Map) -> Map:
    """Live, a fader with feedback was moved to its value. The file does not hold those moves, so it must not wait."""
    return replace(map, bindings=tuple(replace(b, takeover="jump") if b.feedback else b for b in map.bindings))


class FilePlayer:
    """Hands each message to its port's Controller at its exact sample, so that soft takeover sees what it saw live."""

    def __init__(self, console: Console, hub: MidiHub, messages: list[Played]) -> None:
        self._console, self._find, self._waiting = console, hub.addresses.find, deque(messages)
        self._controllers = {}
        for port in dict.fromkeys(message.port for message in messages):
            own = hub.maps.map_for(port)
            self._controllers[port] = Controller(
                _as_motorised(own if own.bindings else hub.maps.map_for(None)), self._find
            )
        if messages and not any(controller.map.bindings for controller in self._controllers.values()):
            raise Error('no map says what its messages do; add [[midi]] with map = "..." to the session')
        self._version = console.controls.version

    def next_frame(self) -> int | None:
        """When `tick` next has something to do."""
        rate = self._console.host.samplerate
        frames = [math.ceil(due * rate) + 1 for c in self._controllers.values() if (due := c.next_due) is not None]
        frames += [round(self._waiting[0].seconds * rate)] if self._waiting else []
        return min(frames, default=None)

    def tick(self) -> None:
        """Play what is due."""
        host, version = self._console.host, self._console.controls.version
        now = host.now()
        for controller in self._controllers.values():
            if version != self._version:
                controller.use(controller.map, self._find)
            controller.tick(now / host.samplerate)
        self._version = version
        while self._waiting and round(self._waiting[0].seconds * host.samplerate) <= now:
            message = self._waiting.popleft()
            self._controllers[message.port].receive(message.data, message.seconds)


def schedule_midi_file(engine: "Engine", path: str | Path) -> float:
    """Make a file play as the engine renders, and return the time of its last message."""
    found = find_path(path)
    messages = read_midi_file(found)
    with located(found):
        player = FilePlayer(engine._console, midi_of(engine), messages)
    engine._console.tickers.append(player.tick)
    engine._console.alarms.append(player.next_frame)
    return messages[-1].seconds if messages else 0.0
