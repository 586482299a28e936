"""`Understudy`: keeps a copy that nobody hears in the same state as the one that plays."""

from collections.abc import Callable

import numpy as np

from .node import Stream
from .signals import Block

_BATCH_SECONDS = 0.04


class Understudy:
    """It saves up the input and gives it to `process` in one piece, since a call costs more than its arithmetic."""

    def __init__(self, process: Callable[[Block], object], stream: Stream) -> None:
        self._process, self._batch = process, round(_BATCH_SECONDS * stream.samplerate) // stream.quantum
        self._unheard: list[Block] = []

    def follow(self, block: Block) -> None:
        """Take note of the next input."""
        self._unheard.append(block)
        if len(self._unheard) >= self._batch:
            self.catch_up()

    def catch_up(self) -> None:
        """Bring the copy up to the present."""
        if self._unheard:
            self._process(np.concatenate(self._unheard, axis=1))
            self._unheard.clear()
