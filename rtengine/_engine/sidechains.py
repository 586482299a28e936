"""Routes side-chains, so that an effect hears another channel in time with its own, and as the audience will.

Every point of a rack is some frames *ahead* of the mix: the latency that follows it. A tap must be at least as far
ahead as its listener. It goes at the last such point, and no later than the source's own first listener, so that
two channels may name each other. A deck that is not far enough ahead is padded, and so reads further ahead.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._audio import strip
from .._audio.schedule import Row, make_row
from .._audio.stage import Listener
from .._dsp.samples import ring_length
from .._errors import Error, suggest
from .._native.state import zeros
from .channel import Channel, DeckChannel, RackedBus
from .kernel_slot import KernelSlot
from .path import Place, latency_of
from .stage import Stage, deaf

_HISTORY_FRAMES = 2**14  # a deck that catches up listens to the past again


class TapPoint(NamedTuple):
    """Rows to run in front of a channel's stage number `place`, or with -1 in front of its padding."""

    place: int
    rows: tuple[Row, Row]


def source_of(slot: KernelSlot, owner: RackedBus, channels: Mapping[str, Channel]) -> Channel | None:
    """The channel that a slot listens to. If it names none, channels pair up in order: a with b, c with d."""
    name, names = slot.texts["sidechain"].lower(), list(channels)
    others = [other for other in names if other != owner.name]
    if not name:
        partner = names.index(owner.name) ^ 1 if owner.name in names else 0
        return channels[names[partner] if partner < len(names) else others[0]] if others else None
    if name == owner.name:
        raise Error(f"{slot.address}: a channel cannot be its own side-chain; name another")
    if name not in channels:
        hint = suggest(name, others) if others else "add that channel first"
        raise Error(f'{slot.address}: the side-chain "{name}" is no channel; {hint}')
    return channels[name]


def check_sidechains(buses: Sequence[RackedBus], channels: Mapping[str, Channel]) -> None:
    """Raise Error for a side-chain that cannot be routed."""
    for bus in buses:
        for slot in bus.rack:
            if isinstance(slot, KernelSlot) and slot.effect.sidechain:
                source_of(slot, bus, channels)


def first_listener(places: list[Place]) -> int:
    """How many stages come before the first that has a side-chain."""
    return next((index for index, place in enumerate(places) if place.stage.listens), len(places))


class Sidechains:
    """The taps of one engine. After `route`, `points` and `padding` are by the name of the source."""

    def __init__(self) -> None:
        self.points: dict[str, list[TapPoint]] = {}
        self.padding: dict[str, int] = {}
        self._taps: dict[tuple[Stage, Channel, int], tuple[strip.Tap, tuple[Row, Row]]] = {}

    def route(self, buses: Sequence[RackedBus], channels: Mapping[str, Channel], delays: Mapping[str, int]) -> None:
        """Place a tap for each listener. `delays` has each channel's compensation, which also counts as ahead."""

        def ahead(bus: RackedBus, place: int) -> int:
            """Place -1 is in front of the padding. A deck's own short delay lies between its lead and the rest."""
            frames = latency_of((bus.path.lead + bus.path.rest)[max(place, 0) :]) + delays.get(bus.name, 0)
            if isinstance(bus, DeckChannel) and place < len(bus.path.lead):
                frames += bus.player.latency
            return frames + (self.padding.get(bus.name, 0) if place < 0 else 0)

        needs: list[tuple[Stage, Channel, int]] = []
        for bus in buses:
            for index, (runner, stage) in enumerate(bus.path.lead + bus.path.rest):
                if stage.listens and isinstance(runner, KernelSlot):
                    if source := source_of(runner, bus, channels):
                        needs.append((stage, source, ahead(bus, index) if bus.name in channels else 0))
                    else:
                        stage.node.listener = deaf()
        self.points, self.padding = {}, {}
        for _, source, need in needs:
            if isinstance(source, DeckChannel):
                self.padding[source.name] = self.padding.get(source.name, 0) + max(0, need - ahead(source, -1))
        earlier, self._taps = self._taps, {}
        for stage, source, need in needs:
            latest = first_listener(source.path.lead + source.path.rest)
            place = next((place for place in range(latest, -1, -1) if ahead(source, place) >= need), -1)
            key = (stage, source, max(0, ahead(source, place) - need))
            tap, rows = self._taps[key] = earlier.get(key) or _make_tap(source, key[2])
            stage.node.listener = Listener(tap=tap, delay=key[2])
            self.points.setdefault(source.name, []).append(TapPoint(place, rows))


def _make_tap(source: Channel, delay: int) -> tuple[strip.Tap, tuple[Row, Row]]:
    length = ring_length(delay + _HISTORY_FRAMES)
    tap, shaper = strip.Tap(left=zeros(length), right=zeros(length)), source.make_strip()
    return tap, (make_row(strip.STRIP, shaper), make_row(strip.TAP, strip.TapFeed(strip=shaper, tap=tap)))
