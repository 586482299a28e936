"""`Node`: anything in a rack process that turns one quantum of audio into another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .signals import Block, Fifo


class Stream(NamedTuple):
    """What every node is built for. Each call brings `quantum` frames; a mono source has one channel.

    A `live` stream has a deadline, which a render does not.
    """

    samplerate: int
    quantum: int
    channels: int = 2
    live: bool = False


class Resting(NamedTuple):
    """The pedalboard object that is all there is to a node just now, and its unheard twin if it has one.

    A twin that `remembers` must go on hearing the input.
    """

    heard: Any
    twin: Any = None
    remembers: bool = False


class Node:
    """By itself, it passes audio unchanged. `latency` is fixed, and `size` is its number of parameters."""

    latency = 0
    size = 0

    def process(self, block: Block) -> Block:
        """The next output. `block` must be left as it is, and stays good for a tenth of a second."""
        return block

    def set(self, index: int, value: float, jump: bool) -> None:
        """Move a parameter without a click or, with `jump`, at once."""

    def outdated(self) -> bool:
        """Whether its latency is no longer what it was."""
        return False

    def resting(self) -> Resting | None:
        """What others may play in its place until the next `set`, if anything."""
        return None


class Late(Node):
    """A plain delay."""

    def __init__(self, stream: Stream, frames: int) -> None:
        self.latency = frames
        self._line = Fifo(stream.channels, frames)

    def process(self, block: Block) -> Block:
        return self._line.exchange(block, block.shape[1])


class Chain(Node):
    """Nodes in series. Their parameters are numbered straight through."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self._owners = [(node, index) for node in nodes for index in range(node.size)]
        self.latency, self.size = sum(node.latency for node in nodes), len(self._owners)

    def process(self, block: Block) -> Block:
        for node in self._nodes:
            block = node.process(block)
        return block

    def set(self, index: int, value: float, jump: bool) -> None:
        node, own_index = self._owners[index]
        node.set(own_index, value, jump)

    def outdated(self) -> bool:
        return any(node.outdated() for node in self._nodes)


class Mix(Chain):
    """The sum of nodes in parallel, each delayed to match the slowest."""

    def __init__(self, stream: Stream, nodes: Sequence[Node]) -> None:
        slowest = max((node.latency for node in nodes), default=0)
        super().__init__([Chain([node, Late(stream, slowest - node.latency)]) for node in nodes])
        self.latency = slowest

    def process(self, block: Block) -> Block:
        return sum((node.process(block) for node in self._nodes), 0 * block)
