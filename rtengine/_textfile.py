"""Reading TOML files, and the paths in them, as people's editors really save them."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ._errors import Error, suggest

MAX_BYTES = 16 * 2**20
MAX_NESTING = 16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A quoted string that is a Windows path with single backslashes: its `\n` or `\t` starts a name and is no escape.
_WINDOWS_PATH = re.compile(r'"(?:\\\\)?(?:[^"\\\n]*\\(?![\\"]))+[^"\\\n]*\.\w{1,9}(?:[:,][^"\\\n]*)?"')
_QUOTED = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_QUOTED_OR_ODD_SPACE = re.compile(_QUOTED + r"|[\u00a0\u2000-\u200b\u202f\u3000]")
_QUOTED_OR_COMMENT = re.compile(_QUOTED + "|#.*")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_FIXES = {  # by what tomllib's message or the line at fault holds
    r"Cannot (overwrite|declare)|Duplicate": "it is given twice; keep one",
    r"```": "delete that line",
    r"[“”„‘’]": "use straight quotes",
    r"= *-?\d+,\d": "give decimals a point",
    r"Unescaped|Invalid hex": "write a path with / between its folders",
    r"": "text needs quotes, and each bracket its partner",
}


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with any line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise Error(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise Error(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(raw) > MAX_BYTES:
        raise Error(f"{path}: larger than {MAX_BYTES >> 20} MB; is it the right file?")
    text = _decode(raw, path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding == "utf-8" and b"\0" in raw:
        raise Error(f"{path}: is not a text file; is it the right one?")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        pass
    # No file says which code page it is in. Comments mean nothing, so a guess there does no harm; values matter.
    text = raw.decode("cp1252", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        if not _QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", line).isascii():
            raise Error(f"{path}: line {number} is in an old code page, which is ambiguous; save the file as UTF-8")
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file as nested dictionaries."""
    text = _plain_spaces(_WINDOWS_PATH.sub(_forward_slashes, read_text(path)))
    try:
        document = tomllib.loads(text)
    except ValueError as error:  # not only TOMLDecodeError: Python refuses an integer of thousands of digits
        raise Error(f"{path}: not valid TOML: {_explained(error, text)}") from None
    except RecursionError:
        document = None
    if document is None or _deeper_than(document, MAX_NESTING):
        raise Error(f"{path}: nested more than {MAX_NESTING} deep; is it the right file?")
    return document


def _explained(error: ValueError, text: str) -> str:
    """tomllib's complaint, the line that it is about, and the likely fix."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    fix = next(fix for sign, fix in _FIXES.items() if re.search(sign, str(error)) or re.search(sign, line))
    shown = "".join(filter(str.isprintable, line[:80]))
    return f"{error}{f' in `{shown}`' if shown else ''}; {fix}"


def _plain_spaces(text: str) -> str:
    """Text that was pasted from a web page has no-break spaces. Those inside quotes may be part of a file's name."""
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)


def _forward_slashes(quoted: re.Match[str]) -> str:
    return quoted[0] if _ESCAPE.search(quoted[0]) else quoted[0].replace("\\", "/")


def _deeper_than(value: object, depth: int) -> bool:
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return children is not None and (depth == 0 or any(_deeper_than(child, depth - 1) for child in children))


def checked_keys(table: object, known: Collection[str]) -> dict[str, Any]:
    """`table` with its keys in lower case. A key that is not in `known` is an Error with a suggestion."""
    if not isinstance(table, Mapping):
        raise Error(f"expected a table with keys such as {', '.join(list(known)[:3])}, not {table!r:.40}")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = str(key).strip().lower()
        if name not in known:
            raise Error(f'unknown key "{key}"; {suggest(name, known)}')
        if name in result:
            raise Error(f'"{name}" is given twice; keep one')
        result[name] = value
    return result


def check_format(document: Mapping[str, Any], newest: int) -> int:
    """The version of a stored file, which is 1 if it names none."""
    written = next((value for key, value in document.items() if key.strip().lower() == "format"), 1)
    version = str(written).strip().removesuffix(".0")
    if not version.isdecimal() or int(version) < 1:
        raise Error(f"format = {version} is no version; write format = {newest}")
    if int(version) > newest:
        raise Error(f"format {version} is newer than this rtengine, which reads up to {newest}; upgrade rtengine")
    return int(version)


def user_path(written: str | os.PathLike[str]) -> Path:
    """A path to write to, with `~` expanded. In a name such as `~mix.wav` it is an ordinary letter."""
    path = Path(os.path.expanduser(written))
    return path.absolute() if str(path).startswith("~") else path  # on which `Path.expanduser` would raise


def find_path(written: str | os.PathLike[str], base: Path | None = None) -> Path:
    """The file that someone meant: relative to `base`, with `~`, either slash, and any letter case that is unique.

    A path that matches nothing comes back as written, for the caller's error message.
    """
    base, written = base or Path(), _for_the_file_system(os.fspath(written))
    exact = base / os.path.expanduser(written)
    if os.path.exists(exact):
        return exact
    plain = base / os.path.expanduser(written.strip().replace("\\", "/"))
    found = Path(plain.anchor)
    for part in plain.parts[bool(plain.anchor) :]:
        matches = [part] if os.path.exists(found / part) else _same_name(found, part)
        if len(matches) > 1:
            raise Error(f'{plain}: could be "{matches[0]}" or "{matches[1]}"; write the name in its exact case')
        if not matches:
            return plain
        found /= matches[0]
    return found


def _for_the_file_system(name: str) -> str:
    """Under a locale that cannot spell a name, the disk has it in UTF-8 all the same."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="replace"))
    return name


def _same_name(folder: Path, name: str) -> list[str]:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    try:
        return sorted(entry for entry in os.listdir(folder) if folded(entry) == folded(name))
    except OSError:
        return []
