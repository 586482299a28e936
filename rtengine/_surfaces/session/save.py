"""Writes an engine's whole state as a session file."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomlkit

from ..._declare.params import Param
from ..._engine.channel import DeckChannel, InputChannel, RackedBus
from ..._engine.controls import Control, Value
from ..._engine.slot import Slot
from ..._errors import Error
from ..._folders import write_atomically
from .model import FORMAT

if TYPE_CHECKING:
    from ..api.engine import Engine

_ALWAYS_SAVED = ("side",)  # its default depends on the channel's name


def save_session(engine: "Engine", path: Path) -> None:
    """The file is replaced whole or not at all."""
    text = session_text(engine, path.absolute().parent)
    try:
        write_atomically(path, text.encode())
    except UnicodeEncodeError:
        raise Error(f"{path}: a file's name in the set is not valid UTF-8; rename that file") from None
    except OSError as error:
        raise Error(f"{path}: cannot be written ({error.strerror}); choose another place") from None


def session_text(engine: "Engine", folder: Path, device: str | None = None) -> str:
    """Paths below `folder` are relative, so that a set and its music can move together."""
    console = engine._console
    audio: dict[str, object] = {key: getattr(console.host, key) for key in ("samplerate", "blocksize", "rack_blocks")}
    audio |= {"device": device} if device else {}
    document: dict[str, Any] = {"format": FORMAT, "audio": audio, "channel": {}}
    for bus in console.buses:
        table = _source(bus, folder)
        if len(bus.rack):
            table["effects"] = effects = tomlkit.array().multiline(True)
            effects.extend(_effect(slot, folder) for slot in list(bus.rack))
        if bus.name in console.channels:
            document["channel"][bus.name] = table
        elif table:
            document[bus.name] = table
    document["set"] = {address: value for bus in console.buses for address, value in _changed_values(bus)}
    now, pending = console.host.now(), console.timeline.pending()
    document["at"] = [
        {
            "seconds": max(0, frame - now) / engine.samplerate,
            "set": _inline({change.address: change.value for change in changes}),
        }
        for frame, changes in groupby(pending, lambda change: change.frame)
    ]
    if hub := engine._attachments.get("midi"):
        document["midi"] = [{key: _portable(value, folder) for key, value in t.items()} for t in hub.connections()]
    return tomlkit.dumps({key: value for key, value in document.items() if value})


def _source(bus: RackedBus, folder: Path) -> dict[str, Any]:
    if isinstance(bus, InputChannel):
        return {"input": list(bus.inputs)}
    track = bus.player.track if isinstance(bus, DeckChannel) else None
    return {"track": _portable(track.path.absolute(), folder)} if track else {}


def _effect(slot: Slot, folder: Path) -> Any:
    recipe = {"use": slot.use, "id": slot.id} | slot.recipe()
    if not isinstance(recipe["use"], str | Path):
        raise Error(f"{slot.address} was made in Python and has no name to save; put it in a .py file and use that")
    shown = {key: _shown(slot.controls[key], value) if key in slot.controls else value for key, value in recipe.items()}
    return _inline({key: _portable(value, folder) for key, value in shown.items()})


def _changed_values(bus: RackedBus) -> Iterator[tuple[str, object]]:
    """`play` comes last, so that a deck starts from its saved place."""
    for name, control in sorted(bus.controls.items(), key=lambda item: item[0] == "play"):
        if control.saved and control.write:
            value = control.read()
            if value != control.param.default or name in _ALWAYS_SAVED:
                yield f"{bus.name}.{name}", _shown(control, value)


def _shown(control: Control, value: Value) -> object:
    if not isinstance(control.param, Param):
        return value
    number = control.param.snap(float(value))
    if control.param.choices:
        return control.param.choices[int(number)]
    return int(number) if number.is_integer() else number


def _portable(value: object, folder: Path) -> object:
    if not isinstance(value, str | Path) or not Path(value).is_absolute():
        return value
    path = Path(value)
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _inline(values: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(values)
    return table
