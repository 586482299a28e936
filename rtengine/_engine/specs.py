"""From the ways in which people name an effect to the slots that run it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._declare.effect import Effect
from .._errors import Error
from .._racks.catalog import BUNDLES
from .._racks.slot import make_remote_slots
from .._textfile import find_path
from .host import Host
from .kernel_slot import KernelSlot
from .registry import find_effect
from .slot import Slot

_SETTINGS_START = re.compile(r":(?=\s*[\w.]+\s*=)")
_NEXT_SETTING = re.compile(r",(?=\s*[\w.]+\s*=)")  # any other comma is part of a value, such as a file's name


class Spec(NamedTuple):
    """`use` is a name, a path, an Effect or a pedalboard object.

    `state` is a plugin's own, from a saved session. `plugin_name` picks one from a file that holds several.
    """

    use: Any
    values: dict[str, object]
    id: str | None = None
    state: str = ""
    plugin_name: str = ""


def parse_spec(written: object) -> Spec:
    """Read `"NAME[:key=value,...]"`, or a table with `use`, `id` and parameters, or take an object as it is."""
    if isinstance(written, Spec):
        return written
    if isinstance(written, Mapping):
        table = {str(key).strip().lower(): value for key, value in written.items()}
        if "use" not in table:
            raise Error('an effect\'s table needs its name, as in { use = "drums", id = "kit" }')
        inner = parse_spec(table.pop("use"))
        return _with_values(inner, table)
    if not isinstance(written, str | os.PathLike):
        return Spec(written, {})
    name, *rest = _SETTINGS_START.split(os.fspath(written).strip(), maxsplit=1)
    if not rest and re.fullmatch(r"[\w.]{2,}:.+", name):
        raise Error(f'cannot read "{name}"; write settings as NAME:key=value,key=value')
    pairs = [pair.split("=", 1) for pair in _NEXT_SETTING.split(rest[0].rstrip(", "))] if rest else []
    values = {key.strip().lower(): value.strip() for key, value in pairs}
    if len(values) < len(pairs):
        raise Error(f'"{written}" sets a parameter twice; keep one')
    return _with_values(Spec(name.strip().rstrip(":"), {}), values)


def _with_values(spec: Spec, values: Mapping[str, object]) -> Spec:
    merged = {**spec.values, **values}
    given, state = merged.pop("id", spec.id), merged.pop("plugin_state", spec.state)
    plugin_name = merged.pop("plugin_name", spec.plugin_name) if is_external(spec.use) else ""
    return Spec(spec.use, merged, None if given is None else str(given).strip().lower(), str(state), str(plugin_name))


def is_external(use: object) -> bool:
    """Whether `use` means a pedalboard effect or a plugin that runs in a rack process."""
    if isinstance(use, str):
        return use.lower().startswith("pedalboard.") or use.lower().rstrip("/\\").endswith(BUNDLES)
    return not isinstance(use, type) and any(base.__module__.startswith("pedalboard") for base in type(use).__mro__)


def make_slots(host: Host, written: object, on_deck: bool, folder: Path) -> list[Slot]:
    """The slots, configured and started, for one entry of a rack. A pedalboard chain may give several."""
    spec = parse_spec(written)
    if is_external(spec.use):
        slots: list[Slot] = list(make_remote_slots(host, spec, folder))
    elif isinstance(spec.use, str) and spec.use.lower().endswith(".py"):
        from .script_slot import make_script_slot

        slots = [make_script_slot(host, find_path(spec.use, folder).absolute(), on_deck)]
    elif isinstance(spec.use, str):
        slots = [slot_for(host, spec.use.lower(), find_effect(spec.use), on_deck)]
    elif isinstance(spec.use, Effect):
        slots = [slot_for(host, spec.use.name, spec.use, on_deck)]
    else:
        raise Error(f"{spec.use!r:.60} is no effect; give a name, a path, an Effect or a pedalboard object")
    try:
        for slot in slots:
            slot.folder, slot.given_id = folder, spec.id
            if not is_external(spec.use):
                slot.source = spec.use
            slot.configure(spec.values)
            slot.start()
    except BaseException:
        for slot in slots:
            slot.close()
        raise
    return slots


def slot_for(host: Host, use: str, effect: Effect, on_deck: bool) -> Slot:
    """A deck renders an effect that can be rendered. All else runs in the callback."""
    if effect.render and on_deck:
        from .render_slot import RenderSlot

        return RenderSlot(host, use, effect)
    if effect.process is None:
        fix = "put it on a deck, or use `process` without --live"
        raise Error(f"{effect.name} needs a whole track, so it cannot run on live audio; {fix}")
    return KernelSlot(host, use, effect)
