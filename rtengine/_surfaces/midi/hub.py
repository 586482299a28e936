"""`MidiHub`: all that the commands, the page and the Python API ask of MIDI. Any thread may use it."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._engine.console import Console
from ..._errors import Error, suggest
from ..._textfile import checked_keys
from .addresses import Addresses
from .binding import Binding, Map
from .bridge import Bridge, Listener
from .connections import CLOCKS, Connection, Connections, has_part
from .learn import Learning
from .link import Plan, Report
from .mapfile import locate_map, read_map
from .recorder import MidiRecorder

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..api.engine import Engine

MAX_CONNECTIONS = 64

_making = threading.Lock()


def midi_of(engine: "Engine") -> "MidiHub":
    """The engine's hub. It costs nothing until something is connected."""
    with _making:
        if "midi" not in engine._attachments:
            engine._attachments["midi"] = hub = MidiHub(engine._console)
            engine._console.closers.append(hub.close)
        return engine._attachments["midi"]


class MidiHub:
    """An offline engine opens no port: its connections only say which maps a MIDI file goes through."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self.on_browse: Callable[[str, float], None] | None = None
        self.addresses = Addresses(console, self._browse)
        self.maps = Connections(self._complain, self._check_edited)
        self.bridge: Bridge | None = None
        self._lock = threading.RLock()
        self._learning: Learning | None = None
        self._learnt: dict[str, Any] | None = None
        self._recorder: MidiRecorder | None = None
        self._complaints: set[str] = set()
        self._closed = False

    def _browse(self, name: str, value: float) -> None:
        if self.on_browse:
            self.on_browse(name, value)

    def _complain(self, text: str) -> None:
        if text not in self._complaints and len(self._complaints) < 1000:
            self._complaints.add(text)
            self._console.host.notify("warning", text)

    def connect(
        self,
        port: str | None = None,
        map: str | Path | None = None,
        folder: Path = Path(),
        *,
        clock: str | None = None,
        output: str | None = None,
    ) -> None:
        """Use every port whose name holds `port`, now and later. With no `map`, each gets the one for its name."""
        if clock is not None and (clock := clock.strip().lower()) not in CLOCKS:
            raise Error(f'no clock "{clock:.40}"; {suggest(clock[:40], CLOCKS)}')
        if clock == "out" and not (port or output):
            raise Error('clock = "out" needs a port; give part of its name, as `rtengine devices` lists it')
        place = None if map is None else locate_map(map, folder)
        if isinstance(place, Path):
            self._check(loaded := read_map(place))
            self.maps.remember(place, loaded)
        connection = Connection(port or None, place, clock, output or None)
        with self._lock:
            if connection not in self.maps.all:
                if len(self.maps.all) >= MAX_CONNECTIONS:
                    raise Error(f"more than {MAX_CONNECTIONS} MIDI connections; remove some")
                self.maps.all += (connection,)
            if not self._console.host.offline:
                self._running()

    def connect_table(self, table: object, folder: Path) -> None:
        """One `[[midi]]` table of a session."""
        keys = checked_keys(table, Connection._fields)
        for key, value in keys.items():
            if isinstance(value, bool) or not isinstance(value, str | int):
                raise Error(f"{key} = {value!r:.40} is not text; write it in quotes")
        texts: dict[str, Any] = {key: str(value).strip() or None for key, value in keys.items()}
        self.connect(folder=folder, **texts)

    def _check(self, map: Map) -> None:
        """A channel or effect that is absent may be added later, so its bindings only get a warning."""
        own = [binding for binding in map.bindings if not binding.is_built_in]
        if absent := [binding for binding in own if not self.addresses.check(binding)]:
            more = f" (and {len(absent) - 1} more like it)" if len(absent) > 1 else ""
            self._complain(f"{absent[0].where}: {self.addresses.missing(absent[0].to)}{more}")

    def _check_edited(self, map: Map) -> None:
        try:
            self._check(map)
        except Error as error:
            self._complain(str(error))

    def _running(self) -> Bridge:
        with self._lock:
            if self._closed or self._console.host.offline:
                raise Error("only a live engine has MIDI ports; this one is closed or offline")
            self.maps.all = self.maps.all or (Connection(),)
            self.bridge = self.bridge or Bridge(self._console, self.maps, self.addresses, self._complain)
            return self.bridge

    def connections(self) -> list[dict[str, Any]]:
        """The `[[midi]]` tables that would connect the same again."""
        tables = [connection.table() for connection in self.maps.all]
        return tables if any(tables) else []

    def wait_for_ports(self) -> str | None:
        """Wait for the first look at the ports, and return the reason if there is no MIDI."""
        bridge = self._running()
        return bridge.report.problem if bridge.has_reported.wait(60) else "the MIDI system does not answer; restart it"

    def listen(self, listener: Listener) -> None:
        """Hear every message and what it did."""
        with self._lock:
            self._running().listeners += (listener,)

    def _unlisten(self, listener: Listener) -> None:
        with self._lock:
            if self.bridge:
                self.bridge.listeners = tuple(other for other in self.bridge.listeners if other != listener)

    def learn(self, address: str) -> Learning:
        """Bind the next knob or button that moves. Until then, the controllers move nothing."""
        learning = Learning(address.strip().lower(), self.addresses.learnable(address), self.maps, self._learn_ended)
        self.cancel_learn()
        with self._lock:
            self.listen(learning.hear)
            self._learning, self._running().muted = learning, True
        return learning

    def _learn_ended(self, learning: Learning, result: tuple[Binding, Path] | Error | None) -> None:
        with self._lock:
            self._unlisten(learning.hear)
            if self._learning is learning and self.bridge:
                self._learning, self.bridge.muted = None, False
        if isinstance(result, Error) and not learning.awaited:
            self._console.host.notify("warning", str(result))
        elif isinstance(result, tuple):
            number = self._learnt["number"] + 1 if self._learnt else 1
            text, file = result[0].describe(), str(result[1])
            self._learnt = {"address": learning.address, "text": text, "file": file, "number": number}

    def cancel_learn(self) -> None:
        """Stop waiting for a knob."""
        if learning := self._learning:
            learning.cancel()

    def forget(self, address: str) -> None:
        """Take an address out of the files that learn writes to, for the controllers that are connected."""
        from .mapedit import remove_bindings

        for path in {self.maps.file_for(port) for port in self._state()[1].inputs}:
            remove_bindings(path, address.strip().lower())
        self.maps.edits += 1

    def record(self, path: Path) -> Path:
        """Write all that comes in to a MIDI file until the engine closes. The name is never that of an earlier one."""
        with self._lock:
            if self._recorder:
                raise Error(f"already recording MIDI to {self._recorder.path}")
            self._recorder = MidiRecorder(path, self._console.host, self._running().timebase)
            self.listen(self._recorder.hear)
            return self._recorder.path

    def _state(self) -> tuple[Report, Plan]:
        return (self.bridge.report, self.bridge.plan) if self.bridge else (Report(), Plan())

    def knobs(self) -> dict[str, float]:
        """Where each soft-takeover knob stands that has yet to reach its control's value."""
        return self._state()[0].knobs

    def message_count(self) -> int:
        """A number that changes when a controller has sent something."""
        return sum(self._state()[0].counts.values())

    def status(self) -> dict[str, Any]:
        """The controllers, learn, clock and recording, as JSON."""
        report, plan = self._state()
        connected = {name: plan.inputs[name] for name in report.counts if name in plan.inputs}
        present = (*report.inputs, *report.outputs)
        learning = self._learning
        return {
            "problem": report.problem or next(iter(report.failures), None),
            "controllers": [
                {
                    "port": name,
                    "map": assignment.map.name,
                    "output": assignment.output if assignment.output in report.open_outputs else None,
                    "messages": report.counts[name],
                }
                for name, assignment in connected.items()
            ],
            "waiting": [c.port for c in self.maps.all if c.port and not any(has_part(n, c.port) for n in present)],
            "learning": learning.address if learning else None,
            "learnt": self._learnt,
            "bindings": {key: text for each in connected.values() for key, text in each.map.legend.items()},
            "clock_in": report.clock.bpm if report.clock else None,
            "clock_out": [name for name in plan.clock_outputs if name in report.open_outputs],
            "recording": str(self._recorder.path) if self._recorder else None,
        }

    def close(self) -> None:
        """Turn the lights off, close the ports and finish the recording."""
        with self._lock:
            self._closed = True
        self.cancel_learn()
        if self.bridge:
            self.bridge.close()
        if self._recorder:
            self._recorder.close()
