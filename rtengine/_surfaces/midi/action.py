"""`Action`: a binding joined to its control. It knows what a move, a turn or a press does to the value."""

import math
from collections.abc import Callable

from ..._declare.params import Param
from ..._engine.controls import Control
from ..._errors import Error, located
from .binding import Binding, Scale

CATCH = 2 / 128  # of its travel: how near a knob must come to the value to take it over
ENCODER_STEPS = 128  # from end to end, unless the binding has a step
JOG_TICKS = 720  # in a turn, unless the binding has a step


class Action:
    """Building one checks the binding against the control. `mode` is a button's, or None for a knob."""

    def __init__(self, binding: Binding, control: Control) -> None:
        param = control.param
        with located(f"{binding.where}: {binding.to}"):
            if not isinstance(param, Param):
                raise Error("takes text, which MIDI cannot send; bind a control that takes a number")
            self.binding, self.param, self.scale = binding, param, Scale(binding, param)
            self.mode = binding.button_mode(param) if param.kind != "meter" else None
            self.listens = control.write is not None and binding.feedback != "only"
            if control.write is None and not binding.feedback:
                raise Error("can only be read; add feedback = true to show it on the controller")
            if param.kind == "delta" and not (binding.relative or self.mode):
                raise Error('counts steps, so it needs an encoder or a button; add relative = "offset64" or a value')
            self.on = self._on_value()
        self.control = control
        self._before = float(param.default)
        self.soft = binding.takeover == "soft" and param.kind in ("slider", "choice")
        self.soft &= self.listens and not (self.mode or binding.relative)

    def _on_value(self) -> float:
        if self.binding.value is not None:
            return self.param.parse(self.binding.value)
        return self.param.snap(1.0) if self.param.kind == "delta" else self.scale.value(1.0)

    def read(self) -> float:
        """The control's value."""
        value = float(self.control.read())
        return value if math.isfinite(value) else float(self.param.default)

    @property
    def write(self) -> Callable[[float], None]:
        """Sets the control, if the action `listens`."""
        assert self.control.write is not None
        return self.control.write

    def agrees(self, position: float, previous: float | None = None) -> bool:
        """Whether a knob at `position` has reached the value, or passed it on its way from `previous`."""
        value, previous = self.read(), position if previous is None else previous
        if value in (self.scale.value(previous), self.scale.value(position)):
            return True
        return min(position, previous) - CATCH <= self.scale.position(value) <= max(position, previous) + CATCH

    def turned(self, steps: int) -> float:
        """The value after an encoder's steps."""
        param, step = self.param, self.binding.step
        if step is None and param.kind == "slider":  # whole steps of the travel, so that they land on the centre
            return self.scale.value((round(self.scale.position(self.read()) * ENCODER_STEPS) + steps) / ENCODER_STEPS)
        step = (1 / JOG_TICKS if param.name == "jog" else 1.0) if step is None else step
        change = step * (-steps if self.binding.invert else steps)
        if param.kind == "delta":
            return param.snap(change)
        low, high = sorted((self.scale.value(0.0), self.scale.value(1.0)))
        return param.snap(min(max(round(self.read() + change, 9), low), high))

    def is_on(self) -> bool:
        """Whether a button's light should be lit."""
        if self.binding.value is not None:
            return math.isclose(self.read(), self.on, rel_tol=1e-6, abs_tol=1e-9)
        return self.scale.position(self.read()) >= 0.5

    def pressed(self) -> float:
        """The value after a press."""
        plain = self.binding.value is None and not self.binding.range
        if self.mode == "toggle" and self.param.kind == "choice" and plain:
            return (self.read() + 1) % len(self.param.choices)
        if not self.is_on():
            self._before = self.read()
            return self.on
        return self.off() if self.mode == "toggle" else self.on

    def off(self) -> float:
        """The value after a release: the bottom of the range or, for a button with a `value`, what it replaced."""
        return self.scale.value(0.0) if self.binding.value is None else self._before
