"""pedalboard objects that a program hands over. A copy plays in the rack process, and follows the original."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._declare.params import Param
from .._engine.slot import Slot
from .._errors import Error, located
from .._platform import loaded_libraries
from .catalog import BUNDLES, installed_plugins
from .part import CONTAINERS, EXTERNAL, Curve, Part, builtin_part


def _kind(plugin: object) -> str:
    """The pedalboard class that it is, or that its own class derives from."""
    names = [base.__name__ for base in type(plugin).__mro__ if base.__module__.startswith("pedalboard")]
    if "Plugin" not in names:
        raise Error(f"{plugin!r:.60} is no effect; give a pedalboard plugin, such as pedalboard.Reverb()")
    return EXTERNAL if "ExternalPlugin" in names else "Chain" if "Chain" in names else names[0]


def split_chain(plugin: Any) -> list[Any]:
    """The plugins in a `Pedalboard` or `Chain`, however deep, or else the plugin itself."""
    if _kind(plugin) != "Chain":
        return [plugin]
    return [leaf for inner in plugin if inner is not None for leaf in split_chain(inner)]


def part_of(plugin: Any) -> Part:
    """Describe an object, apart from its parameters' values."""
    kind = _kind(plugin)
    if kind in CONTAINERS:
        return Part(kind, parts=tuple(part_of(inner) for inner in plugin if inner is not None))
    if kind == EXTERNAL:
        name = plugin.name if plugin.has_shared_container else ""
        return Part(EXTERNAL, path=str(_bundle_of(plugin)), plugin_name=name, data=bytes(plugin.raw_state))
    part = builtin_part(kind)
    if kind != "Convolution":
        return part
    if plugin.impulse_response_filename:
        return replace(part, path=os.path.abspath(plugin.impulse_response_filename))
    response = np.atleast_2d(np.asarray(plugin.impulse_response, np.float32))
    samplerate = re.findall(r"at ([\d.]+) Hz", repr(plugin))[0]  # pedalboard shows it nowhere else
    return replace(part, data=response.tobytes(), shape=(len(response), round(float(samplerate))))


def _bundle_of(plugin: Any) -> Path:
    """Where a loaded plugin came from. pedalboard keeps no path, but JUCE's identifier has a hash of it."""
    nested = ([Path(library), *Path(library).parents] for library in dict.fromkeys(loaded_libraries()))
    loaded = [path for paths in nested for path in reversed(paths) if path.suffix.lower() in BUNDLES]
    suffix = ".component" if plugin.identifier.startswith("AudioUnit") else ".vst3"
    candidates = [path for path in (*loaded, *installed_plugins()) if path.suffix.lower() == suffix]
    hashed = [path for path in candidates if f"-{_juce_hash(str(path)):x}-" in plugin.identifier]
    named = [path for path in candidates if path.stem.lower() == plugin.name.lower()]
    if not hashed + named:
        raise Error(f"cannot tell which file {plugin.name} was loaded from; give the rack its path instead")
    return (hashed + named)[0]


def _juce_hash(text: str) -> int:
    value = 0
    for character in text:
        value = (31 * value + ord(character)) % 2**32
    return value


def _leaves(plugin: Any) -> Iterator[Any]:
    if _kind(plugin) not in CONTAINERS:
        yield plugin
    else:
        yield from (leaf for inner in plugin if inner is not None for leaf in _leaves(inner))


@dataclass
class _Tie:
    """One parameter of one object. `seen` and `value` are what the object and the slot held when last in step."""

    plugin: Any
    param: Param
    curve: Curve | None
    control: str
    seen: Any = None
    value: float = 0.0

    def holder(self, handles: dict[int, Any]) -> tuple[Any, str]:
        """The object and attribute that hold it. An external plugin's handles do not outlast a reset."""
        if self.curve is None:
            return self.plugin, self.param.name
        if id(self.plugin) not in handles:
            handles[id(self.plugin)] = self.plugin._parameters
        return handles[id(self.plugin)][self.curve.index_in_plugin], "raw_value"

    def to_slot(self, held: Any) -> float | str:
        if self.curve:
            return self.curve.value(held)
        return str(held.name) if self.param.choices else float(str(np.float32(held)))

    def to_object(self, value: float) -> Any:
        if self.curve:
            return self.curve.position(value)
        if self.param.choices:
            return getattr(type(self.seen), self.param.choices[int(value)])
        return bool(value) if self.param.kind == "toggle" else value


class Mirror:
    """Keeps an object's attributes and its slot's controls the same, whichever of them is changed."""

    def __init__(self, plugin: Any, part: Part) -> None:
        names = (param.name for param in part.all_params())
        self._ties = [
            _Tie(leaf, param, described.curves[index] if described.curves else None, next(names))
            for leaf, described in zip(_leaves(plugin), part.leaves())
            for index, param in enumerate(described.params)
        ]

    def hand_over(self, slot: Slot) -> None:
        """Give the slot the object's values."""
        handles: dict[int, Any] = {}
        for tie in self._ties:
            tie.seen = getattr(*tie.holder(handles))
            with located(tie.control):
                tie.value = tie.param.parse(tie.to_slot(tie.seen))
            slot.cells[tie.control].fill(tie.value)

    def synchronise(self, slot: Slot) -> None:
        """Carry over what has changed since the last call. If both sides have, the object wins."""
        handles: dict[int, Any] = {}
        for tie, value in zip(self._ties, slot.targets.tolist()):
            holder, attribute = tie.holder(handles)
            held = getattr(holder, attribute)
            if held != tie.seen and held == held:
                tie.seen = held
                try:
                    slot.configure({tie.control: tie.to_slot(held)})
                except Error as error:
                    slot.host.notify("warning", f"{slot.address} keeps its value: {error}")
                tie.value = slot.cells[tie.control].item(0)
            elif value != tie.value:
                with suppress(ValueError):  # pedalboard's own limits can be tighter at the very ends
                    setattr(holder, attribute, tie.to_object(value))
                tie.seen, tie.value = getattr(holder, attribute), value
