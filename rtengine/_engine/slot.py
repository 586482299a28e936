"""`Slot`: one effect in a rack, whichever way it runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._declare.effect import Effect
from .._declare.params import Option, Param
from .._errors import UnknownName, located, suggest
from .._native.state import zeros
from .._textfile import find_path
from .controls import Control, Value, cell_control
from .host import Host


def find_sound(option: Option, text: str, folder: Path) -> str:
    """The name of one of the option's built-in sounds, or the whole path of a file that opens."""
    if text.lower() in ("", *option.suggestions):
        return text.lower()
    from .._media.decode import probe

    path = find_path(text, folder).absolute()
    with located(f"neither a built-in sound ({', '.join(option.suggestions)}) nor a file that opens"):
        probe(path)
    return str(path)


class Slot:
    """An effect's parameters and their values. Subclasses run it: in the callback, on the queue or in a rack process.

    `use` is the name or path that made it. `targets` has one number for each Param, in order, where the audio thread
    can read it; bypass and mix come last. `id` is its part of an address, and is set by the rack.
    """

    def __init__(self, host: Host, use: str, name: str, params: tuple[Param | Option, ...], help: str = "") -> None:
        self.host, self.use, self.name, self.params, self.help = host, use, name, params, help
        self.id = name
        self.channel = ""
        self.given_id: str | None = None
        self.source: object = use  # the name or object that the user handed over
        self.folder = Path()  # what relative paths in options start from
        numbers = [param for param in params if isinstance(param, Param)]
        self.targets = zeros(len(numbers), np.float64)
        self.targets[:] = [param.default for param in numbers]
        self.cells = {param.name: self.targets[index : index + 1] for index, param in enumerate(numbers)}
        self.texts = {param.name: param.default for param in params if isinstance(param, Option)}
        self.controls = {param.name: self._control(param) for param in params}
        self._started = False

    def __repr__(self) -> str:
        return f"<effect {self.id}>"

    @property
    def address(self) -> str:
        """What its controls' addresses start with."""
        return f"{self.channel}.{self.id}" if self.channel else self.id

    def answers_to(self, name: object) -> bool:
        """Whether `name` is this slot, its id, or the object that it was made from."""
        return name.lower() == self.id if isinstance(name, str) else name is self or name is self.source

    def recipe(self) -> dict[str, Any]:
        """A table that makes another slot like this one."""
        defaults = {param.name: param.default for param in self.params}
        changed = {k: v for k, v in self.values().items() if v != defaults[k] and self.controls[k].saved}
        state = self.extra_state()
        use = self.source if isinstance(self.source, Effect) else self.use
        return {"use": use, **changed, **({"plugin_state": state} if state else {})}

    def _control(self, param: Param | Option) -> Control:
        if isinstance(param, Param) and not param.rebuild:
            return cell_control(param, self.cells[param.name], self.host.mailbox)
        return Control(param, lambda: self._read(param.name), lambda value: self._change_setting(param, value))

    def _read(self, name: str) -> Value:
        return self.texts[name] if name in self.texts else self.cells[name].item(0)

    def _store(self, name: str, value: Value) -> None:
        if isinstance(value, str):
            self.texts[name] = value
        else:
            self.cells[name].fill(value)

    def _change_setting(self, param: Param | Option, value: Value) -> None:
        if isinstance(param, Option) and param.audio_file:
            value = find_sound(param, str(value), self.folder)
        before = self._read(param.name)
        if value == before:
            return
        self._store(param.name, value)
        try:
            if self._started:
                self.settings_changed()
        except Exception:
            self._store(param.name, before)
            raise

    def configure(self, values: Mapping[str, object]) -> None:
        """Set parameters from values as people write them."""
        for key, value in values.items():
            control = self.controls.get(key.strip().lower())
            if control is None:
                raise UnknownName(f'{self.name} has no parameter "{key}"; {suggest(key, self.controls)}')
            with located(f"{self.name}: {key}"):
                parsed = control.parse(value)
                assert control.write is not None
                control.write(parsed)

    def values(self) -> dict[str, Value]:
        """The present value of every parameter."""
        return {name: control.read() for name, control in self.controls.items()}

    def start(self) -> None:
        """Called once, after the first values are in. An Error here keeps the slot out of the rack."""
        self._started = True

    def settings_changed(self) -> None:
        """An Option or a `rebuild` Param has changed. An Error here undoes the change."""

    def tick(self) -> None:
        """Housekeeping, some twenty times a second."""

    def status(self) -> dict[str, Any]:
        """What to tell the user of its background work or its health, as JSON."""
        return {}

    def display(self) -> Mapping[str, Any]:
        """What the effect publishes for the page to draw."""
        return {}

    def extra_state(self) -> str:
        """What a session must keep beside the parameters, as text."""
        return ""

    def close(self) -> None:
        """Let go of jobs and processes. The slot has left its rack."""


class EffectSlot(Slot):
    """A slot for an Effect of the plugin API."""

    def __init__(self, host: Host, use: str, effect: Effect) -> None:
        super().__init__(host, use, effect.name, effect.all_params(), effect.help)
        self.effect = effect
