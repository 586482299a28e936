"""What a network client may put in a rack: what is installed, and what the user has loaded there by other means."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from ..._declare.params import Option, Param
from ..._engine.console import Console
from ..._engine.registry import registered
from ..._engine.specs import Spec
from ..._errors import Error, suggest
from .library import Library

_GROUPS = ("rtengine", "pedalboard", "plugins")


class Offer:
    """No name that a client sends is ever taken as a path: it is only compared with these."""

    def __init__(self, console: Console, library: Library) -> None:
        self._console, self._library = console, library
        self._seen_effects: dict[str, str] = {}
        self._seen_sounds: set[str] = set()
        self._sound_options: dict[str, dict[str, Option]] = {}

    def note_racks(self) -> None:
        """Remember the plugins and sounds in the racks, so that one that is removed can come back."""
        for slot in (slot for bus in self._console.buses for slot in list(bus.rack)):
            if isinstance(slot.source, str):  # an effect that was made in Python has no name to come back by
                self._seen_effects[slot.use] = slot.name
                self._note_options(slot.use, slot.params)
            self._seen_sounds |= {str(control.read()) for control in slot.controls.values() if control.opens_files}

    def _note_options(self, use: str, params: Iterable[Param | Option]) -> None:
        self._sound_options[use] = {p.name: p for p in params if isinstance(p, Option) and p.audio_file}

    @cached_property
    def _installed(self) -> list[dict[str, Any]]:
        from ..._racks.catalog import installed_plugins, pedalboard_effects

        own, pedalboard, plugins = _GROUPS
        entries = []
        for name, effect in registered().items():
            entries.append(_entry(name, name, own, effect.help, needs_deck=effect.process is None))
            self._note_options(name, effect.params)
        for name, params in pedalboard_effects().items():
            short = name.removeprefix("pedalboard.")
            entries.append(_entry(f"pedalboard.{short}", short, pedalboard))
            self._note_options(f"pedalboard.{short}", params)
        return entries + [_entry(str(path), path.stem, plugins) for path in installed_plugins()]

    def effects(self) -> list[dict[str, Any]]:
        """What can be added, as JSON."""
        self.note_racks()
        known = {entry["use"].lower() for entry in self._installed}
        seen = {use: name for use, name in self._seen_effects.copy().items() if use.lower() not in known}
        entries = [*self._installed, *(_entry(use, name, _GROUPS[-1]) for use, name in seen.items())]
        return [{**entry, "needs_sound": self.needed_sound(entry["use"]) is not None} for entry in entries]

    def needed_sound(self, use: str) -> str | None:
        """The option, if any, that has no sound of its own to start with, such as a convolution's."""
        options = self._sound_options.get(use, {}).values()
        return next((option.name for option in options if not option.default and not option.suggestions), None)

    def checked_name(self, use: object) -> str:
        """The offered effect that `use` names."""
        offered = {entry["use"].lower(): entry["use"] for entry in self.effects()}
        if isinstance(use, str) and use.lower() in offered:
            return str(offered[use.lower()])
        if Path(str(use)).suffix.lower() in (".py", ".vst3", ".component"):
            raise Error(f'"{use!s:.80}" is not installed, and the page loads no paths; name it in a session file')
        raise Error(f'no effect "{use!s:.80}"; {suggest(str(use)[:80], offered.values())}')

    def checked_spec(self, spec: Spec) -> Spec:
        """A preset's effect, if it and its sounds are on offer."""
        use = self.checked_name(spec.use)
        for name, option in self._sound_options.get(use, {}).items():
            sound = str(spec.values.get(name, ""))
            built_in = sound.strip().lower() in ("", *option.suggestions)
            if not (built_in or sound in self._seen_sounds or self._library.holds(Path(sound))):
                raise Error(f"{name}: {sound:.200} is outside the music folders; add its folder with --music")
        return spec._replace(use=use)


def _entry(use: str, name: str, group: str, help: str = "", needs_deck: bool = False) -> dict[str, Any]:
    return {"use": use, "name": name, "group": group, "help": help, "needs_deck": needs_deck}
