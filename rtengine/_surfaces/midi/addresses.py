"""The addresses that a map may use: the engine's controls, and a few for the page's track browser."""

from collections.abc import Callable

from ..._declare.params import Param
from ..._engine.console import Console
from ..._engine.controls import Control
from ..._errors import Error, suggest
from .action import Action
from .binding import BROWSE, SHIFT, Binding


class Addresses:
    """`on_browse(name, value)` hears the browse knob, and presses of the browse and load buttons."""

    def __init__(self, console: Console, on_browse: Callable[[str, float], None]) -> None:
        self._console, self._on_browse = console, on_browse
        self._browser: dict[str, Control] = {}

    def _browse_names(self) -> list[str]:
        return [BROWSE + name for name in ("move", "enter", *(f"load.{deck.name}" for deck in self._console.decks))]

    def find(self, address: str) -> Control | None:
        """The control at an address, if there is one now."""
        control = self._console.controls.find(address)
        if control or address not in self._browse_names():
            return control
        name = address.removeprefix(BROWSE)

        def write(value: float) -> None:
            if value:
                self._on_browse(name, value)

        param = Param(name, -1000, 1000, kind="delta") if name == "move" else Param(name, kind="button")
        return self._browser.setdefault(address, Control(param, lambda: 0.0, write))

    def missing(self, address: str) -> str:
        """The message for an address that has no control."""
        known = [*self._console.controls, *self._browse_names(), SHIFT]
        return f'no control "{address:.80}"; {suggest(address[:80], known)}'

    def learnable(self, written: str) -> Control | None:
        """The control to bind a knob to; None for shift, which each controller has for itself."""
        address = written.strip().lower()
        control = self.find(address)
        if control is None and address != SHIFT:
            raise Error(self.missing(address))
        if control and control.write is None:
            raise Error(f"{address} can only be read; bind it in a map, with feedback = true")
        if control and not isinstance(control.param, Param):
            raise Error(f"{address} takes text, which MIDI cannot send; choose a control that takes a number")
        return control

    def check(self, binding: Binding) -> bool:
        """Raise for a binding that can never work. False if its channel or effect is absent, and so may yet come."""
        if control := self.find(binding.to):
            Action(binding, control)
        if control or binding.to == SHIFT:
            return True
        owner, _, name = binding.to.rpartition(".")
        table = list(self._console.controls)
        is_channel = "." not in owner
        on_another = is_channel and any(address.partition(".")[2] == name for address in table)
        if not owner or owner == "browse" or (any(a.startswith(f"{owner}.") for a in table) and not on_another):
            raise Error(f"{binding.where}: {self.missing(binding.to)}")
        return False
