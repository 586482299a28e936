"""The memory that the audio thread shares with a rack process. Each cell has one writer, and counters only go up.

The stream is cut into quanta of a fixed length, so that a plugin's result does not depend on when it is woken.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Cells of the header that the audio thread writes:
SENT = 0  # frames of input
CHANGES = 1  # entries in the ring of parameter changes
# and, a cache line away, those that the rack process writes:
ANSWERED = 16  # frames of output
VALID_FROM = 17  # the first frame of output since it started, or skipped ahead
RUNNING = 18  # the key of the plugin that has the processor, or 0
OUTDATED = 19  # the key of a plugin whose latency has changed, or 0

HEADER_CELLS = 32
CHANGE_SLOTS = 2048
VALUE_CELLS = 8192


class LinkShape(NamedTuple):
    """Each audio ring holds `slots` quanta of `quantum` frames."""

    quantum: int
    slots: int

    @property
    def size(self) -> int:
        """In bytes."""
        return 8 * (HEADER_CELLS + VALUE_CELLS + 3 * CHANGE_SLOTS) + 2 * 4 * self.slots * 2 * self.quantum


class Link:
    """Views of the shared memory.

    `values` has every parameter's latest value. A row of `changes` is a frame, an index into `values` and a value.
    `inputs` and `outputs` are shaped (slots, 2, quantum).
    """

    def __init__(self, memory: Any, shape: LinkShape) -> None:
        offset = 0

        def take(dtype: type, *dimensions: int) -> NDArray[Any]:
            nonlocal offset
            array: NDArray[Any] = np.ndarray(dimensions, dtype, memory, offset)
            offset += array.nbytes
            return array

        self.shape = shape
        self.header = take(np.int64, HEADER_CELLS)
        self.values = take(np.float64, VALUE_CELLS)
        self.changes = take(np.float64, CHANGE_SLOTS, 3)
        self.inputs = take(np.float32, shape.slots, 2, shape.quantum)
        self.outputs = take(np.float32, shape.slots, 2, shape.quantum)
