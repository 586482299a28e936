"""What can go in a rack process: pedalboard's effects, and the plugins installed on this computer."""

import os
from dataclasses import replace
from pathlib import Path

from .._declare.params import Option, Param
from .._errors import Error, located, suggest
from .._platform import plugin_folders
from .._textfile import find_path
from .builtins import BUILTINS, IMPULSE_RESPONSE, PREFIX
from .child import Child
from .part import EXTERNAL, Order, Part, builtin_part, decode

BUNDLES = (".vst3", ".component")


def pedalboard_effects() -> dict[str, tuple[Param | Option, ...]]:
    """The parameters of each pedalboard class that can stream, by the name that a rack takes."""
    return {PREFIX + name: params_of(builtin_part(name)) for name in BUILTINS}


def params_of(part: Part) -> tuple[Param | Option, ...]:
    """All that the user can set."""
    return (*([IMPULSE_RESPONSE] if part.kind == "Convolution" else []), *part.all_params())


def installed_plugins() -> list[Path]:
    """The plugins in the folders of VST3_PATH and in the system's usual ones. None is loaded."""
    found: list[Path] = []
    seen: set[str] = set()
    for root in filter(None, [*os.environ.get("VST3_PATH", "").split(os.pathsep), *plugin_folders()]):
        for folder, inner, files in os.walk(root, followlinks=True):  # installers link their own folders in
            if (real := os.path.realpath(folder)) in seen:
                inner.clear()
                continue
            seen.add(real)
            found += [Path(folder, name) for name in sorted(inner + files) if name.lower().endswith(BUNDLES)]
            inner[:] = sorted(name for name in inner if not name.lower().endswith(BUNDLES))
    return found


def find_bundle(written: str, folder: Path) -> Path:
    """The plugin at a path or, if there is none, the installed one of the same name, as on another computer."""
    path = find_path(written, folder)
    if path.exists():
        return path.absolute()
    installed = {plugin.name.lower(): plugin for plugin in reversed(installed_plugins())}
    if match := installed.get(path.name.lower()):
        return match
    names = sorted(plugin.name for plugin in installed.values())
    hint = suggest(path.name, names) if names else "check the path, or install it"
    raise Error(f"{path}: no such plugin, there or among those installed; {hint}")


def find_part(use: str, folder: Path, state: str = "", plugin_name: str = "") -> Part:
    """The part that a name or a path means, with the state that a session kept for it."""
    with located(use):
        saved = decode(state) if state else None
    if use.lower().rstrip("/\\").endswith(BUNDLES):
        part = replace(saved or Part(EXTERNAL), path=use)
        part = replace(part, plugin_name=plugin_name or part.plugin_name)
        matches = part.kind == EXTERNAL
    else:
        part = saved or builtin_part(use)
        matches = use.lower() == PREFIX + part.kind.lower() and not plugin_name
    if not matches:
        raise Error(f"{use}: its {'plugin_state' if saved else 'plugin_name'} belongs to another effect; delete that")
    return surveyed(_with_paths(part, folder))


def _with_paths(part: Part, folder: Path) -> Part:
    path = str(find_bundle(part.path, folder)) if part.kind == EXTERNAL else part.path
    return replace(part, path=path, parts=tuple(_with_paths(inner, folder) for inner in part.parts))


def surveyed(part: Part) -> Part:
    """The part with its external plugins' parameters, which a process of its own reads, as they may crash it."""
    paths = [leaf.path for leaf in part.leaves() if leaf.kind == EXTERNAL]
    if not paths:
        return part
    with located(", ".join(paths)), Child() as child:
        result: Part = child.ask("survey", part)
    return result


def describe(use: str, samplerate: int = 48000) -> tuple[tuple[Param | Option, ...], int]:
    """A plugin's parameters, and its own latency with them at their defaults."""
    part = find_part(use, Path())
    if not part.slow or part.kind == "Convolution":
        return params_of(part), 0
    with located(use), Child() as child:
        order = Order(0, part, [param.default for param in part.all_params()])
        return params_of(part), child.ask("measure", order, samplerate, 128)
