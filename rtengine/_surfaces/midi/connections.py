"""Which ports the user asked for, and so which map and which output each port gets."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import Error
from ..._folders import data_folder
from .binding import Map
from .link import Assignment
from .mapfile import built_in, built_in_names, read_map

CLOCKS = ("in", "out")

# ALSA's client and port, Windows' "2- " for a twin, JACK's "-01", and our own " #2".
_CHANGING = re.compile(r" \d+:\d+$| #\d+$|(?:^|(?<=\())\d+- |\[\d+\]|-\d\d(?=:)")
_NUMBERED_END = re.compile(r"^midi(?:in|out)(?=\d)")  # Windows calls a device's second ports MIDIIN2 and MIDIOUT2
_ENDS = {"in", "out", "input", "output", "capture", "playback", "midiin", "midiout", "ctrl", "slider", "knob"}


class Connection(NamedTuple):
    """One `[[midi]]` table. `map` is a built-in name or an absolute path."""

    port: str | None = None
    map: str | Path | None = None
    clock: str | None = None
    output: str | None = None

    def matches(self, name: str) -> bool:
        """Whether it asks for this port. "Any port" leaves out ALSA's loop, which only repeats what is sent to it."""
        return has_part(name, self.port) if self.port else not name.startswith("Midi Through")

    @property
    def wants_input(self) -> bool:
        """False if it only sends clock."""
        return self.clock != "out" or self.map is not None

    def table(self) -> dict[str, Any]:
        """As a session file has it."""
        return {key: str(value) for key, value in self._asdict().items() if value is not None}


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def has_part(name: str, part: str) -> bool:
    """Whether `part` is in a port's name, whatever the letter case, spaces and dashes."""
    return _bare(part) in _bare(name) if _bare(part) else part in name


def device_of(name: str) -> str:
    """A port's name without its changing numbers and its direction: what one device's ports have in common."""
    words = re.findall(r"[^\W_]+", _NUMBERED_END.sub("", _CHANGING.sub("", name).casefold()))
    return "-".join(dict.fromkeys(word for word in words if word not in _ENDS)) or "controller"


def output_for(name: str, inputs: Sequence[str], outputs: Sequence[str]) -> str | None:
    """The output of the device that has this input. Twins are paired in order."""
    if name in outputs:
        return name
    rank = [other for other in inputs if device_of(other) == device_of(name)].index(name)
    candidates = [output for output in outputs if device_of(output) == device_of(name)]
    return candidates[rank] if rank < len(candidates) else None


class Connections:
    """The connections so far, and the files that they use, which are read again whenever they change."""

    def __init__(self, complain: Callable[[str], None], check: Callable[[Map], None]) -> None:
        self.all: tuple[Connection, ...] = ()
        self.edits = 0  # goes up when this program saves a map
        self._complain, self._check = complain, check
        self._files: dict[Path, tuple[object, Map]] = {}

    def remember(self, path: Path, map: Map) -> None:
        """Take a file that has just been read and checked."""
        self._files[path] = (_stamp(path), map)

    def _read(self, path: Path) -> Map:
        """A file that has gone or has a mistake stays as it was, so that a bad edit does not stop the set."""
        stamp, map = self._files.get(path, (None, Map()))
        if (now := _stamp(path)) != stamp:
            try:
                map = read_map(path) if now or path.parent != _learnt_folder() else Map()
                self._check(map)
            except Error as error:
                self._complain(f"{error} (the map stays as it was)")
        self._files[path] = (now, map)
        return map

    def reread(self) -> bool:
        """Read each map that has been saved again, and say whether there was one."""
        changed = [path for path, (stamp, _) in list(self._files.items()) if _stamp(path) != stamp]
        for path in changed:
            self._read(path)
        return bool(changed)

    def _places(self, port: str | None) -> list[str | Path]:
        """The maps of a port, lowest first, ending in the file that learn writes to. None is a port with no name."""
        asked = [c.map for c in self.all if c.map is not None and (port is None or c.matches(port))]
        if port is None:
            return asked
        asked = asked or [name for name in built_in_names() if any(has_part(port, p) for p in built_in(name).ports)]
        if asked and isinstance(asked[-1], Path):
            return asked
        return [*asked, _learnt_folder() / f"{device_of(port)[:80]}.toml"]

    def map_for(self, port: str | None) -> Map:
        """All of a port's maps as one."""
        result = Map()
        for place in self._places(port):
            result = result.under(self._read(place) if isinstance(place, Path) else built_in(place))
        return result

    def file_for(self, port: str) -> Path:
        """Where a binding that is learnt from this port goes."""
        return Path(self._places(port)[-1])

    def assign(self, inputs: Sequence[str], outputs: Sequence[str]) -> dict[str, Assignment]:
        """What to do with each input that was asked for."""
        assignments = {}
        for name in inputs:
            if asking := [c for c in self.all if c.wants_input and c.matches(name)]:
                map = self.map_for(name)
                output = output_for(name, inputs, outputs)
                if part := next((c.output for c in asking if c.output), None):
                    output = next((other for other in outputs if has_part(other, part)), None)
                if not (map.greetings or any(binding.feedback for binding in map.bindings)):
                    output = None  # on Windows, an open port is closed to every other program
                assignments[name] = Assignment(map, output, any(c.clock == "in" for c in asking))
        return assignments

    def clock_outputs(self, outputs: Sequence[str]) -> tuple[str, ...]:
        """The outputs that are to get MIDI clock."""
        parts = [c.output or c.port for c in self.all if c.clock == "out"]
        return tuple(name for name in outputs if any(part and has_part(name, part) for part in parts))


def _learnt_folder() -> Path:
    return data_folder() / "maps"


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
