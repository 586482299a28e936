"""The engine's channels: a source, a rack and a strip each; and the two buses that have only a rack."""

import math
from collections.abc import Mapping

from .._audio import strip
from .._audio.delay import make_line
from .._audio.live_input import INPUT, LiveInput
from .._audio.schedule import Bus, Row, make_bus, make_row
from .._declare.effect import MAX_FRAMES
from .._declare.params import OFF_DB, Param
from .._dsp.ramp import make_ramp
from .._native.state import State, cell_of, zeros
from .controls import Control, cell_control
from .deck.player import Player
from .host import Host
from .path import SignalPath
from .rack import Rack
from .render_slot import RenderSlot

MAX_COMPENSATION_SECONDS = 1.25

# By the field of StripKnobs that each sets.
STRIP_PARAMS = {
    "trim": Param("trim", OFF_DB, 24, unit="dB", help="Gain after the rack, before the EQ."),
    "low": Param("eq.low", OFF_DB, 12, unit="dB", help="Below 250 Hz; -60 kills the band."),
    "mid": Param("eq.mid", OFF_DB, 12, unit="dB", help="From 250 Hz to 2.5 kHz; -60 kills the band."),
    "high": Param("eq.high", OFF_DB, 12, unit="dB", help="Above 2.5 kHz; -60 kills the band."),
    "filter": Param("filter", -1, 1, help="Low-pass below 0, high-pass above."),
    "volume": Param("volume", 0, 1, 1, help="The channel fader, as a plain gain."),
    "side": Param.choice("side", strip.SIDES, "thru", help="Its side of the crossfader: a starts left, b right."),
    "headphones": Param.toggle("headphones", help="Hear the channel in the headphones, before its faders."),
    "send": Param("send", help="How much goes to the send rack, after the faders."),
}
LEVEL = Param(
    "level", OFF_DB, 12, OFF_DB, unit="dB", kind="meter", help="Peak level; a channel's is before its faders."
)
_DEFAULT_SIDES = {"a": "left", "b": "right"}


def knob_controls(host: Host, knobs: State, params: Mapping[str, Param]) -> dict[str, Control]:
    """A control for each field of `knobs` that `params` declares."""
    return {param.name: cell_control(param, cell_of(knobs, field), host.mailbox) for field, param in params.items()}


def gain_to_db(gain: float) -> float:
    """A factor as a level, no lower than OFF_DB."""
    return max(OFF_DB, 20 * math.log10(max(gain, 1e-9)))


class RackedBus:
    """A bus, the rack on it and the delay that lines it up with others. `latency` is to the engine's output."""

    def __init__(self, host: Host, name: str, bus: Bus, is_deck: bool = False) -> None:
        self.host, self.name, self.bus = host, name, bus
        self.path = SignalPath(bus, reads_ahead=is_deck)
        self.rack = Rack(host, name, is_deck, lambda: host.rebuild(), self.path.preparing)
        self.line = make_line(host.samplerate, bus, round(MAX_COMPENSATION_SECONDS * host.samplerate))
        self.controls: dict[str, Control] = {}
        self.latency = 0
        self.joined_at: int | None = None  # the clock when it first went into a graph

    def all_controls(self) -> dict[str, Control]:
        """Its own controls and its effects', by address."""
        table = {f"{self.name}.{name}": control for name, control in self.controls.items()}
        for slot in self.rack:
            table |= {f"{slot.address}.{name}": control for name, control in slot.controls.items()}
        return table

    def follow_rack(self) -> None:
        """Make the stages match the rack, for the next graph."""
        now = self.host.now()
        self.joined_at = now if self.joined_at is None else self.joined_at
        self.path.follow(list(self.rack), playing=self.host.running() or now > self.joined_at)

    def close(self) -> None:
        """End its background work."""
        for slot in self.rack:
            slot.close()
        self.path.close()


class Channel(RackedBus):
    """What decks and live inputs share. `strip_rows` shape the bus and add it to the mix."""

    def __init__(self, host: Host, name: str, crossfader: strip.Crossfader, feeds: tuple[Bus, Bus, Bus]) -> None:
        super().__init__(host, name, make_bus(), is_deck=isinstance(self, DeckChannel))
        self.knobs = strip.StripKnobs(side=strip.SIDES.index(_DEFAULT_SIDES.get(name, "thru")))
        self._crossfader = crossfader
        own, meter = self.make_strip(), strip.make_meter(host.samplerate)
        main, send, cue = feeds
        self._feed = feed = strip.Feed(
            strip=own,
            main=main,
            send=send,
            cue=cue,
            send_level=make_ramp(host.samplerate),
            cue_level=make_ramp(host.samplerate),
            gains=zeros(MAX_FRAMES),
            meter=meter,
        )
        self.strip_rows = [make_row(strip.STRIP, own), make_row(strip.FEED, feed)]
        self._add_controls(knob_controls(host, self.knobs, STRIP_PARAMS))
        self._add_controls({"level": Control(LEVEL, lambda: gain_to_db(meter.peak))})

    def _add_controls(self, controls: dict[str, Control]) -> None:
        self.controls |= controls
        self.rack._reserved_ids |= {name.partition(".")[0] for name in controls if "." in name}

    def level_in_mix_db(self) -> float:
        """Its peak level after the faders."""
        return gain_to_db(self._feed.meter.peak * self._feed.strip.fader.value)

    def make_strip(self) -> strip.Strip:
        """A strip that follows this channel's knobs. Side-chains use further ones."""
        return strip.make_strip(self.host.samplerate, self.bus, self.knobs, self._crossfader)


class DeckChannel(Channel):
    """A channel that plays tracks."""

    player: Player

    def attach(self, player: Player) -> None:
        """Take the deck that fills this channel's bus."""
        self.player = player
        self._rendered: list[RenderSlot] = []
        self._add_controls(player.controls)

    def follow_rack(self) -> None:
        super().follow_rack()
        rendered = [slot for slot in self.rack if isinstance(slot, RenderSlot)]
        if rendered != self._rendered:
            self._rendered = rendered
            self.player.set_slots(rendered)

    def close(self) -> None:
        super().close()
        self.player.close()


class InputChannel(Channel):
    """A channel that plays the sound card's `inputs`, which count from 1."""

    inputs: tuple[int, ...]
    source_row: Row

    def attach(self, source: LiveInput, inputs: tuple[int, ...]) -> None:
        """Take the node that fills this channel's bus."""
        self.inputs, self.source_row = inputs, make_row(INPUT, source)
