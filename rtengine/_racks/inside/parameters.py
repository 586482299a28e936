"""Works out the real ranges and units of an external plugin's parameters, from the text that it shows for them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._declare.params import Param
from ..part import Curve, identifier

MAX_PARAMS = 1024
_POINTS = 201
_MOST_CHOICES = 128

_RESERVED = ("bypass", "mix", "id", "use", "plugin_state", "plugin_name")
# Stand-ins for MIDI, and the choice of a preset, which would move other parameters behind the host's back.
_HIDDEN = re.compile(r"midi cc .*|(current )?program|", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)")
_BOTTOMLESS = re.compile(r"-\s*(inf|oo|∞).*", re.IGNORECASE)
_SMALLER_UNITS = {"khz": "Hz", "k": "", "s": "ms"}  # each is a thousand of the other
_SWITCHES = (["off", "on"], ["no", "yes"], ["false", "true"], ["disabled", "enabled"])


def read_parameters(plugin: Any) -> tuple[tuple[Param, ...], tuple[Curve, ...]]:
    """The parameters that a user can set, under pedalboard's names, with their present values as defaults."""
    found: dict[str, tuple[Param, Curve]] = {}
    for index, handle in enumerate(plugin._parameters):
        stepped = 2 <= handle.num_steps <= _MOST_CHOICES
        if _HIDDEN.fullmatch(handle.name) or not (handle.is_automatable or stepped):  # the rest are meters
            continue
        label = "" if handle.label.startswith(":") else handle.label.strip()
        name = identifier(f"{handle.name} {label}") or "parameter"
        name = f"plugin_{name}" if name in _RESERVED else f"{name}_{index}" if name in found else name
        positions = np.linspace(0, 1, handle.num_steps if stepped else _POINTS).tolist()
        texts = [handle.get_text_for_raw_value(position).strip() for position in positions]
        param, curve = interpret(name, label, positions, texts, stepped)
        curve = curve._replace(index_in_plugin=index)
        found[name] = replace(param, default=param.snap(curve.value(handle.raw_value)), help=handle.name), curve
        if len(found) == MAX_PARAMS:
            break
    return tuple(param for param, _ in found.values()), tuple(curve for _, curve in found.values())


def interpret(
    name: str, label: str, positions: Sequence[float], texts: Sequence[str], stepped: bool
) -> tuple[Param, Curve]:
    """A quantity if the texts are numbers in order, a choice if there are few, and else a position from 0 to 1."""
    if quantities := _as_quantities(positions, texts):
        places, unit = quantities
        values = tuple(sorted(places))
        curve = Curve(0, values, tuple(_centre(places[value]) for value in values), glides=not stepped)
        steps = np.diff(curve.positions)
        if stepped and values == (0, 1):
            return Param.toggle(name), curve
        if len(values) > 1 and ((steps > 0).all() or (steps < 0).all()):
            low, high, middle = values[0], values[-1], curve.value(0.5)
            centre = middle if low < middle < high else None
            return Param(name, low, high, low, unit=label or unit, centre=centre), curve
    choices = tuple(dict.fromkeys(texts))
    if not 2 <= len(choices) <= _MOST_CHOICES:
        return Param(name), Curve(0, (0, 1), (0, 1), glides=not stepped)
    centres = (_centre([at for at, text in zip(positions, texts) if text == choice]) for choice in choices)
    curve = Curve(0, tuple(range(len(choices))), tuple(centres), glides=False)
    is_switch = [choice.lower() for choice in choices] in _SWITCHES
    return Param.toggle(name) if is_switch else Param.choice(name, choices), curve


def _as_quantities(positions: Sequence[float], texts: Sequence[str]) -> tuple[dict[float, list[float]], str] | None:
    """The positions at which each number is shown, and the numbers' unit."""
    shown = [(at, _QUANTITY.fullmatch(text)) for at, text in zip(positions, texts) if not _BOTTOMLESS.fullmatch(text)]
    readings = [(at, float(match[1]), match[2]) for at, match in shown if match]
    units = {unit for _, _, unit in readings}
    places: dict[float, list[float]] = {}
    common = set()
    for position, number, unit in readings:
        if len(units) > 1 and unit.lower() in _SMALLER_UNITS:
            number, unit = 1000 * number, _SMALLER_UNITS[unit.lower()]
        places.setdefault(float(f"{number:.7g}"), []).append(position)
        common.add(unit)
    return (places, common.pop()) if len(readings) == len(shown) and len(common) == 1 else None


def _centre(positions: Sequence[float]) -> float:
    """The position that stands for all that show one text. The ends stay within reach."""
    return 0.0 if positions[0] == 0 else 1.0 if positions[-1] == 1 else float(np.mean(positions))
