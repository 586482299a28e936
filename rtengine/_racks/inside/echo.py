"""`pedalboard.Delay`, sample for sample, except that its parameters can move.

pedalboard's own jumps to a new delay time, and the click then goes round the feedback loop, where no fade outside
the effect can reach it.
"""

from collections.abc import Sequence

import numpy as np

from .node import Node, Stream
from .signals import Block, Ramp

_LONGEST_SECONDS = 30


class Echo(Node):
    """A change of time is a crossfade between two taps. The parameters are the time, the feedback and the mix."""

    size = 3

    def __init__(self, values: Sequence[float], stream: Stream) -> None:
        self._samplerate = stream.samplerate
        self._length = (_LONGEST_SECONDS * stream.samplerate // stream.quantum + 2) * stream.quantum
        self._ring = np.zeros((stream.channels, self._length), np.float32)
        self._written = 0
        self._tap = self._next_tap = self._wanted_tap = 0
        self._share, self._feedback, self._mix = (Ramp(0.0, stream.samplerate) for _ in range(3))
        for index, value in enumerate(values):
            self.set(index, value, True)

    def set(self, index: int, value: float, jump: bool) -> None:
        if index:
            (self._feedback if index == 1 else self._mix).aim(value, jump)
            return
        self._wanted_tap = int(float(np.float32(value)) * self._samplerate)
        if jump:
            self._tap = self._next_tap = self._wanted_tap

    def process(self, block: Block) -> Block:
        if not self._share.remaining:
            self._tap, self._next_tap = self._next_tap, self._wanted_tap
            self._share.aim(0.0, jump=True)
            self._share.aim(float(self._tap != self._next_tap))
        frames = block.shape[1]
        step = min(self._tap or frames, self._next_tap or frames)  # a tap reads only what is already written
        if step >= frames:
            return self._process_piece(block)
        return np.hstack([self._process_piece(block[:, at : at + step]) for at in range(0, frames, step)])

    def _process_piece(self, dry: Block) -> Block:
        frames = dry.shape[1]
        echo = self._read(self._tap, dry)
        if self._next_tap != self._tap:
            echo = echo + self._share.take(frames) * (self._read(self._next_tap, dry) - echo)
        self._ring[:, self._written : self._written + frames] = dry + self._feedback.take(frames) * echo
        self._written = (self._written + frames) % self._length
        output: Block = dry + self._mix.take(frames) * (echo - dry)
        return output

    def _read(self, tap: int, dry: Block) -> Block:
        if not tap:
            return dry
        start = (self._written - tap) % self._length
        stop = start + dry.shape[1]
        if stop <= self._length:
            return self._ring[:, start:stop]
        return np.hstack((self._ring[:, start:], self._ring[:, : stop - self._length]))
