"""Rack presets: one TOML file each in the user's data folder, holding `effects` as a session's channel does."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from ..._engine.slot import Slot
from ..._engine.specs import Spec, parse_spec
from ..._errors import Error, UnknownName, located, suggest
from ..._folders import data_folder, write_atomically
from ..._textfile import check_format, checked_keys, read_toml

FORMAT = 1
_NAME = re.compile(r"\w[\w ()&+,'-]{0,59}")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file can have these names on Windows


def _files() -> dict[str, Path]:
    found = (data_folder() / "presets").glob("*.toml")
    return {path.stem: path for path in sorted(found, key=lambda path: path.stem.casefold()) if path.stem[0] != "."}


def preset_names() -> list[str]:
    """The presets that there are."""
    return list(_files())


def _existing(name: str) -> Path | None:
    files = _files()
    return files.get(name) or next((p for stem, p in files.items() if stem.casefold() == name.casefold()), None)


def _table(slot: Slot) -> dict[str, Any]:
    recipe = slot.recipe()
    if not isinstance(recipe["use"], str):
        raise Error(f"{slot.address} was made in Python and has no name to save it by; remove it first")
    return {"use": recipe.pop("use"), **({"id": slot.given_id} if slot.given_id else {}), **recipe}


def save_preset(name: str, slots: Iterable[Slot], replace: bool = False) -> None:
    """Keep these effects and their values under `name`."""
    name = name.strip()
    if not _NAME.fullmatch(name) or _DEVICES.fullmatch(name):
        raise Error(f'"{name:.70}" cannot name a preset; use up to 60 letters, digits, spaces and hyphens')
    path = _existing(name)
    if path and not replace:
        raise Error(f'the preset "{path.stem}" exists; choose another name, or replace it')
    path = path or data_folder() / "presets" / f"{name}.toml"
    text = tomlkit.dumps({"format": FORMAT, "effects": [_table(slot) for slot in slots]})
    try:
        write_atomically(path, text.encode())
    except OSError as error:
        raise Error(f"{path}: cannot be written ({error.strerror}); check the disk and its permissions") from None


def read_preset(name: str) -> list[Spec]:
    """The effects of a preset. They are not yet checked against what is installed."""
    path = _existing(name.strip())
    if path is None:
        raise UnknownName(f'no preset "{name:.70}"; {suggest(name[:70], _files())}')
    document = read_toml(path)
    with located(path):
        check_format({key.lower(): value for key, value in document.items()}, FORMAT)
        effects = checked_keys(document, ("format", "effects")).get("effects")
        if not isinstance(effects, list) or not all(isinstance(effect, str | dict) for effect in effects):
            raise Error('effects must be a list, as in effects = ["drums", "envelope_eq:noise=-6"]')
        return [parse_spec(effect) for effect in effects]
