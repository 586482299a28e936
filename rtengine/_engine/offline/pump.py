"""Drives real-time effects over stored audio, through the same callback, rows and stages as a live input."""

from collections.abc import Callable

import numpy as np

from ..._audio.callback import BLOCK, CALLBACK, DRIVE, Graph, make_core
from ..._audio.file_io import DIRECT_OUT, DirectOut
from ..._audio.live_input import INPUT, LiveInput
from ..._audio.schedule import make_bus, make_row
from ..._audio.stage import STAGE, Listener
from ..._audio.strip import Tap
from ..._devices.builtin import OfflineDevice
from ..._dsp.samples import ring_length
from ..._media.convert import Samples
from ..._native import loader
from ..._native.state import zeros
from ..host import TICK_SECONDS, Host
from ..path import SignalPath, latency_of
from ..slot import Slot

PUMP_FRAMES = 2**16

ENTRIES = [STAGE, BLOCK, CALLBACK, DRIVE, INPUT, DIRECT_OUT]


class Pump:
    """One stereo pair through `slots`. Its output is `latency` frames late. `side(start, stop)` is the side-chain."""

    def __init__(self, host: Host, slots: list[Slot], side: Callable[[int, int], Samples] | None) -> None:
        loader.load(ENTRIES)
        self._host, self._slots, self._side = host, slots, side
        self._core = core = make_core(host.samplerate, host.mailbox.ring)
        host.now, host.rebuild = lambda: core.clock, self._build
        self._device = OfflineDevice("offline", host.samplerate, host.blocksize)
        self._device.attach(core, host.notify)
        self._bus = make_bus()
        self._path = SignalPath(self._bus, reads_ahead=False)
        self._path.follow(slots, playing=False)
        self.latency = latency_of(self._path.rest)
        length = ring_length(self.latency + PUMP_FRAMES)
        self._tap = Tap(left=zeros(length), right=zeros(length))
        self._build()

    def _build(self) -> None:
        bus, buffers = self._bus, self._core.buffers
        self._path.follow(self._slots, playing=False)
        places = self._path.rest
        for index, (_, stage) in enumerate(places):
            if stage.listens:
                stage.node.listener = Listener(tap=self._tap, delay=latency_of(places[:index]))
        source = make_row(INPUT, LiveInput(buffers=buffers, bus=bus, left=0, right=1))
        sink = make_row(DIRECT_OUT, DirectOut(buffers=buffers, bus=bus))
        rows = (source, *(place.stage.row for place in places), sink)
        self._core.graph = Graph(rows=rows, buses=(bus,), timeline=())

    def _keep_house(self) -> int:
        """As in a render, on a fixed grid, so that the cut into blocks changes nothing."""
        step = round(TICK_SECONDS * self._host.samplerate)
        past = self._core.clock % step
        if not past:
            self.tick()
        return step - past

    def tick(self) -> None:
        """Let the effects learn, and start again any that broke."""
        for slot in self._slots:
            slot.tick()

    def push(self, block: Samples) -> Samples:
        """The next frames of output, for as many of input: at most PUMP_FRAMES, shaped (2, frames)."""
        start, frames = self._core.clock, block.shape[1]
        if self._side:
            places = np.arange(start, start + frames) % len(self._tap.left)
            self._tap.left[places], self._tap.right[places] = self._side(start, start + frames)
        return self._device.render(frames, block, self._keep_house)
