"""pedalboard's own effects as nodes: at a steady latency, and with parameters that move without a click."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pedalboard

from ..._declare.params import Param
from ..._errors import Error
from ..builtins import BUILTINS, IMPULSE_RESPONSE, PREFIX
from ..part import Part
from .echo import Echo
from .node import Node, Resting, Stream
from .signals import Block, Fifo, Ramp
from .understudy import Understudy

_TRIAL_SECONDS = 1.0


def make_builtin(part: Part, values: Sequence[float], stream: Stream) -> Node:
    """The node for one of pedalboard's classes."""
    motion = BUILTINS[part.kind].motion
    if motion == "echo":
        return Echo(values, stream)
    if motion == "reverb":
        return Reverb(part, values, stream)
    if motion == "smooth":
        return Single(part, values, stream)
    return Twins(part, values, stream, remembers=motion == "twin")


class Single(Node):
    """One pedalboard object, whose parameters are set at once."""

    def __init__(self, part: Part, values: Sequence[float], stream: Stream) -> None:
        self._part, self._stream, self.size = part, stream, len(values)
        self._class = getattr(pedalboard, part.kind)
        if BUILTINS[part.kind].slow and part.kind != "Convolution":
            self.latency = self._most_withheld(self._build(values))
        self._plugin = self._build(values)
        self._evener = Fifo(stream.channels, self.latency)
        self._call = self._plugin.process
        if stream.live:  # the first call allocates, and may take too long
            self._call(np.zeros((stream.channels, stream.quantum), np.float32), stream.samplerate, stream.quantum)
            self._plugin.reset()

    def _build(self, values: Sequence[float]) -> Any:
        part = self._part
        arguments = {param.name: self._argument(param, value) for param, value in zip(part.params, values)}
        if part.data:
            channels, samplerate = part.shape
            response = np.frombuffer(part.data, np.float32).reshape(channels, -1).copy()
            return self._class(response, sample_rate=samplerate, **arguments)
        if part.kind != "Convolution":
            return self._class(**arguments)
        if not part.path:
            raise Error(f"it needs a sound; write {PREFIX}Convolution:{IMPULSE_RESPONSE.name}=FILE")
        return self._class(part.path, **arguments)

    def _argument(self, param: Param, value: float) -> Any:
        if param.choices:
            return getattr(getattr(self._class, param.name.title()), param.choices[int(value)])
        if param.name.endswith("_hz"):
            return min(value, self._stream.samplerate / 2 - 1)  # beyond that, its filters blow up
        return bool(value) if param.kind == "toggle" else value

    def _most_withheld(self, plugin: Any) -> int:
        """A plugin with latency returns short blocks, some of them in bursts. The furthest that it falls behind."""
        samplerate, quantum, channels, _ = self._stream
        noise = np.random.default_rng(0).uniform(-0.1, 0.1, (channels, quantum)).astype(np.float32)
        calls = round(_TRIAL_SECONDS * samplerate / quantum) + 1
        withheld = np.cumsum(
            [quantum - plugin.process(noise, samplerate, quantum, False).shape[1] for _ in range(calls)]
        )
        return int(withheld.max())

    def process(self, block: Block) -> Block:
        output: Block = self._call(block, self._stream.samplerate, self._stream.quantum, False)
        return self._evener.exchange(output, block.shape[1]) if self.latency else output

    def set(self, index: int, value: float, jump: bool) -> None:
        param = self._part.params[index]
        if not param.rebuild:
            setattr(self._plugin, param.name, self._argument(param, value))

    def resting(self) -> Resting | None:
        builtin = BUILTINS[self._part.kind]
        return None if builtin.slow or builtin.alone else Resting(self._plugin)


class Reverb(Single):
    """It glides by itself, except that freezing cuts its input dead and would hold that click for ever.

    So its input dips to silence for the switch, while the dry signal goes round it.
    """

    _FREEZE, _DRY_SCALE = 5, 2.0  # the parameter's index; JUCE doubles `dry_level`

    def __init__(self, part: Part, values: Sequence[float], stream: Stream) -> None:
        super().__init__(part, values, stream)
        self._feed = Ramp(1.0, stream.samplerate)
        self._freeze = values[self._FREEZE]

    def set(self, index: int, value: float, jump: bool) -> None:
        if index == self._FREEZE:
            self._freeze = value
            if not jump and (value >= 0.5) != (self._plugin.freeze_mode >= 0.5):
                self._feed.aim(0.0)
                return
        super().set(index, value, jump)

    def resting(self) -> Resting | None:
        return super().resting() if self._feed.rests_at(1.0) else None

    def process(self, block: Block) -> Block:
        if self._feed.rests_at(1.0):
            return super().process(block)
        if self._feed.rests_at(0.0):
            self._plugin.freeze_mode = self._freeze
            self._feed.aim(1.0)
        fed = self._feed.take(block.shape[1]) * block
        output: Block = super().process(fed) + self._DRY_SCALE * self._plugin.dry_level * (block - fed)
        return output


class Twins(Node):
    """Two copies of an effect that does not glide. The one that is not heard takes a change, and is faded to.

    Unless the effect `remembers` its input, that copy runs only during a fade.
    """

    def __init__(self, part: Part, values: Sequence[float], stream: Stream, remembers: bool) -> None:
        self._heard, self._other = Single(part, values, stream), Single(part, values, stream)
        self.latency, self.size = self._heard.latency, len(values)
        self._remembers = remembers
        self._understudy = Understudy(lambda block: self._other.process(block), stream)
        self._share = Ramp(0.0, stream.samplerate)
        self._waiting: dict[int, float] = {}
        self._arriving: dict[int, float] = {}

    def set(self, index: int, value: float, jump: bool) -> None:
        if jump:
            self._heard.set(index, value, True)
            self._other.set(index, value, True)
        else:
            self._waiting[index] = value

    def resting(self) -> Resting | None:
        heard, other = self._heard.resting(), self._other.resting()
        if self._waiting or self._arriving or not (heard and other):
            return None
        self._understudy.catch_up()
        return Resting(heard.heard, other.heard, self._remembers)

    def process(self, block: Block) -> Block:
        if self._waiting and not self._arriving:
            self._understudy.catch_up()
            self._arriving, self._waiting = self._waiting, {}
            self._update_other()
            self._share.aim(1.0)
        old = self._heard.process(block)
        if not self._arriving:
            if self._remembers:
                self._understudy.follow(block)
            return old
        output: Block = old + self._share.take(block.shape[1]) * (self._other.process(block) - old)
        if self._share.rests_at(1.0):
            self._heard, self._other = self._other, self._heard
            self._update_other()
            self._arriving = {}
            self._share.aim(0.0, jump=True)
        return output

    def _update_other(self) -> None:
        for index, value in self._arriving.items():
            self._other.set(index, value, True)
