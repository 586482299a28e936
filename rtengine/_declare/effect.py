"""`Effect`: all that the host needs to know of an effect, and what it tells the effect in return."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._errors import Error
from .._native.state import State
from .params import Option, Param
from .render import RenderJob, Track

MAX_FRAMES = 128
"""The host never hands a kernel more frames than this at once."""

Settings = Mapping[str, Any]
"""Each Option's text and each `rebuild` Param's value, a choice by its name."""

HOST_PARAMS = (
    Param.toggle("bypass", help="Fade the effect out; its tail rings on."),
    Param("mix", 0, 1, 1, help="From the dry signal to the effect alone."),
)
SIDECHAIN = Option("sidechain", help="The channel to listen to, as the audience hears it.")


class Params(State):
    """The present value of each Param of an effect, as a float field of the same name."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...


class NoState(State):
    """The state of an effect that remembers nothing."""


@dataclass(frozen=True)
class Setup:
    """What one instance of an effect is built for.

    `stagger`, from 0 to 1, differs between instances: offset periodic work by it, so that it does not all land in one
    block. `mono` says that both channels will be the same.
    """

    samplerate: int
    settings: Settings = field(default_factory=dict)
    stagger: float = 0.0
    mono: bool = False


@dataclass(frozen=True)
class Learner:
    """Work that a live effect repeats in the background, every `every_seconds` of audio.

    `collect(state)` runs on the control thread and returns something to pickle, or None to skip a turn.
    `learn(collected)` is a module's top-level function and runs in a worker process.
    `adopt(state, learnt)` runs on the control thread, usually to replace a nested State. When a setting
    changes, the new state adopts the last result at once.
    A render adopts each result `delay_seconds` after collecting, to match the time that a worker takes live.
    """

    every_seconds: float
    collect: Callable[[Any], Any]
    learn: Callable[[Any], Any]
    adopt: Callable[[Any, Any], None]
    delay_seconds: float = 0.25


@dataclass(frozen=True, eq=False)
class Effect:
    """An effect. It has a `process` kernel, a `render` function, or both: then decks render and live inputs process.

    process(audio, params, state): audio thread. Changes `audio`, a (left, right) pair of float32 arrays of 1 to
        MAX_FRAMES samples, in place. The result must not depend on how the stream is cut into calls.
        With `sidechain` it is process(audio, side, params, state).
    setup(Setup) -> State: control thread. Allocates all that `process` needs.
    latency: how many samples late the output is, or a function of the Setup that says.
    tail_seconds: how long the effect may ring on after it is bypassed.
    display(state) -> dict: control thread. Numbers, text and arrays for the page to draw.
    render(RenderJob) -> dict: worker process. Writes layers to add to a whole track, and returns a report (JSON).
    analyze(Track, live) -> dict: worker process. What the effect adds to `rtengine analyze`.
    match(track, reference) -> dict: worker process. Parameter values that make one Track sound like another.
    version: raise it when `render` changes, so that cached results are made again.
    """

    name: str
    params: Sequence[Param | Option] = ()
    process: Callable[..., None] | None = None
    _: KW_ONLY
    help: str = ""
    setup: Callable[[Setup], State] = lambda _: NoState()
    latency: int | Callable[[Setup], int] = 0
    tail_seconds: float = 0.0
    sidechain: bool = False
    display: Callable[[Any], Mapping[str, Any]] | None = None
    learner: Learner | None = None
    render: Callable[[RenderJob], Mapping[str, Any]] | None = None
    analyze: Callable[[Track, bool], Mapping[str, Any]] | None = None
    match: Callable[[Track, Track], Mapping[str, float]] | None = None
    version: int = 1

    def __post_init__(self) -> None:
        if self.process is None and self.render is None:
            raise Error(f'effect "{self.name}" does nothing; give it a process or a render function')
        names = [param.name for param in self.all_params()]
        for name in (self.name, *names):
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise Error(f'effect "{self.name}": "{name}" must be lower-case letters, digits and underscores')
        if taken := [name for name in names if names.count(name) > 1 or name in ("id", "use")]:
            raise Error(f'effect "{self.name}": the parameter name "{taken[0]}" is taken; choose another')

    def all_params(self) -> tuple[Param | Option, ...]:
        """Its own parameters, then those that the host adds."""
        return (*self.params, *([SIDECHAIN] if self.sidechain else []), *HOST_PARAMS)

    def latency_samples(self, setup: Setup) -> int:
        """The latency of `process` when it is set up so."""
        return int(self.latency(setup) if callable(self.latency) else self.latency)

    def settings(self, values: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The Settings for these parameter values, with defaults for the rest."""
        result: dict[str, Any] = {}
        for param in self.params:
            value = (values or {}).get(param.name, param.default)
            if isinstance(param, Option):
                result[param.name] = value
            elif param.rebuild:
                number = param.parse(value)
                result[param.name] = param.choices[int(number)] if param.choices else number
        return result

    @cached_property
    def params_class(self) -> type[Params]:
        """The State class that `process` gets as `params`. Building it with no arguments gives the defaults."""
        defaults = {param.name: float(param.default) for param in self.params if isinstance(param, Param)}
        return type("Params", (Params,), {"__annotations__": dict.fromkeys(defaults, float), **defaults})
