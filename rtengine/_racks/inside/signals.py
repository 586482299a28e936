"""Ramps and delays on blocks of (channels, frames) samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float32]

GLIDE_SECONDS = 0.02


class Ramp:
    """A number that moves to its goal in a straight line."""

    def __init__(self, value: float, samplerate: int) -> None:
        self.goal = self.value = value
        self._frames = round(GLIDE_SECONDS * samplerate)
        self._step = 0.0
        self.remaining = 0

    def aim(self, goal: float, jump: bool = False) -> None:
        """Set out for `goal`, or be there at once."""
        if jump:
            self.goal, self.value, self.remaining = goal, goal, 0
        elif goal != self.goal:
            self.goal, self.remaining, self._step = goal, self._frames, (goal - self.value) / self._frames

    def skip(self, frames: int) -> float:
        """The value after so many frames."""
        self.remaining = max(0, self.remaining - frames)
        self.value = self.goal - self._step * self.remaining
        return self.value

    def take(self, frames: int) -> Any:
        """The values for the next frames: an array, or one number if it is at rest."""
        if not self.remaining:
            return self.value
        left = np.maximum(np.arange(self.remaining - 1, self.remaining - 1 - frames, -1, dtype=np.float32), 0)
        self.skip(frames)
        return self.goal - self._step * left

    def rests_at(self, value: float) -> bool:
        """Whether it has arrived at `value`."""
        return not self.remaining and self.value == value


class Fifo:
    """Gives out what went in, after `frames` of silence. It also evens out a plugin that answers in bursts."""

    def __init__(self, channels: int, frames: int) -> None:
        self._held: Block = np.zeros((channels, frames), np.float32)

    def exchange(self, block: Block, frames: int) -> Block:
        """Put `block` in and take `frames` out."""
        if not self._held.shape[1] and block.shape[1] == frames:
            return block
        joined = np.concatenate((self._held, block), axis=1)
        if joined.shape[1] < frames:
            raise RuntimeError("it answered with less audio than it was given")
        self._held = joined[:, frames:]
        return np.ascontiguousarray(joined[:, :frames])
