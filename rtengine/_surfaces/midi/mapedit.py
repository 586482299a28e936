"""Changing a map file as its owner would: the comments, the order and the rest of the bindings stay."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array

from ..._errors import Error
from ..._folders import write_atomically
from ..._textfile import read_text
from .mapfile import FORMAT, read_binding, read_map

_NEW_FILE = f"# Bindings made by MIDI learn. Edit them freely: comments are kept.\nformat = {FORMAT}\n"
_COMMENT = re.compile(r"""^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*(#.*)$""", re.MULTILINE)
# What tunes a binding to its control, and so still holds when the same knob is learnt for the same address.
_TUNING = ("range", "curve", "invert", "takeover", "feedback", "led")


def start_map(path: Path) -> None:
    """Make an empty map, unless there is a file already."""
    if not path.exists():
        write_atomically(path, _NEW_FILE.encode())


def save_binding(path: Path, keys: dict[str, Any]) -> None:
    """Add a binding, in place of those for the same knob or button."""
    (new,) = read_binding(keys, "learn")

    def is_replaced(table: Any) -> bool:
        old = read_binding(table.unwrap(), "")[0]
        halves_clash = (old.lsb, old.source) != (new.lsb, new.source) and (old.lsb, new.lsb) != (None, None)
        same_layer = old.shift == new.shift or halves_clash
        return same_layer and old.feedback != "only" and not old.claims().isdisjoint(new.claims())

    with _editing(path) as tables:
        kept = next((table for table in tables if is_replaced(table)), None)
        _remove(tables, lambda table: table is not kept and is_replaced(table))
        if kept is not None:
            same_address = [old.to for old in read_binding(kept.unwrap(), "")] == [new.to]
            for key in [key for key in kept if key not in keys and not (same_address and key in _TUNING)]:
                del kept[key]
            kept.update(keys)
        else:
            table: Any = tomlkit.table() if isinstance(tables, AoT) else tomlkit.inline_table()
            table.update(keys)
            tables.append(table)


def remove_bindings(path: Path, address: str) -> None:
    """Take an address out of every binding in a file."""
    if not path.exists() or all(binding.to != address for binding in read_map(path).bindings):
        return

    def others(table: Any) -> list[str]:
        return [binding.to for binding in read_binding(table.unwrap(), "") if binding.to != address]

    with _editing(path) as tables:
        _remove(tables, lambda table: not others(table))
        for table in tables:
            if len(others(table)) < len(read_binding(table.unwrap(), "")):
                table[_spelling(table, "to")] = others(table)


def _spelling(table: Any, key: str) -> str:
    return next((str(written) for written in table if written.strip().lower() == key), key)


def _remove(tables: Any, is_unwanted: Callable[[Any], bool]) -> None:
    for index in reversed(range(len(tables))):
        if is_unwanted(tables[index]):
            comments = _COMMENT.findall(tables[index].as_string())
            del tables[index]
            if comments and isinstance(tables, AoT) and index < len(tables):  # the last of them heads the next table
                tables[index].trivia.indent = "\n".join((*comments, tables[index].trivia.indent.lstrip("\n")))


@contextmanager
def _editing(path: Path) -> Iterator[Any]:
    """Yield the file's bindings, and then write it. A file with a mistake is left alone."""
    path = path.resolve()
    if exists := path.exists():
        read_map(path)
    before = read_text(path).rstrip("\n") + "\n" if exists else _NEW_FILE
    try:
        document = tomlkit.parse(before)
    except TOMLKitError as error:
        raise Error(f"{path}: cannot be edited ({error}); mend that line") from None
    key = _spelling(document, "bind")
    tables = document.get(key, tomlkit.aot())
    if not isinstance(tables, AoT | Array):
        raise Error(f"{path}: [bind] can hold only one binding; write it as [[bind]]")
    yield tables
    if key not in document:
        document[key] = tables
    after = re.sub(r"(?m)^([^#\n].*\n)(?=\[\[)", r"\1\n", tomlkit.dumps(document))
    kept = _COMMENT.findall(after)
    after += "".join(f"{comment}\n" for comment in _COMMENT.findall(before) if comment not in kept)
    try:
        windows_line_ends = exists and b"\r" in path.read_bytes()
        write_atomically(path, (after.replace("\n", "\r\n") if windows_line_ends else after).encode())
    except OSError as error:
        raise Error(f"{path}: cannot be saved ({error.strerror}); check the folder's permissions and space") from None
