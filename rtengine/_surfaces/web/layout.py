"""The mixer's shape as JSON: its channels, their effects and every control's declaration."""

from collections.abc import Mapping
from typing import Any

from ..._declare.params import Option
from ..._engine.channel import DeckChannel, InputChannel, RackedBus
from ..._engine.console import Console
from ..._engine.controls import Control
from ..._engine.slot import EffectSlot, Slot

API_VERSION = 1


def describe_control(control: Control) -> dict[str, Any]:
    """All that it takes to draw a control."""
    param = control.param
    shared = {"default": param.default, "help": param.help}
    if isinstance(param, Option):
        return {"kind": "sound" if param.audio_file else "text", "choices": list(param.suggestions), **shared}
    return {
        "kind": param.kind if control.write else "meter",
        "low": param.low,
        "high": param.high,
        "middle": param.middle,
        "log": param.log,
        "unit": param.unit,
        "choices": list(param.choices),
        "rebuild": param.rebuild,
        **shared,
    }


def _controls(controls: Mapping[str, Control]) -> dict[str, Any]:
    return {name: describe_control(control) for name, control in controls.items()}


def _effect(slot: Slot) -> dict[str, Any]:
    effect = slot.effect if isinstance(slot, EffectSlot) else None
    return {
        "id": slot.id,
        "name": slot.name,
        "help": slot.help,
        "renders": hasattr(slot, "cancel"),
        "matches": getattr(effect, "match", None) is not None,
        "controls": _controls(slot.controls),
    }


def _channel(bus: RackedBus) -> dict[str, Any]:
    kind = "deck" if isinstance(bus, DeckChannel) else "input" if isinstance(bus, InputChannel) else bus.name
    effects = [_effect(slot) for slot in list(bus.rack)]
    return {"name": bus.name, "kind": kind, "controls": _controls(bus.controls), "effects": effects}


def describe_layout(console: Console) -> dict[str, Any]:
    """The whole of it."""
    return {"api": API_VERSION, "channels": [_channel(bus) for bus in console.buses]}
