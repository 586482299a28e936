"""Reading a MIDI map: the built-in ones, and the user's."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..._errors import Error, located, suggest
from ..._textfile import check_format, checked_keys, find_path, read_toml
from .binding import BUTTONS, ENCODINGS, TAKEOVERS, Binding, Greeting, Map, Written
from .messages import FINE, SYSEX, SYSEX_END, Kind, Source, read

FORMAT = 1
MAX_BINDINGS = 4096
BUILT_IN_FOLDER = Path(__file__).with_name("maps")

_KINDS: tuple[Kind, ...] = ("cc", "note", "pitchbend", "nrpn")
_KEYS = (
    *("channel", *_KINDS, "lsb", "shift", "to", "range", "curve", "invert", "takeover"),
    *("relative", "step", "button", "value", "feedback", "led"),
)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def built_in_names() -> list[str]:
    """The maps that come with rtengine."""
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


@cache
def built_in(name: str) -> Map:
    """One of `built_in_names`."""
    map = read_map(BUILT_IN_FOLDER / f"{name}.toml")
    return replace(map, name=name, bindings=tuple(replace(binding, is_built_in=True) for binding in map.bindings))


def locate_map(written: str | Path, folder: Path) -> str | Path:
    """The name of a built-in map, or the absolute path of a file."""
    name = str(written).strip().lower()
    if name in built_in_names():
        return name
    path = find_path(written, folder)
    if not path.suffix and not path.exists():
        raise Error(f'no map "{written!s:.80}"; give a .toml file or a built-in map: {suggest(name, built_in_names())}')
    return path.absolute()


def read_map(path: Path) -> Map:
    """Read and check a file. Its addresses are checked later, against an engine."""
    raw = read_toml(path)
    with located(path):
        check_format({key.strip().lower(): value for key, value in raw.items()}, FORMAT)
        document = checked_keys(raw, ("format", "bind", "send", "extends", "ports"))
        tables = _tables(document, "bind")
        if len(tables) > MAX_BINDINGS:
            raise Error(f"more than {MAX_BINDINGS} bindings; split the map")
        greetings = tuple(_greeting(table, number) for number, table in enumerate(_tables(document, "send"), 1))
        base = built_in(_word(document, "extends", built_in_names())) if "extends" in document else Map()
    bindings = [binding for n, table in enumerate(tables, 1) for binding in read_binding(table, f"{path}: bind {n}")]
    _check_pairs(bindings)
    ports = tuple(str(part) for part in _listed(document.get("ports", [])))
    whole = base.under(Map("", tuple(bindings), greetings))
    return Map(path.name, whole.bindings, whole.greetings, ports)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _tables(document: Mapping[str, Any], key: str) -> list[Any]:
    return _listed(document.get(key, []))  # a lone [bind] means the same as one [[bind]]


def read_binding(raw: object, where: str) -> list[Binding]:
    """One `[[bind]]`, as a Binding for each of its addresses."""
    with located(where):
        table = checked_keys(raw, _KEYS)
        source = _source(table)
    where = f"{where} ({source})"
    with located(where):
        options = _options(table)
        _check_combination(source, options)
        addresses = _listed(table.get("to", []))
        if not addresses or not all(isinstance(address, str) and address.strip() for address in addresses):
            raise Error('say what it moves, such as to = "a.volume"')
        return [Binding(source, address.strip().lower(), where, **options) for address in addresses]


def _source(table: dict[str, Any]) -> Source:
    kinds = [kind for kind in _KINDS if kind in table and (kind != "pitchbend" or _flag(table, kind))]
    if len(kinds) != 1:
        found = f"it has both {kinds[0]} and {kinds[1]}" if kinds else "it names no message"
        raise Error(f"{found}; give one of cc = N, note = N, nrpn = N or pitchbend = true")
    kind = kinds[0]
    channel = _whole(table["channel"], "channel", 1, 16) if "channel" in table else 0
    number = 0 if kind == "pitchbend" else _whole(table[kind], kind, 0, FINE if kind == "nrpn" else 127)
    return Source(kind, channel, number)


def _options(table: dict[str, Any]) -> dict[str, Any]:
    readers = {
        "lsb": lambda key: _whole(table[key], key, 0, 127),
        "shift": lambda key: _flag(table, key),
        "invert": lambda key: _flag(table, key),
        "range": lambda key: _range(table[key]),
        "curve": lambda key: _curve(table),
        "takeover": lambda key: _word(table, key, TAKEOVERS),
        "relative": lambda key: _word(table, key, ENCODINGS),
        "button": lambda key: _word(table, key, BUTTONS),
        "step": lambda key: _number(table[key], key),
        "value": lambda key: _written(table[key], key),
        "feedback": lambda key: "only" if str(table[key]).strip().lower() == "only" else _flag(table, key),
        "led": lambda key: _led(table[key]),
    }
    return {key: reader(key) for key, reader in readers.items() if key in table}


def _check_combination(source: Source, options: dict[str, Any]) -> None:
    for key in ("lsb", "relative"):
        if key in options and source.kind != "cc":
            raise Error(f"{key} goes only with cc; remove it")
    if options.get("lsb") == source.number:
        raise Error(f"lsb is the same as cc; it is usually 32 higher: lsb = {(source.number + 32) % 128}")
    for key in ("lsb", "button", "value"):
        if key in options and "relative" in options:
            raise Error(f"an encoder has no {key}; remove {key} or relative")
    if "step" in options and "relative" not in options:
        raise Error('step is for encoders; add relative = "offset64", or remove it')


def _check_pairs(bindings: list[Binding]) -> None:
    lows = {s: b for b in bindings if b.lsb is not None for s in b.source._replace(number=b.lsb).on_each_channel()}
    for binding in bindings:
        for source in binding.source.on_each_channel():
            if source in lows and binding.feedback != "only":
                raise Error(f"{binding.where}: that is the low half of {lows[source].describe()}; remove one of them")


def _number(value: object, key: str) -> float:
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise Error(f"{key} = {value!r:.40} is not a number; write one with a decimal point and no unit")
    return number


def _whole(value: object, key: str, low: int, high: int) -> int:
    text = str(value).strip().lower()
    match = re.fullmatch(r"\+?(\d{1,9})(?:\.0*)?|0x([0-9a-f]{1,8})", text)
    number = -1 if not match else int(match[1]) if match[1] else int(match[2], 16)
    if not low <= number <= high:
        raise Error(f"{key} = {value!r:.40} is out of range; use a whole number from {low} to {high}")
    return number


def _flag(table: Mapping[str, Any], key: str) -> bool:
    text = str(table[key]).strip().lower()
    if text not in _TRUTH:
        raise Error(f"{key} = {table[key]!r:.40} is neither true nor false; write {key} = true")
    return _TRUTH[text]


def _word(table: Mapping[str, Any], key: str, known: Collection[str]) -> str:
    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())

    text = str(table[key])[:40]
    for word in known:
        if bare(word) == bare(text):
            return word
    raise Error(f'no {key} "{text}"; {suggest(text, known)}')


def _written(value: object, key: str) -> Written:
    if not isinstance(value, str | int | float):
        raise Error(f"{key} holds {value!r:.40}, which is no value; write a number")
    return value


def _range(value: object) -> tuple[Written, ...]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise Error(f"range = {value!r:.40} is no range; write [bottom, top] or [bottom, centre, top]")
    return tuple(_written(point, "range") for point in value)


def _curve(table: Mapping[str, Any]) -> str | float:
    if str(table["curve"]).strip()[:1].isalpha():
        return _word(table, "curve", ("linear", "log"))
    power = _number(table["curve"], "curve")
    if not 0.1 <= power <= 10:
        raise Error(f'curve = {power:g} is out of range; use 0.1 to 10, "linear" or "log"')
    return power


def _led(value: object) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise Error(f"led = {value!r:.40} needs two values; write [off, on], such as [0, 127]")
    return _whole(value[0], "led", 0, 127), _whole(value[1], "led", 0, 127)


def _greeting(raw: object, number: int) -> Greeting:
    with located(f"send {number}"):
        table = checked_keys(raw, ("bytes", "every"))
        try:
            data = bytes.fromhex(str(table.get("bytes", "")).lower().replace("0x", "").replace(",", " "))
        except ValueError:
            data = b""
        sysex = 2 < len(data) <= 1024 and data[0] == SYSEX and data[-1] == SYSEX_END and max(data[1:-1]) < 128
        short = len(data) == 2 and 0xC0 <= data[0] < 0xE0 and data[1] < 128
        if not (sysex or short or read(data)):
            raise Error('bytes must be one whole message in hexadecimal, such as "F0 7E 7F 06 01 F7" or "B0 00 7F"')
        every = _number(table.get("every", 0), "every")
        if every and every < 0.05:
            raise Error(f"every = {every:g} is too often; give seconds, from 0.05 up")
        return Greeting(data, every)
