"""`Param` and `Option`: the one declaration from which sessions, MIDI, OSC, the page and the docs learn of a knob."""

import math
import re
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .._errors import Error, suggest

OFF_DB = -60.0
"""A level at or below this is silence."""

Kind = Literal["slider", "toggle", "choice", "button", "delta", "meter"]

_TRUTH = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|-inf)\s*([a-z%]*)")
_CONVERSIONS = {("ms", "s"): 1e-3, ("s", "ms"): 1e3, ("khz", "hz"): 1e3, ("%", ""): 1e-2}


@dataclass(frozen=True)
class Param:
    """A number that the user can move.

    `kind` says how it behaves: a slider glides; a toggle is 0 or 1; a choice is an index into `choices`; a button is
    1 while held; a delta adds up what it is sent, like a jog wheel; a meter can only be read.
    With `rebuild`, a change sets the effect up, or renders it, again, and the value is in `settings`.
    `centre` is the value at the middle of a knob. By default that is 0 if the range spans it.
    """

    name: str
    low: float = 0.0
    high: float = 1.0
    default: float = 0.0
    _: KW_ONLY
    unit: str = ""
    help: str = ""
    kind: Kind = "slider"
    choices: tuple[str, ...] = ()
    log: bool = False
    centre: float | None = None
    rebuild: bool = False

    def __post_init__(self) -> None:
        if not self.low <= self.default <= self.high or self.low == self.high:
            raise Error(f'parameter "{self.name}": need low < high, with the default between them')
        if not (math.isfinite(self.high - self.low) and (self.centre is None or self.low < self.centre < self.high)):
            raise Error(f'parameter "{self.name}": need a finite range, with any centre inside it')
        if self.log and self.low <= 0:
            raise Error(f'parameter "{self.name}": a logarithmic range must start above 0')

    @classmethod
    def toggle(cls, name: str, default: bool = False, *, help: str = "", rebuild: bool = False) -> "Param":
        """A switch."""
        return cls(name, 0, 1, float(default), help=help, kind="toggle", rebuild=rebuild)

    @classmethod
    def choice(
        cls, name: str, choices: tuple[str, ...], default: str | None = None, *, help: str = "", rebuild: bool = False
    ) -> "Param":
        """One of several names, the first by default. A kernel sees the name's index."""
        index = choices.index(default) if default else 0
        return cls(name, 0, len(choices) - 1, index, help=help, kind="choice", choices=choices, rebuild=rebuild)

    def parse(self, value: object, clamp: bool = False) -> float:
        """A value as people write it (`-6`, `"-6 dB"`, `true`, a choice's name) as a number in range."""
        number = self._from_text(value) if isinstance(value, str) else self._from_number(value)
        if self.unit == "dB" and self.low <= OFF_DB:
            number = max(number, self.low)
        if math.isnan(number) or not (clamp or self.low <= number <= self.high):
            raise Error(f"{value} is out of range; use {self.describe_range()}")
        return self.snap(number)

    def _from_number(self, value: object) -> float:
        try:
            return float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise Error(f"{value!r:.40} is not a number; use {self.describe_range()}") from None

    def _from_text(self, value: str) -> float:
        text = value.strip().lower().replace("−", "-")
        names = [choice.lower() for choice in self.choices]
        if text in names:
            return float(names.index(text))
        if text == "off" and self.unit == "dB" and self.low <= OFF_DB:
            return self.low
        if text in _TRUTH and self.unit == "" and not self.choices:
            return _TRUTH[text]
        if match := _QUANTITY.fullmatch(text):
            units = (match[2], self.unit.lower())
            if units[0] in ("", units[1]) or units in _CONVERSIONS:
                return float(match[1]) * _CONVERSIONS.get(units, 1.0)
        if self.choices:
            raise Error(f'no choice "{value:.40}"; {suggest(text, self.choices)}')
        point = ", with a decimal point" if "," in text else ""
        raise Error(f'cannot read "{value:.40}"; use {self.describe_range()}{point}')

    def snap(self, number: float) -> float:
        """The nearest value that this parameter can take."""
        number = float(min(max(number, self.low), self.high))
        return float(math.floor(number + 0.5)) if self.kind in ("toggle", "choice", "button") else number

    def describe_range(self) -> str:
        """What may be typed, in words."""
        if self.choices:
            return " | ".join(self.choices)
        if self.kind in ("toggle", "button"):
            return "0 or 1"
        return f"{self.low:g} to {self.high:g} {self.unit}".rstrip()

    @property
    def middle(self) -> float:
        """The value at the centre of a knob."""
        if self.centre is not None:
            return self.centre
        if self.log:
            return math.sqrt(self.low * self.high)
        return 0.0 if self.low < 0 < self.high else (self.low + self.high) / 2

    def from_position(self, position: float) -> float:
        """The value for a knob's position, from 0 to 1. The ends and the centre are exact."""
        position = min(max(position, 0.0), 1.0)
        start, end = (self.low, self.middle) if position < 0.5 else (self.middle, self.high)
        share = 2 * position - (position >= 0.5)
        if share == 1:
            return float(end)
        return self.snap(start * (end / start) ** share if self.log else start + share * (end - start))

    def to_position(self, value: float) -> float:
        """Where a knob stands for `value`."""
        value = min(max(value, self.low), self.high)
        upper = value >= self.middle
        start, end = (self.middle, self.high) if upper else (self.low, self.middle)
        share = math.log(value / start) / math.log(end / start) if self.log else (value - start) / (end - start)
        return (upper + share) / 2


@dataclass(frozen=True)
class Option:
    """A piece of text that the user can set. A change sets the effect up, or renders it, again.

    With `audio_file` it is one of `suggestions` or the path of a sound, which the host finds and checks.
    """

    name: str
    default: str = ""
    _: KW_ONLY
    help: str = ""
    suggestions: tuple[str, ...] = ()
    audio_file: bool = False
