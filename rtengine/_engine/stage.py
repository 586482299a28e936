"""The control side of a `Stage`: one running copy of an effect at one place in a rack."""

from typing import Protocol

import numpy as np

from .._audio import stage as kernel
from .._audio.schedule import Bus, make_bus, make_row
from .._audio.strip import Tap
from .._declare.effect import MAX_FRAMES
from .._dsp.ramp import GLIDE_SECONDS, make_ramp
from .._dsp.samples import ring_length
from .._native import loader
from .._native.entry import Entry
from .._native.state import Doubles, State, address_of, cells_of, keep_alive, zeros


class Runner(Protocol):
    """What fills one place in a rack's signal path: a compiled effect, or neighbours in a rack process."""

    @property
    def latency(self) -> int:
        """In frames. A change takes a new Stage."""

    @property
    def can_lead(self) -> bool:
        """Whether it can run faster than real time, as a deck needs in order to hide its latency."""

    def make_stage(self, bus: Bus, fade_in: bool) -> "Stage":
        """A fresh copy, which takes over from any earlier one."""


def deaf() -> kernel.Listener:
    """A side-chain that is always silent."""
    return kernel.Listener(tap=Tap(left=zeros(MAX_FRAMES), right=zeros(MAX_FRAMES)), delay=0)


class Stage:
    """Runs `entry` (from `effect_entry`) on `bus`.

    `params` is a State of floats. `targets` has a number for each of them and then bypass and mix; `smooth` says
    which of the first glide.
    """

    def __init__(
        self,
        samplerate: int,
        bus: Bus,
        entry: Entry,
        state: State,
        params: State,
        targets: Doubles,
        smooth: list[bool],
        *,
        latency: int,
        fade_in: bool,
        tail_seconds: float = 0.0,
        listens: bool = False,
    ) -> None:
        self.latency, self.listens = latency, listens
        self._side = make_bus()
        self._instances: list[kernel.Instance] = []
        first = self._instance(entry, state)
        goals, steps = (zeros(len(smooth), np.float64) for _ in range(2))
        past_left, past_right, past_feed = (zeros(ring_length(latency + MAX_FRAMES)) for _ in range(3))
        self.node = kernel.Stage(
            bus=bus,
            params=address_of(params),
            glide=kernel.Glide(
                targets=targets,
                values=cells_of(params),
                goals=goals,
                steps=steps,
                smooth=np.array(smooth, np.int64),
                frames=round(GLIDE_SECONDS * samplerate),
            ),
            bypass=targets[-2:-1],
            mix_target=targets[-1:],
            wanted=first,
            arriving=first,
            current=first,
            listens=listens,
            listener=deaf(),
            latency=latency,
            tail_frames=round(tail_seconds * samplerate),
            past_left=past_left,
            past_right=past_right,
            past_feed=past_feed,
            dry=make_bus(),
            gains=zeros(MAX_FRAMES),
            feed=make_ramp(samplerate),
            gate=make_ramp(samplerate),
            mix=make_ramp(samplerate),
            presence=make_ramp(samplerate, 0.0 if fade_in else 1.0),
            wait=latency,
        )
        keep_alive(self.node, (params, self._instances))
        self.state = state
        self.row = make_row(kernel.STAGE, self.node)

    def _instance(self, entry: Entry, state: State) -> kernel.Instance:
        serial = self._instances[-1].serial + 1 if self._instances else 0
        call = kernel.Call(audio=make_bus(), side=self._side)
        instance = kernel.Instance(kernel=loader.address(entry), state=address_of(state), call=call, serial=serial)
        keep_alive(instance, state)
        self._instances.append(instance)
        return instance

    def change_over(self, entry: Entry, state: State) -> None:
        """Crossfade to another kernel or state, of the same parameters and latency."""
        oldest = self.node.current_serial
        self._instances[:] = [instance for instance in self._instances if instance.serial >= oldest]
        self.node.wanted = self._instance(entry, state)
        self.state = state

    @property
    def broken(self) -> bool:
        """Whether the newest state raised, or gave samples that were not sound."""
        return self._instances[-1].broken

    def leave(self) -> None:
        """Fade out of the rack."""
        self.node.leaving = True

    @property
    def gone(self) -> bool:
        """Whether it has faded out."""
        return bool(self.node.gone)
