"""`Controller`: one port's messages, put through one map. It has no clock and no port, so a file can drive it too."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..._declare.params import Param
from ..._engine.controls import Control
from ..._errors import Error
from .action import Action
from .binding import ENCODINGS, SHIFT, Map
from .messages import Decoder, Reading, Source, encode, read

Find = Callable[[str], Control | None]


class Outcome(NamedTuple):
    """What a message did to one address: the value that it set or, if it set none, the reason."""

    address: str
    value: float | None
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.address}: {self.reason}" if self.value is None else f"{self.address} = {self.value:.5g}"


ECHO = Outcome("feedback", None, "came back as an echo")


class Controller:
    """`positions` is where each knob was last seen. While `muted`, only shift and releases act."""

    def __init__(self, map: Map, find: Find) -> None:
        self.map = Map()
        self.positions: dict[Source, float] = {}
        self.muted = False
        self.is_echo: Callable[[Reading, float], bool] = lambda reading, now: False
        self._decoder = Decoder({}, frozenset())
        self._layers: dict[tuple[Source, bool], list[Action | Outcome]] = {}
        self._shift = 0.0
        self._shift_control = Control(Param(SHIFT, kind="button"), lambda: float(self.shifted), self._set_shift)
        self._held: dict[Source, list[Action]] = {}
        self._last_values: dict[Source, int] = {}
        self.use(map, find)

    def use(self, map: Map, find: Find) -> None:
        """Take another map, or other controls. Knobs stay where they are, and held buttons will still release."""
        bindings = [binding for binding in map.bindings if binding.feedback != "only"]
        if map != self.map:
            pairs = {
                source._replace(number=binding.lsb): source
                for binding in bindings
                if binding.lsb is not None
                for source in binding.source.on_each_channel()
            }
            nrpn = (s.channel for b in bindings if b.source.kind == "nrpn" for s in b.source.on_each_channel())
            self._decoder = Decoder(pairs, frozenset(nrpn))
        self.map = map
        known = {(action.binding, action.control): action for action in self._actions()}
        layers = defaultdict(list)
        for binding in map.bindings:
            control = self._shift_control if binding.to == SHIFT else find(binding.to)
            entry: Action | Outcome = Outcome(binding.to, None, "no such control")
            try:
                entry = (known.get((binding, control)) or Action(binding, control)) if control else entry
            except Error as error:
                entry = Outcome(binding.to, None, str(error).rpartition(f"{binding.to}: ")[2])
            for source in binding.source.on_each_channel():
                layers[source, binding.shift].append(entry)
        self._layers = dict(layers)
        self._displays = {shifted: self._displays_in(shifted) for shifted in (False, True)}

    def _actions(self) -> Iterator[Action]:
        return (entry for entries in self._layers.values() for entry in entries if isinstance(entry, Action))

    @property
    def shifted(self) -> bool:
        """Whether the shift layer is in use."""
        return bool(self._shift)

    def _set_shift(self, value: float) -> None:
        another_is_held = any(action.binding.to == SHIFT for held in self._held.values() for action in held)
        self._shift = value or float(another_is_held)

    def _bound_to(self, source: Source) -> list[Action | Outcome]:
        shifted = self._layers.get((source, True)) if self._shift else None
        return shifted or self._layers.get((source, False), [])

    def _displays_in(self, shifted: bool) -> dict[Source, Action]:
        displays: dict[Source, Action] = {}
        for (source, shift), entries in self._layers.items():
            if shift != (shifted and (source, True) in self._layers):
                continue
            for action in (entry for entry in entries if isinstance(entry, Action) and entry.binding.feedback):
                is_its_channel = action.binding.source.channel or source.channel == 1
                if is_its_channel and (source not in displays or not action.listens):
                    displays[source] = action
        return displays

    @property
    def displays(self) -> dict[Source, Action]:
        """What each light, meter and motor shows, in the layer in use."""
        return self._displays[self.shifted]

    def receive(self, data: bytes, now: float) -> list[Outcome]:
        """Act on one message, whatever it holds."""
        outcomes = []
        for reading in self._decoder.feed(data, now):
            outcomes += [ECHO] if self.is_echo(reading, now) else self._act(reading)
        return outcomes

    def binds(self, data: bytes) -> bool:
        """Whether the map has a use for a message, if only as one half of a value."""
        reading = read(data)
        return reading is not None and (self._decoder.assembles(reading.source) or bool(self._bound_to(reading.source)))

    @property
    def next_due(self) -> float | None:
        """When `tick` next has something to do."""
        return min(self._decoder.waiting.values(), default=None)

    def tick(self, now: float) -> list[Outcome]:
        """Act on high halves whose low half never came."""
        return [outcome for reading in self._decoder.overdue(now) for outcome in self._act(reading)]

    def _act(self, reading: Reading) -> list[Outcome]:
        source, value = reading.source, reading.value
        outcomes = [] if value else [self._write(action, action.off()) for action in self._held.pop(source, [])]
        entries = self._bound_to(source)
        if not entries:
            return outcomes
        previous, self.positions[source] = self.positions.get(source), reading.position
        # A pad that reports its pressure as a CC is pressed once, not at every change.
        pressed = value > 0 and (source.kind == "note" or self._last_values.get(source, 0) in (0, value))
        self._last_values[source] = value
        for entry in entries:
            if isinstance(entry, Outcome):
                outcomes.append(entry)
            elif self.muted and entry.binding.to != SHIFT:
                continue
            elif entry.listens and not entry.mode:
                outcomes += self._move(entry, reading, previous)
            elif entry.listens and pressed:
                outcomes.append(self._write(entry, entry.pressed()))
                if entry.mode == "momentary" and entry.param.kind != "delta":
                    self._held[source] = [*(held for held in self._held.get(source, []) if held is not entry), entry]
        return outcomes

    def _move(self, action: Action, reading: Reading, previous: float | None) -> list[Outcome]:
        if action.binding.relative:
            steps = ENCODINGS[action.binding.relative](reading.value)
            return [self._write(action, action.turned(steps))] if steps else []
        if action.soft and not action.agrees(reading.position, previous):
            way = "up" if action.scale.position(action.read()) > reading.position else "down"
            return [Outcome(action.binding.to, None, f"waiting; move {way} to {action.read():.5g}")]
        return [self._write(action, action.scale.value(reading.position))]

    def _write(self, action: Action, value: float) -> Outcome:
        try:
            action.write(value)
        except Error as error:
            return Outcome(action.binding.to, None, str(error))
        return Outcome(action.binding.to, value)

    def is_held(self, source: Source) -> bool:
        """Whether something waits for this button's release."""
        return source in self._held

    def releases(self) -> list[bytes]:
        """The messages that would let go of everything that is held."""
        return [message for source, held in self._held.items() for message in encode(source, 0, held[0].binding.lsb)]

    def held(self) -> dict[str, float]:
        """The value that each held control will have once it is released."""
        return {action.binding.to: action.off() for actions in self._held.values() for action in actions}

    def waiting_knobs(self) -> dict[str, float]:
        """For each control whose knob has yet to take it over, the knob's place on the control's own travel."""
        return {
            action.binding.to: action.param.to_position(action.scale.value(position))
            for source, position in self.positions.items()
            for action in self._bound_to(source)
            if isinstance(action, Action) and action.soft and not action.agrees(position)
        }
