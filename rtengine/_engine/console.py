"""`Console`: the whole mixer without a clock. `Engine` is its public face, and the surfaces work on it directly."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from .._audio.callback import Graph, make_core
from .._audio.live_input import LiveInput
from .._audio.schedule import Row
from .._dsp.ramp import GLIDE_SECONDS
from .._errors import Error, UnknownName, suggest
from .._native import loader, sharing
from .._platform import return_free_memory
from .channel import Channel, DeckChannel, InputChannel, RackedBus
from .controls import ControlTable
from .deck.player import Player
from .deck.sync import SyncGroup
from .graph import ENTRIES, Scheduler
from .host import Host
from .master import Master
from .sidechains import check_sidechains
from .stats import Stats, summarise
from .timeline import Timeline

MAX_CHANNELS = 128
MAX_INPUTS = 64
_TRIM_SECONDS = 30

_log = logging.getLogger("rtengine")


class Console:
    """Channels, the mix and the table of their controls. Every edit ends in `rebuild`, which swaps in a new graph.

    Surfaces hook in through four lists. `first_rows` run in front of every graph. `tickers` are called with the
    housekeeping, and `alarms` say at which frame a render must next keep house. `closers` run at the end, last first.
    """

    def __init__(self, host: Host) -> None:
        loader.load(ENTRIES)
        self.host = host
        self.controls = ControlTable()
        self.channels: dict[str, Channel] = {}
        self.core = core = make_core(host.samplerate, host.mailbox.ring)
        sharing.add_reader(core)
        host.now, host.rebuild = lambda: core.clock, self.rebuild
        self.mix = Master(host, core.buffers)
        self.sync = SyncGroup(host)
        self.mix.main.controls |= self.sync.controls
        self.timeline = Timeline(host, self.controls)
        self.scheduler = Scheduler(self.mix, self.sync)
        self.tickers: list[Callable[[], None]] = []
        self.first_rows: list[Row] = []
        self.alarms: list[Callable[[], int | None]] = [lambda: self.timeline.next_slow_frame]
        self.closers: list[Callable[[], None]] = []
        self._edits = self._next_trim = 0
        self._complaints: set[str] = set()
        self.rebuild()

    @property
    def decks(self) -> list[DeckChannel]:
        """The channels that play tracks."""
        return [channel for channel in self.channels.values() if isinstance(channel, DeckChannel)]

    @property
    def buses(self) -> list[RackedBus]:
        """All that has a rack: the channels, the send and the master."""
        return [*self.channels.values(), self.mix.send, self.mix.main]

    def bus(self, name: str) -> RackedBus:
        """A channel, the send or the master, by name."""
        named = {bus.name: bus for bus in self.buses}
        if found := named.get(name.lower()):
            return found
        raise UnknownName(f'no channel "{name:.40}"; {suggest(name[:40], named)}')

    def new_deck(self, name: str) -> DeckChannel:
        """An empty deck, not yet in the mix."""
        channel = DeckChannel(self.host, self._free_name(name), self.mix.crossfader, self.mix.feeds)
        channel.attach(Player(self.host, channel.name, channel.bus, self.sync))
        return channel

    def new_input(self, name: str, inputs: Sequence[int]) -> InputChannel:
        """A live input, not yet in the mix."""
        if not (1 <= len(inputs) <= 2 and all(type(number) is int and 1 <= number <= MAX_INPUTS for number in inputs)):
            raise Error(f"input = {list(inputs)!r:.40}: give one or two input numbers from 1 up, such as [1, 2]")
        channel = InputChannel(self.host, self._free_name(name), self.mix.crossfader, self.mix.feeds)
        source = LiveInput(buffers=self.core.buffers, bus=channel.bus, left=inputs[0] - 1, right=inputs[-1] - 1)
        channel.attach(source, tuple(inputs))
        return channel

    def _free_name(self, written: str) -> str:
        name = str(written).strip().lower()
        if not re.fullmatch(r"[\w-]{1,40}", name):
            raise Error(f'the channel name "{written:.40}" may hold only letters, digits, "_" and "-"')
        if any(bus.name == name for bus in self.buses):
            raise Error(f'the channel name "{name}" is taken; choose another')
        if len(self.channels) >= MAX_CHANNELS:
            raise Error(f"an engine has at most {MAX_CHANNELS} channels; remove one")
        return name

    def add(self, channel: Channel) -> None:
        """Put a new channel into the mix."""
        with self.host.lock:
            self._set_channels({**self.channels, self._free_name(channel.name): channel})

    def remove(self, name: str) -> None:
        """Fade a channel out and drop it. That is refused while it is another's side-chain."""
        channel = self.bus(name)
        if not isinstance(channel, Channel):
            raise Error(f'"{name}" is part of every engine; clear its effects instead')

        def others() -> dict[str, Channel]:
            return {key: other for key, other in self.channels.items() if other is not channel}

        check_sidechains([bus for bus in self.buses if bus is not channel], others())
        channel.knobs.volume = channel.knobs.headphones = 0.0
        self.let_fade()
        with self.host.lock:
            self._set_channels(others())
            channel.close()

    def _set_channels(self, channels: dict[str, Channel]) -> None:
        before, self.channels = self.channels, channels
        try:
            self.rebuild()
        except BaseException:
            self.channels = before
            raise

    def let_fade(self) -> None:
        """Wait for a glide that was just started to be heard, if a clock is running."""
        end = self.core.clock + 2 * self.host.blocksize + round(1.5 * GLIDE_SECONDS * self.host.samplerate)
        give_up = time.monotonic() + 0.5
        while self.host.running() and self.core.clock < end and time.monotonic() < give_up:
            time.sleep(0.005)

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Make several edits as one. Side-chains are checked at the end, so channels may name later ones."""
        with self.host.lock:
            self._edits += 1
        try:
            yield
        finally:
            with self.host.lock:
                self._edits -= 1
        self.rebuild()

    def rebuild(self) -> None:
        """Swap in a graph of the channels and racks as they now are. On an Error the old one plays on."""
        with self.host.lock:
            if self._edits:
                return
            check_sidechains(self.buses, self.channels)
            rows = (*self.first_rows, *self.scheduler.rows(self.channels))
            self.controls.replace({key: control for bus in self.buses for key, control in bus.all_controls().items()})
            timeline = self.timeline.messages()
            pending = self.timeline.pending()
            for deck in self.decks:
                deck.player.expect([float(c.value) for c in pending if c.address == f"{deck.name}.position"])
            self.core.graph = Graph(
                rows=rows, buses=(*(bus.bus for bus in self.buses), self.mix.cue), timeline=timeline
            )

    def tick(self) -> None:
        """Housekeeping. Live, a part that fails is reported and the others go on."""
        with self.host.lock:
            self.host.mailbox.flush()
            slots = [slot for bus in self.buses for slot in bus.rack]
            parts = [self.timeline, *slots, *(deck.player for deck in self.decks)]
            for chore in (*(part.tick for part in parts), *self.tickers, self._tidy):
                try:
                    chore()
                except Exception as error:
                    if self.host.offline:
                        raise
                    self._complain(error)

    def _tidy(self) -> None:
        if any(bus.path.has_leftovers for bus in self.buses):
            self.rebuild()
        sharing.collect()
        if self.core.clock >= self._next_trim:
            self._next_trim = self.core.clock + _TRIM_SECONDS * self.host.samplerate
            return_free_memory()

    def _complain(self, error: Exception) -> None:
        text = str(error) if isinstance(error, Error) else f"internal error, playing on: {error!r}"
        if text not in self._complaints and len(self._complaints) < 100:
            self._complaints.add(text)
            self.host.notify("error", text)
            _log.debug("in housekeeping", exc_info=error)

    def stats(self) -> Stats:
        """The callback's record so far."""
        load, host = self.core.load, self.host
        latencies = {name: channel.latency for name, channel in self.channels.items()}
        late = host.late_rack_blocks
        return Stats(host.samplerate, host.blocksize, load.blocks, load.xruns, late, summarise(load), latencies)

    def close(self) -> None:
        """End all background work, even past a part that fails to. The clock must have stopped."""
        closers, self.closers = self.closers, []
        with ExitStack() as last_first:
            for close in (*(bus.close for bus in reversed(self.buses)), *closers):
                last_first.callback(close)
