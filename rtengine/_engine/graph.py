"""Lays the channels out as the rows that the callback walks, with every latency compensated."""

from collections.abc import Mapping

from .._audio import callback, delay, live_input, master, stage, strip, surface
from .._audio.delay import DELAY, Delay, DelayLine, make_line
from .._audio.schedule import Row, make_row
from .._declare.effect import MAX_FRAMES
from .._dsp import limiter
from .channel import MAX_COMPENSATION_SECONDS, Channel, DeckChannel, InputChannel
from .deck import player
from .deck.sync import SyncGroup
from .master import Master
from .path import Place, latency_of
from .sidechains import Sidechains, first_listener

# The slowest to compile come first, so that the compilers finish together.
ENTRIES = [
    *player.ENTRIES,
    stage.STAGE,
    master.OUTPUT,
    strip.STRIP,
    strip.FEED,
    strip.TAP,
    master.RETURN,
    delay.DELAY,
    live_input.INPUT,
    surface.SURFACE,
    callback.BLOCK,
    callback.CALLBACK,
    callback.DRIVE,
]


def _delay_row(line: DelayLine, frames: int) -> Row:
    return make_row(DELAY, Delay(line=line, frames=min(frames, len(line.left) - MAX_FRAMES)))


def _rows_of(places: list[Place]) -> list[Row]:
    return [place.stage.row for place in places]


class Scheduler:
    """Builds the rows for each new graph. `deck_latency` is from a deck's command to its sound."""

    def __init__(self, mix: Master, sync: SyncGroup) -> None:
        self._mix, self._sync = mix, sync
        self._sidechains = Sidechains()
        self._pads: dict[tuple[Channel, int], Row] = {}
        self._beyond_reach = False
        self.deck_latency = 0

    def rows(self, channels: Mapping[str, Channel]) -> tuple[Row, ...]:
        """Decks are delayed to match the slowest of them. A live input never waits for another channel."""
        mix = self._mix
        buses = [*channels.values(), mix.send, mix.main]
        for bus in buses:
            bus.follow_rack()
        decks = [channel for channel in channels.values() if isinstance(channel, DeckChannel)]
        slowest = max((latency_of(deck.path.rest) for deck in decks), default=0)
        delays = {deck.name: slowest - latency_of(deck.path.rest) for deck in decks}
        self._sidechains.route(buses, channels, delays)
        pads, self._pads = self._pads, {}

        catch_ups: list[Row] = []
        tapped: list[Row] = []
        listening: list[Row] = []
        for channel in channels.values():
            catch_up, early, late = self._channel_rows(channel, pads)
            catch_ups += catch_up
            tapped += early
            listening += late
            if channel.name in delays:
                listening.append(_delay_row(channel.line, delays[channel.name]))
            listening += channel.strip_rows

        send_latency, main_latency = latency_of(mix.send.path.rest), latency_of(mix.main.path.rest)
        shared = send_latency + main_latency + limiter.LATENCY
        for channel in channels.values():
            own = (
                channel.player.latency + slowest if isinstance(channel, DeckChannel) else latency_of(channel.path.rest)
            )
            channel.latency = own + shared
        self._warn_if_beyond_reach(max(slowest, send_latency))
        self.deck_latency = decks[0].latency if decks else shared
        mix.knobs.send_open = float(len(mix.send.rack) > 0)
        return (
            *([self._sync.row] if self._sync.row else []),
            *catch_ups,
            *tapped,
            *listening,
            *_rows_of(mix.send.path.rest),
            _delay_row(mix.main.line, send_latency),
            mix.return_row,
            *_rows_of(mix.main.path.rest),
            _delay_row(mix.cue_line, send_latency + main_latency),
            mix.output_row,
        )

    def _warn_if_beyond_reach(self, frames: int) -> None:
        host = self._mix.main.host
        was_beyond, self._beyond_reach = self._beyond_reach, frames > MAX_COMPENSATION_SECONDS * host.samplerate
        if self._beyond_reach and not was_beyond:
            late = f"a rack is {frames / host.samplerate:.1f} s late, past the limit of {MAX_COMPENSATION_SECONDS} s"
            host.notify("warning", f"{late}; remove an effect with latency to keep the channels in step")

    def _channel_rows(
        self, channel: Channel, pads: Mapping[tuple[Channel, int], Row]
    ) -> tuple[list[Row], list[Row], list[Row]]:
        """A channel's catch-up row; its rows as far as its last tap; and the rest, which may need others' taps."""
        places = channel.path.lead + channel.path.rest
        points = self._sidechains.points.get(channel.name, [])
        padding = self._sidechains.padding.get(channel.name, 0)

        def taps(place: int) -> list[Row]:
            return [row for point in points if point.place == place for row in point.rows]

        # steps[n + 1] is stage n and the taps that follow it; steps[0] is all that comes before the first stage.
        steps = [taps(-1), *([place.stage.row] for place in places)]
        if padding:
            line = make_line(channel.host.samplerate, channel.bus, padding)
            self._pads[channel, padding] = pads.get((channel, padding)) or _delay_row(line, padding)
            steps[0].append(self._pads[channel, padding])
        catch_up: list[Row] = []
        after_lead: list[Row] = []
        count = len(channel.path.lead)
        if isinstance(channel, DeckChannel):
            lead = [
                row for index, step in enumerate(steps[: count + 1]) for row in step + taps(index) * (index < count)
            ]
            frames = latency_of(channel.path.lead) + padding
            first, source = channel.player.schedule(tuple(lead) if frames else (), frames)
            catch_up, after_lead = [first], [channel.player.blend_row]
        else:
            assert isinstance(channel, InputChannel)
            source = channel.source_row
        steps[count] += after_lead
        steps = [step + taps(index) for index, step in enumerate(steps)]
        split = first_listener(places) + 1
        return (
            catch_up,
            [source, *(row for step in steps[:split] for row in step)],
            [row for step in steps[split:] for row in step],
        )
