"""`rtengine effects`."""

import argparse
import atexit
import gc
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..._declare.params import Option, Param
from ..._textfile import find_path

if TYPE_CHECKING:
    from ..._declare.effect import Effect

_SAMPLERATE = 48000  # for the latencies


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="an effect, pedalboard.CLASS, or a .vst3 or .py file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    atexit.register(gc.freeze)  # Python's last collection would take a tenth of this command's time
    if arguments.name:
        effect = _named(arguments.name)
        print(json.dumps(effect, indent=2) if arguments.json else "\n".join(_in_full(effect)))
    elif arguments.json:
        print(json.dumps(_everything(), indent=2))
    else:
        print("\n".join(map(_in_brief, _everything())))
        print(f"\nLatencies are in samples at {_SAMPLERATE} Hz. `rtengine effects NAME` gives ranges and meanings.")


def _everything() -> list[dict[str, Any]]:
    from ..._engine.registry import registered
    from ..._racks.catalog import installed_plugins, pedalboard_effects

    return [
        *(_of_effect(name, effect) for name, effect in registered().items()),
        *(_record(name, "rack", params) for name, params in pedalboard_effects().items()),
        *(_record(str(path), "rack", ()) for path in installed_plugins()),
    ]


def _named(name: str) -> dict[str, Any]:
    from ..._engine.registry import find_effect
    from ..._engine.specs import is_external
    from ..._racks.catalog import describe

    if is_external(name):
        return _record(name, "rack", *describe(name))
    if name.lower().endswith(".py"):
        from ..._engine.script_slot import load_script

        return _of_effect(name, load_script(find_path(name)))
    return _of_effect(name.lower(), find_effect(name))


def _of_effect(name: str, effect: "Effect") -> dict[str, Any]:
    from ..._declare.effect import Setup

    kind = "offline" if effect.process is None else "real-time"
    latency = effect.latency_samples(Setup(_SAMPLERATE, effect.settings())) if effect.process else 0
    return _record(name, kind, effect.all_params(), latency, effect.help)


def _record(
    name: str, kind: str, params: Sequence[Param | Option], latency: int | None = None, help: str = ""
) -> dict[str, Any]:
    return {"name": name, "kind": kind, "help": help, "latency": latency, "parameters": [_parameter(p) for p in params]}


def _parameter(param: Param | Option) -> dict[str, Any]:
    if isinstance(param, Option):
        accepts = " | ".join([*param.suggestions, "a file" if param.audio_file else "text"])
        return {"name": param.name, "kind": "text", "default": param.default, "help": param.help, "accepts": accepts}
    fields = {key: getattr(param, key) for key in ("name", "low", "high", "default", "unit", "help", "kind", "choices")}
    default = param.choices[int(param.default)] if param.choices else param.default
    return fields | {"default": default, "accepts": param.describe_range()}


def _in_brief(effect: dict[str, Any]) -> str:
    names = [param["name"] for param in effect["parameters"] if param["name"] not in ("bypass", "mix")]
    shown = ", ".join(names[:6]) + ", ..." * (len(names) > 6)
    latency = f"latency {effect['latency']}" if effect["latency"] else ""
    return f"{effect['name']:32} {effect['kind']:10}{latency:14}{shown}".rstrip()


def _in_full(effect: dict[str, Any]) -> list[str]:
    lines = [f"{effect['name']} ({effect['kind']}; latency {effect['latency']} samples at {_SAMPLERATE} Hz)"]
    lines += [effect["help"], ""] if effect["help"] else [""]
    for param in effect["parameters"]:
        default = f"{param['default']:g}" if isinstance(param["default"], int | float) else param["default"] or "none"
        lines.append(f"  {param['name']:16} {param['accepts']}; default {default}. {param['help']}".rstrip())
    return lines
