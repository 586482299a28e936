"""`Engine`: the public Python API."""

import atexit
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._declare.params import Option
from ..._devices.builtin import OfflineDevice
from ..._devices.choice import OFFLINE, open_device
from ..._devices.device import BLOCKSIZES, SAMPLERATES
from ..._engine.channel import Channel, DeckChannel, InputChannel
from ..._engine.console import Console
from ..._engine.controls import Value
from ..._engine.host import TICK_SECONDS, Host
from ..._engine.rack import as_list
from ..._engine.recording import RecordingTake
from ..._engine.slot import find_sound
from ..._engine.stats import Stats
from ..._errors import Error, located
from ..._media import decode
from ..._racks.lane import MAX_RACK_BLOCKS
from ..._textfile import find_path, user_path
from .checks import whole_number
from .handles import Deck, Mixbus

PathLike = str | os.PathLike[str]


class Engine:
    """A mixer and the clock that drives it. The stream runs inside a `with` block, or from `start` to `close`.

    `device` is part of a sound card's name, or None for the system's default. "null" keeps real time with no card,
    and "offline" has no clock at all: call `render`. `samplerate` defaults to the device's own.
    `rack_blocks` is how many blocks a pedalboard or VST3 effect has for its round trip.
    """

    def __init__(
        self,
        device: str | None = None,
        samplerate: int | None = None,
        blocksize: int | None = None,
        *,
        rack_blocks: int = 2,
    ) -> None:
        if not isinstance(device, str | None):
            raise Error(f"the device {device!r:.40} is no name; give part of one that `rtengine devices` lists")
        offline = device == OFFLINE
        if samplerate is not None:
            samplerate = whole_number("the sample rate", samplerate, decode.SAMPLERATES if offline else SAMPLERATES)
        if blocksize is not None:
            blocksize = whole_number("the block size", blocksize, BLOCKSIZES)
        rack_blocks = whole_number("rack_blocks", rack_blocks, (1, MAX_RACK_BLOCKS))
        self._device = open_device(device, samplerate, blocksize)
        host = Host(self._device.samplerate, self._device.blocksize, offline, rack_blocks=rack_blocks)
        self._console = Console(host)
        self._device.attach(self._console.core, host.notify)
        self._take: RecordingTake | None = None
        self._attachments: dict[str, Any] = {}  # surfaces that the API has opened, by kind
        self._closed = threading.Event()
        self._housekeeper: threading.Thread | None = None
        host.running = lambda: self._housekeeper is not None and not self._closed.is_set()
        self.master = Mixbus(self._console.mix.main)
        self.send = Mixbus(self._console.mix.send)

    @property
    def samplerate(self) -> int:
        """Frames per second."""
        return self._console.host.samplerate

    @property
    def blocksize(self) -> int:
        """Frames per callback."""
        return self._console.host.blocksize

    @property
    def seconds(self) -> float:
        """The engine's clock: how much audio it has made."""
        return self._console.core.clock / self.samplerate

    def _check_open(self) -> None:
        """Nothing would ever end the threads and processes that were started on a closed engine."""
        if self._closed.is_set():
            raise Error("this engine is closed; make a new one")

    def start(self) -> None:
        """Start the stream."""
        self._check_open()
        if self._housekeeper or self._console.host.offline:
            return
        self._console.tick()
        self._device.start()
        self._housekeeper = threading.Thread(target=self._keep_house, name="rtengine housekeeping", daemon=True)
        self._housekeeper.start()
        atexit.register(self.close)

    def _keep_house(self) -> None:
        while not self._closed.wait(TICK_SECONDS):
            self._console.tick()

    def close(self) -> None:
        """Fade out, stop the stream, finish the recording and end all background work."""
        if self._closed.is_set():
            return
        self._console.mix.knobs.audible = 0.0
        self._console.let_fade()
        self._closed.set()
        atexit.unregister(self.close)
        if self._housekeeper:
            self._housekeeper.join()
        with ExitStack() as afterwards:  # last first; one that fails does not hold up the others
            for step in (self._console.close, self.stop_recording, self._device.stop):
                afterwards.callback(step)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def add_deck(self, name: str, track: PathLike | None = None, effects: Iterable[Any] = ()) -> Deck:
        """Add a deck, paused at the start of `track`. This returns once it can play."""
        self._check_open()
        channel = self._console.new_deck(name)
        self._join(channel, effects, lambda: channel.player.load(track) if track is not None else None)
        return Deck(channel)

    def add_input(self, name: str, inputs: Sequence[int] = (1, 2), effects: Iterable[Any] = ()) -> Mixbus:
        """Add a live input from one or two of the sound card's inputs, which count from 1."""
        self._check_open()
        channel = self._console.new_input(name, as_list(inputs))
        self._join(channel, effects, lambda: self._device.need_inputs(max(channel.inputs)))
        return Mixbus(channel)

    def _join(self, channel: Channel, effects: Iterable[Any], connect: Callable[[], None]) -> None:
        try:
            connect()
            channel.rack.extend(effects)
            self._console.add(channel)
        except BaseException:
            channel.close()
            raise

    def remove(self, name: str) -> None:
        """Fade a channel out and remove it."""
        self._console.remove(name)

    @property
    def channels(self) -> Mapping[str, Mixbus]:
        """The decks and live inputs, by name."""
        return {
            name: Mixbus(channel) if isinstance(channel, InputChannel) else Deck(channel)
            for name, channel in self._console.channels.items()
        }

    def addresses(self) -> list[str]:
        """The address of every control."""
        return list(self._console.controls)

    __iter__ = None  # or Python would try `engine[0]`, `engine[1]`, ...

    def __contains__(self, address: str) -> bool:
        return address in self._console.controls

    def __getitem__(self, address: str) -> Any:
        return self._console.controls[address].read()

    def __setitem__(self, address: str, value: object) -> None:
        self._console.controls.set(address, value)

    def update(self, values: Mapping[str, object]) -> None:
        """Set several controls, after checking them all. Decks that are started together start at the same sample."""
        parsed = self._parsed(values)
        for address in [address for address in parsed if self._console.controls[address].sets_up]:
            self[address] = parsed.pop(address)  # first, because no deck gets its commands during the batch
        with self._console.host.mailbox.batch():
            for address, value in parsed.items():
                self[address] = value

    def at(self, seconds: float, values: Mapping[str, object]) -> None:
        """Set controls when the engine's clock reaches `seconds`."""
        if not isinstance(seconds, Real) or not 0 <= float(seconds) < 1e9:
            raise Error(f"{seconds!r:.40} is no time; give the seconds since the start, as a number from 0 up")
        parsed = self._parsed(values)
        with self._console.host.lock:
            for address, value in parsed.items():
                self._console.timeline.add(round(seconds * self.samplerate), address, value)
            self._console.rebuild()

    def _parsed(self, values: Mapping[str, object], folder: Path = Path()) -> dict[str, Value]:
        """Sounds are looked for now, from `folder`, so that a missing one does not show in the middle of the set."""
        parsed = {}
        for address, value in values.items():
            control = self._console.controls[address]
            with located(address):
                parsed[address] = control.parse(value)
                if isinstance(control.param, Option) and control.opens_files:
                    parsed[address] = find_sound(control.param, str(parsed[address]), folder)
        return parsed

    def render(self, frames: int, inputs: ArrayLike | None = None) -> NDArray[np.float32]:
        """The next `frames` of an offline engine, shaped (2, frames), late by `stats().latency_samples`.

        `inputs`, shaped (channels, frames), stands in for the sound card's.
        """
        if not isinstance(self._device, OfflineDevice) or self._closed.is_set():
            raise Error('only an open Engine(device="offline") can render; the others follow their own clock')
        return self._device.render(frames, inputs, self._between_pieces)

    def _between_pieces(self) -> int:
        """Keep house, and say how many frames may follow. The grid is fixed, so the cut of a render changes nothing."""
        console, step = self._console, round(TICK_SECONDS * self.samplerate)
        now = console.core.clock
        console.tick()
        alarms = [max(1, due - now) for alarm in console.alarms if (due := alarm()) is not None]
        return min([step - now % step, *alarms])

    def record(self, path: PathLike) -> Path:
        """Record the master output to WAV or FLAC. Returns the file's name, which is never that of an earlier one."""
        self._check_open()
        if self._take and not self._take.failed:
            raise Error(f"already recording to {self._take.path}; stop that first")
        self.stop_recording()
        self._take = RecordingTake(self._console, user_path(path))
        return self._take.path

    def stop_recording(self) -> None:
        """Finish the recording, if there is one."""
        take, self._take = self._take, None
        if take:
            take.stop()

    def save(self, path: PathLike) -> None:
        """Write tracks, racks, values and maps as a session file."""
        from ..session.save import save_session

        save_session(self, user_path(path))

    def open(self, path: PathLike) -> None:
        """Add a session file's channels, racks, values and maps. Its `[audio]` table is not used."""
        from ..session.build import build
        from ..session.model import read_session

        self._check_open()
        build(self, read_session(find_path(path)))

    def connect_midi(self, port: str | None = None, map: PathLike | None = None, *, clock: str | None = None) -> None:
        """Listen to ports with `port` in their names, now or once they are plugged in. `clock` is "in" or "out"."""
        from ..midi.hub import midi_of

        midi_of(self).connect(port, None if map is None else os.fspath(map), clock=clock)

    def learn(self, address: str, timeout: float | None = 30) -> str:
        """Bind a control to the next knob that is moved, save the binding, and describe it."""
        from ..midi.hub import midi_of

        return midi_of(self).learn(address).wait(timeout)

    def serve_osc(
        self, port: int, host: str = "127.0.0.1", *, send_to: Sequence[str] = (), allow_files: bool = False
    ) -> int:
        """Take OSC on a UDP port, or with 0 on any, and return the port. Changes go out to each "HOST:PORT"."""
        from ..osc.server import serve_osc

        self._check_open()
        return serve_osc(self, port, host, send_to=send_to, allow_files=allow_files).port

    def serve_page(self, port: int | None = None, music: Iterable[PathLike] = ()) -> str:
        """Serve the performance page on this computer, and return its address. It may browse the `music` folders."""
        from ..web.server import serve_page

        self._check_open()
        folders = [music] if isinstance(music, str | os.PathLike) else music
        return serve_page(self, port=port, folders=[find_path(folder).absolute() for folder in folders]).url

    def transfer(self, effect: str, reference: str) -> None:
        """Set the sliders of `effect`, such as "a.envelope_eq", so that its track takes after deck `reference`."""
        from ..._engine.matching import submit_match

        channel, _, name = effect.partition(".")
        slot = self._console.bus(channel).rack[name]
        for bus in (self._console.bus(channel), self._console.bus(reference)):
            while isinstance(bus, DeckChannel) and (track := bus.player.track) and not track.tape.complete:
                self._check_open()
                time.sleep(TICK_SECONDS)  # a deck can play before its track is decoded, but not be compared
        slot.configure(submit_match(self._console, slot, reference).result())

    def stats(self) -> Stats:
        """Blocks, xruns, load and latency so far."""
        return self._console.stats()
