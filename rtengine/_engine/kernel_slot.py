"""`KernelSlot`: an effect that is compiled into the callback."""

from collections.abc import Mapping
from typing import Any

from .._audio.schedule import Bus
from .._audio.stage import effect_entry
from .._declare.effect import Effect, Setup
from .._declare.params import Param
from .._errors import Error
from .._native import loader
from .._native.entry import Entry
from .._native.kernel import Kernel, audio_thread
from .._native.state import State
from .host import Host
from .learning import Learning
from .slot import EffectSlot
from .stage import Stage

MAX_LATENCY_SECONDS = 2.0
RESTARTS = 3  # within RESTART_SECONDS of audio; an effect that breaks more often stays out
RESTART_SECONDS = 30


def entry_of(effect: Effect, state: State) -> Entry:
    """The entry that runs `effect` with states like this one."""
    assert effect.process is not None
    if not isinstance(state, State):
        raise Error(f"{effect.name}: setup() must return a State, not {type(state).__name__}")
    process = effect.process if isinstance(effect.process, Kernel) else _marked(effect.process)
    return effect_entry(process, effect.sidechain, effect.params_class, type(state))


def _marked(function: Any) -> Any:
    return audio_thread(getattr(function, "py_func", function))


class KernelSlot(EffectSlot):
    """Sets the effect up, starts it again if it breaks, and runs its learner."""

    can_lead = True

    def __init__(self, host: Host, use: str, effect: Effect) -> None:
        super().__init__(host, use, effect)
        self.latency = 0
        self.stage: Stage | None = None
        self._stagger = host.next_stagger()
        self._settings: Mapping[str, Any] = {}
        self._learning: Learning | None = None
        self._breaks: list[int] = []

    def _set_up(self) -> tuple[Entry, State]:
        self._settings = self.effect.settings(self.values())
        setup = Setup(self.host.samplerate, self._settings, self._stagger, self.host.mono)
        latency, state = self.effect.latency_samples(setup), self.effect.setup(setup)
        if not 0 <= latency <= MAX_LATENCY_SECONDS * self.host.samplerate:
            raise Error(f"{self.name}: a latency of {latency} samples is not from 0 to {MAX_LATENCY_SECONDS:g} s")
        entry = entry_of(self.effect, state)
        loader.load([entry])
        self.latency = latency
        return entry, state

    def start(self) -> None:
        self._ready: tuple[Entry, State] | None = self._set_up()
        super().start()

    def make_stage(self, bus: Bus, fade_in: bool) -> Stage:
        (entry, state), self._ready = self._ready or self._set_up(), None
        self.stage = Stage(
            self.host.samplerate,
            bus,
            entry,
            state,
            self.effect.params_class(),
            self.targets,
            [param.kind == "slider" and not param.rebuild for param in self.effect.params if isinstance(param, Param)],
            latency=self.latency,
            fade_in=fade_in,
            tail_seconds=self.effect.tail_seconds,
            listens=self.effect.sidechain,
        )
        self._learn(state)
        return self.stage

    def _learn(self, state: State) -> None:
        earlier, learner = self._learning, self.effect.learner
        if earlier:
            earlier.cancel()
        known = earlier.known if earlier and not self._breaks else None  # what it learnt may be what broke it
        self._learning = Learning(self.host, learner, state, self.address, known) if learner else None

    def restart(self) -> None:
        """Set the effect up again, and crossfade to it."""
        ready = self._set_up()
        with self.host.lock:
            if self.stage and self.stage.latency == self.latency:
                self.stage.change_over(*ready)
                self._learn(ready[1])
            else:
                self._ready = ready
                self.host.rebuild()

    def settings_changed(self) -> None:
        if self.effect.settings(self.values()) != self._settings:
            self.restart()
        if self.effect.sidechain:
            self.host.rebuild()

    def tick(self) -> None:
        if self._learning:
            self._learning.tick()
        if self.stage and self.stage.broken and len(self._breaks) <= RESTARTS:
            now = self.host.now()
            self._breaks = [time for time in self._breaks if now - time < RESTART_SECONDS * self.host.samplerate]
            self._breaks.append(now)
            if len(self._breaks) > RESTARTS:
                self.host.notify(
                    "error", f"{self.address} keeps failing and stays bypassed; remove it and add it again"
                )
            else:
                self.host.notify("warning", f"{self.address} failed or gave NaN; it was bypassed and started again")
                self.restart()

    def status(self) -> dict[str, Any]:
        return {"state": "failed" if self.stage and self.stage.broken else "ready", "latency": self.latency}

    def display(self) -> Mapping[str, Any]:
        return self.effect.display(self.stage.state) if self.stage and self.effect.display else {}

    def close(self) -> None:
        if self._learning:
            self._learning.cancel()
