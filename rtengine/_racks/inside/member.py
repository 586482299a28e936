"""`Member`: one slot of a rack, as the rack process runs it: its plugin, with bypass, mix, tail and fades."""

from collections.abc import Iterator

import numpy as np

from ..part import CONTAINERS, EXTERNAL, Order, Part
from .builtin import make_builtin
from .external import External
from .node import Chain, Late, Mix, Node, Resting, Stream
from .signals import Block, Fifo, Ramp

TAIL_SECONDS = 30
BLAST_LEVEL = 1e4  # +80 dB


def make_node(part: Part, values: Iterator[float], stream: Stream) -> Node:
    """Build a part, taking its parameters' values from `values`."""
    if part.kind in CONTAINERS:
        nodes = [make_node(inner, values, stream) for inner in part.parts]
        return Mix(stream, nodes) if part.kind == "Mix" else Chain(nodes)
    own = [next(values) for _ in part.params]
    return External(part, own, stream) if part.kind == EXTERNAL else make_builtin(part, own, stream)


class Member:
    """With a tail, bypass closes `feed`, in front of the plugin, and `gate`, behind it, only TAIL_SECONDS later."""

    def __init__(self, order: Order, stream: Stream) -> None:
        self.key, self.first, self.values = order.key, order.first, list(order.values)
        self._own = sum(len(leaf.params) for leaf in order.part.leaves())
        plays = order.stand_in is None
        self.node = make_node(order.part, iter(order.values), stream) if plays else Late(stream, order.stand_in or 0)
        self._tail_frames = TAIL_SECONDS * stream.samplerate if plays and order.part.has_tail else 0
        self._tail_left = 0
        self._dry, self._fed = Late(stream, self.node.latency), Fifo(1, self.node.latency)
        self._feed, self._gate, self._mix, self._presence = (Ramp(1.0, stream.samplerate) for _ in range(4))
        self._busy_frames = 0  # for so long yet, the plugin's output alone is not the answer
        for index in range(self._own, len(self.values)):
            self.set(index, self.values[index], jump=True)

    def set(self, index: int, value: float, jump: bool) -> None:
        """Move one of the plugin's parameters, or bypass or mix, which follow them."""
        self.values[index] = value
        if index < self._own:
            self.node.set(index, value, jump)
            return
        if index > self._own:
            self._mix.aim(value, jump)
        else:
            self._tail_left = self._tail_frames if value and not jump else 0
            self._feed.aim(1 - value if self._tail_frames else 1.0, jump)
            self._gate.aim(1.0 if self._tail_left else 1 - value, jump)
        self._stir()

    def fade(self, start: float | None, goal: float) -> None:
        """Fade into or out of a playing rack."""
        if start is not None:
            self._presence.aim(start, jump=True)
        self._presence.aim(goal)
        self._stir()

    def _stir(self) -> None:
        self._busy_frames = self.node.latency + 1

    @property
    def gone(self) -> bool:
        """Whether it has faded out."""
        return self._presence.rests_at(0.0)

    def resting(self) -> Resting | None:
        """Its node's, if it is wholly wet and nothing fades."""
        return None if self._busy_frames else self.node.resting()

    def process(self, block: Block) -> Block:
        """The next output. Raises if the plugin's is not sound."""
        dry = self._dry.process(block) if self.node.latency else block
        if not self._busy_frames:
            return self._checked(block)
        frames = block.shape[1]
        at_rest = all(ramp.rests_at(1.0) for ramp in (self._feed, self._gate, self._mix, self._presence))
        self._busy_frames = max(0, self._busy_frames - frames) if at_rest else self.node.latency + 1
        if self._tail_left:
            self._tail_left = max(0, self._tail_left - frames)
            self._gate.aim(float(self._tail_left > 0))
        feed = self._feed.take(frames)
        wet = self._checked(feed * block)
        fed = self._fed.exchange(np.full((1, frames), feed, np.float32), frames) if self.node.latency else feed
        gain = self._mix.take(frames) * self._gate.take(frames) * self._presence.take(frames)
        output: Block = gain * wet + (1 - gain * fed) * dry
        return output

    def _checked(self, block: Block) -> Block:
        output = self.node.process(block)
        power = np.vdot(output, output)
        if not power < BLAST_LEVEL**2 * block.size and not power < 100 * np.vdot(block, block):
            raise FloatingPointError
        return output
