"""`Part`: a plugin described as plain data. Plugins cannot be pickled, so this is what travels and what is saved."""

import base64
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._declare.effect import HOST_PARAMS
from .._declare.params import Param
from .._errors import Error
from .builtins import BUILTINS, find_builtin

EXTERNAL = "External"
CONTAINERS = ("Chain", "Mix")
STATE_FORMAT = 1
MAX_STATE_BYTES = 256 * 2**20


class Curve(NamedTuple):
    """How a value in real units maps to the position, from 0 to 1, of an external plugin's parameter number `index`."""

    index_in_plugin: int
    values: tuple[float, ...]
    positions: tuple[float, ...]
    glides: bool

    def position(self, value: float) -> float:
        """What to send the plugin."""
        return float(np.interp(value, self.values, self.positions))

    def value(self, position: float) -> float:
        """What to show the user."""
        order = np.argsort(self.positions)
        return float(f"{np.interp(position, np.take(self.positions, order), np.take(self.values, order)):.6g}")


@dataclass(frozen=True)
class Part:
    """`kind` is a pedalboard class, a container of `parts`, or EXTERNAL.

    An external plugin has a `path`, a `plugin_name` if its file holds several, and its own state in `data`; its
    `params` and `curves` are known once a rack process has looked at it. A Convolution has a `path`, or else
    float32 samples in `data`, of the `shape` (channels, samplerate).
    """

    kind: str
    parts: tuple["Part", ...] = ()
    path: str = ""
    plugin_name: str = ""
    data: bytes = b""
    shape: tuple[int, ...] = ()
    params: tuple[Param, ...] = ()
    curves: tuple[Curve, ...] = ()

    @property
    def name(self) -> str:
        """What the user calls it."""
        return self.plugin_name or Path(self.path).stem if self.kind == EXTERNAL else self.kind

    def leaves(self) -> Iterator["Part"]:
        """The plugins in it that make sound, in order."""
        if self.kind not in CONTAINERS:
            yield self
        for part in self.parts:
            yield from part.leaves()

    @property
    def has_tail(self) -> bool:
        """Whether it may ring on after its input has stopped."""
        return any(leaf.kind == EXTERNAL or BUILTINS[leaf.kind].has_tail for leaf in self.leaves())

    @property
    def slow(self) -> bool:
        """Whether it has latency, or would hold up a playing process while it is built."""
        return any(leaf.kind == EXTERNAL or BUILTINS[leaf.kind].slow for leaf in self.leaves())

    def all_params(self) -> tuple[Param, ...]:
        """Its leaves' parameters, in a container under each leaf's name; then bypass and, unless it has one, mix."""
        params: list[Param] = []
        names: list[str] = []
        for leaf in self.leaves():
            names.append(identifier(leaf.name))
            count = names.count(names[-1])
            prefix = "" if leaf is self else f"{names[-1]}_" if count == 1 else f"{names[-1]}_{count}_"
            params += [replace(param, name=prefix + param.name) for param in leaf.params]
        taken = {param.name for param in params}
        return (*params, *(param for param in HOST_PARAMS if param.name not in taken))


class Order(NamedTuple):
    """One plugin for a rack process to run, with a value for each of `part.all_params()`, which start at `first` in
    the shared table. With a `stand_in`, a delay of that many frames takes the plugin's place.
    """

    key: int
    part: Part
    values: list[float]
    first: int = 0
    stand_in: int | None = None


def builtin_part(name: str) -> Part:
    """One of pedalboard's own effects."""
    kind = find_builtin(name)
    return Part(kind, params=BUILTINS[kind].params)


def identifier(text: str) -> str:
    """A name as pedalboard spells it in Python."""
    plain = text.lower().replace("#", "_sharp").replace("♯", "_sharp").replace("♭", "_flat")
    return "_".join("".join(c if c.isascii() and c.isalnum() else " " for c in plain).split())


def encode(part: Part) -> str:
    """What a session keeps of a part beside its name and its parameters: the format's number, a colon and Base64."""

    def tree(node: Part) -> dict[str, Any]:
        fields = {"kind": node.kind, "path": node.path, "plugin_name": node.plugin_name, "shape": node.shape}
        return {**fields, "data": base64.b64encode(node.data).decode(), "parts": [tree(p) for p in node.parts]}

    return f"{STATE_FORMAT}:{base64.b64encode(zlib.compress(json.dumps(tree(part)).encode())).decode()}"


def decode(text: str) -> Part:
    """Undo `encode`."""

    def grow(tree: dict[str, Any]) -> Part:
        kind = tree["kind"]
        return replace(
            Part(kind) if kind in (EXTERNAL, *CONTAINERS) else builtin_part(kind),
            parts=tuple(map(grow, tree["parts"])),
            path=str(tree["path"]),
            plugin_name=str(tree["plugin_name"]),
            data=base64.b64decode(tree["data"]),
            shape=tuple(map(int, tree["shape"])),
        )

    version, _, body = text.strip().partition(":")
    if version.isdecimal() and int(version) > STATE_FORMAT:
        raise Error(f"plugin_state has format {version}, and this rtengine reads {STATE_FORMAT}; upgrade rtengine")
    try:
        return grow(json.loads(zlib.decompressobj().decompress(base64.b64decode(body), MAX_STATE_BYTES)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, zlib.error):
        raise Error("plugin_state is damaged; restore it, or delete it to start from the plugin's defaults") from None
