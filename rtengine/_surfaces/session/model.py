"""`Session`: what a session file says, checked for shape, before any engine exists."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._declare.params import Param
from ..._errors import Error, located
from ..._textfile import check_format, checked_keys, find_path, read_toml

FORMAT = 1
STANDARD_RACK = ("drums", "envelope_eq", "smart_mix:depth=0")

_AUDIO_NUMBERS = {
    "samplerate": Param("samplerate", 1, 1e6, 1, unit="Hz"),
    "blocksize": Param("blocksize", 1, 1e6, 1, unit="frames"),
    "rack_blocks": Param("rack_blocks", 1, 1e6, 1, unit="blocks"),
}
_SECONDS = Param("seconds", 0, 1e8, unit="s")


@dataclass
class ChannelPlan:
    """A live input if it has `inputs`, or else a deck."""

    track: Path | None = None
    inputs: list[int] | None = None
    effects: list[Any] = field(default_factory=list)


@dataclass
class Session:
    """`audio` holds keyword arguments for an Engine, and `racks` the master's and the send's effects."""

    path: Path | None = None
    audio: dict[str, Any] = field(default_factory=dict)
    channels: dict[str, ChannelPlan] = field(default_factory=dict)
    racks: dict[str, list[Any]] = field(default_factory=dict)
    values: dict[str, object] = field(default_factory=dict)
    timed: list[tuple[float, dict[str, object]]] = field(default_factory=list)
    midi: list[Any] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return self.path.parent if self.path else Path()


def session_of_tracks(tracks: list[Path]) -> Session:
    """The tracks on decks a, b, ... with the standard racks, and a playing. There are always two decks or more."""
    if len(tracks) > 26:
        raise Error(f"{len(tracks)} tracks need more decks than a to z; name their folder with --music instead")
    padded = [*tracks, None, None][: max(2, len(tracks))]
    decks = {chr(ord("a") + place): ChannelPlan(track, None, [*STANDARD_RACK]) for place, track in enumerate(padded)}
    return Session(channels=decks, values={"a.play": 1} if tracks else {})


def read_session(path: Path) -> Session:
    """Raises Error, with the file and the key at fault."""
    document = read_toml(path)
    with located(path):
        check_format(document, FORMAT)
        top = checked_keys(document, ("format", "audio", "channel", "master", "send", "set", "at", "midi"))
        session = Session(path, midi=_as_list(top.get("midi", [])))
        with located("audio"):
            session.audio = _audio(top.get("audio", {}))
        if not isinstance(channels := top.get("channel", {}), Mapping):
            raise Error("channel: give each a table with its name, as in [channel.a]")
        for name, table in channels.items():
            with located(f"channel.{name}"):
                if name.strip().lower() in session.channels:
                    raise Error("is given twice; keep one")
                session.channels[name.strip().lower()] = _channel(table, session.folder)
        for name in ("send", "master"):
            with located(name):
                session.racks[name] = _as_list(checked_keys(top.get(name, {}), ("effects",)).get("effects", []))
        with located("set"):
            session.values = _values(top.get("set", {}))
        for number, table in enumerate(_as_list(top.get("at", [])), 1):
            with located(f"[[at]] number {number}"):
                session.timed.append(_timed(table))
        if not session.channels:
            raise Error('has no channel; add one, such as [channel.a] with track = "one.mp3"')
    return session


def _as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _audio(table: object) -> dict[str, Any]:
    audio = checked_keys(table, (*_AUDIO_NUMBERS, "device"))
    for key, value in audio.items():
        with located(key):
            audio[key] = _count(_AUDIO_NUMBERS[key], value) if key in _AUDIO_NUMBERS else str(value)
    return audio


def _count(param: Param, value: object) -> int:
    number = round(param.parse(value), 6)  # "44.1 kHz" need not multiply out exactly
    if not number.is_integer():
        raise Error(f"{value} is not a whole number of {param.unit}; give one, with no separator for thousands")
    return int(number)


def _channel(table: object, folder: Path) -> ChannelPlan:
    keys = checked_keys(table, ("track", "input", "effects"))
    plan = ChannelPlan(effects=_as_list(keys.get("effects", [])))
    if "track" in keys and "input" in keys:
        raise Error("has both a track and an input; keep one")
    if "track" in keys:
        if not isinstance(keys["track"], str) or not keys["track"].strip() or "\0" in keys["track"]:
            raise Error('track must be the path of one file, in quotes, such as "music/one.mp3"')
        plan.track = find_path(keys["track"], folder)
    if "input" in keys:
        numbers = [re.fullmatch(r"\s*(\d{1,4})(?:\.0)?\s*", str(number)) for number in _as_list(keys["input"])]
        if not all(numbers):
            raise Error("input must be one or two numbers from 1 up, such as [1, 2]")
        plan.inputs = [int(number[1]) for number in numbers if number]
    return plan


def _values(table: object) -> dict[str, object]:
    if not isinstance(table, Mapping):
        raise Error('expected addresses with their values, such as { "a.play" = 1 }')
    values: dict[str, object] = {}
    for address, value in _flattened(table):
        if address in values:
            raise Error(f'"{address}" is given twice; keep one')
        values[address] = value
    return values


def _flattened(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        address = prefix + key.strip().lower()
        yield from _flattened(value, f"{address}.") if isinstance(value, Mapping) else [(address, value)]


def _timed(table: object) -> tuple[float, dict[str, object]]:
    keys = checked_keys(table, ("seconds", "set"))
    if len(keys) < 2:
        raise Error('needs both a time and values, as in seconds = 4.0 and set = { "b.play" = 1 }')
    with located("seconds"):
        seconds = _SECONDS.parse(keys["seconds"])
    return seconds, _values(keys["set"])
