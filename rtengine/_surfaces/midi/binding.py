"""What a map says, once it has been read: bindings, and how each turns a knob's position into a value."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..._declare.params import Param
from ..._errors import Error
from .messages import Source

SHIFT = "shift"
BROWSE = "browse."
BUTTONS = ("momentary", "toggle", "press")
TAKEOVERS = ("soft", "jump")
ENCODINGS: dict[str, Callable[[int], int]] = {
    "offset64": lambda value: value - 64,
    "twos_complement": lambda value: value - 128 * (value >= 64),
    "signed_bit": lambda value: 64 - value if value >= 64 else value,
}

Written = float | str
"""A value as the map has it. Its unit is known only once its control is."""


@dataclass(frozen=True)
class Binding:
    """One source and one address. The fields are the keys of a `[[bind]]`; `where` names it in a message."""

    source: Source
    to: str
    where: str = ""
    lsb: int | None = None
    shift: bool = False
    range: tuple[Written, ...] = ()
    curve: str | float | None = None
    invert: bool = False
    takeover: str = "soft"
    relative: str | None = None
    step: float | None = None
    button: str | None = None
    value: Written | None = None
    feedback: bool | str = False
    led: tuple[int, int] = (0, 127)
    is_built_in: bool = False

    def claims(self) -> set[Source]:
        """Every source that it listens to."""
        halves = [self.source] if self.lsb is None else [self.source, self.source._replace(number=self.lsb)]
        return {source for half in halves for source in half.on_each_channel()}

    def describe(self) -> str:
        """Its knob or button, in words."""
        text = str(self.source) if self.lsb is None else str(self.source).replace(",", f" + {self.lsb},")
        return f"{'shift + ' * self.shift}{text}{f' (encoder, {self.relative})' if self.relative else ''}"

    def button_mode(self, param: Param) -> str | None:
        """How it acts as a button on this control; None if it is a knob."""
        if self.button or self.relative:
            return self.button
        if self.value is not None:
            return "press"
        if self.source.kind != "note":
            return "momentary" if param.kind == "button" else None
        return {"toggle": "toggle", "choice": "toggle", "delta": "press"}.get(param.kind, "momentary")


class Greeting(NamedTuple):
    """A message for the controller when it connects, and again `every` so many seconds if that is not 0."""

    data: bytes
    every: float = 0.0


@dataclass(frozen=True)
class Map:
    """`ports` are parts of the port names for which a built-in map is chosen."""

    name: str = ""
    bindings: tuple[Binding, ...] = ()
    greetings: tuple[Greeting, ...] = ()
    ports: tuple[str, ...] = ()

    @cached_property
    def legend(self) -> dict[str, str]:
        """The knob or button of each address, in words."""
        return {binding.to: binding.describe() for binding in self.bindings if binding.feedback != "only"}

    def under(self, top: "Map") -> "Map":
        """This map with `top` laid over it: a knob or button that both bind does what `top` says."""
        taken = {(source, b.shift) for b in top.bindings if b.feedback != "only" for source in b.claims()}
        taken_lights = {(source, b.shift) for b in top.bindings if b.feedback for source in b.claims()}
        kept = [
            binding
            for binding in self.bindings
            if (taken_lights if binding.feedback == "only" else taken).isdisjoint(
                (source, binding.shift) for source in binding.claims()
            )
        ]
        name = " + ".join(map.name for map in (self, top) if map.name and map.bindings)
        return Map(name, (*kept, *top.bindings), top.greetings or self.greetings, top.ports or self.ports)


class Scale:
    """A binding's range and curve on one control. The ends are exact, and so is the neutral value at the centre."""

    def __init__(self, binding: Binding, param: Param) -> None:
        self._param, self._invert = param, binding.invert
        points = [param.parse(point) for point in binding.range] or [float(param.low), float(param.high)]
        neutral = 0.0 if param.centre is None else param.centre
        if len(points) == 2 and min(points) < neutral < max(points) and param.kind != "meter":
            points.insert(1, neutral)
        if len(set(points)) < len(points) or points not in (sorted(points), sorted(points, reverse=True)):
            raise Error(f"range = {list(binding.range)} must rise or fall; write it as [{param.low:g}, {param.high:g}]")
        self._points = points
        self._log = binding.curve == "log" or (param.log and binding.curve != "linear")
        if self._log and min(points) <= 0:
            raise Error('curve = "log" needs a range above 0; give one, or use a number such as curve = 2')
        self._power = binding.curve if isinstance(binding.curve, float) else 1.0

    def value(self, position: float) -> float:
        """The value for a position from 0 to 1. A curve starts at the neutral value, or else at the bottom."""
        position = min(max(1 - position if self._invert else position, 0.0), 1.0)
        if len(self._points) == 2:
            (start, end), share = self._points, position
        else:
            start, end, share = self._points[1], self._points[2 if position > 0.5 else 0], abs(2 * position - 1)
        share **= self._power
        if share == 1:
            return end
        return self._param.snap(start * (end / start) ** share if self._log else start + share * (end - start))

    def position(self, value: float) -> float:
        """Where the knob stands for `value`; at its nearer end, for a value beyond the range."""
        points = self._points
        value = min(max(value, min(points)), max(points))
        upper = len(points) == 2 or (value - points[1]) * (points[2] - points[1]) >= 0
        start, end = points[-2], points[-1 if upper else 0]
        share = math.log(value / start) / math.log(end / start) if self._log else (value - start) / (end - start)
        share = abs(share) ** (1 / self._power)
        position = share if len(points) == 2 else 0.5 + (share if upper else -share) / 2
        return 1 - position if self._invert else position
