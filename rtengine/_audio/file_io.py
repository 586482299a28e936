"""The row that hands a bus straight to the clock's output, with no strip and no limiter, for `process`."""

import numpy as np

from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import array_at
from .._native.state import State
from .callback import Buffers
from .schedule import Bus


class DirectOut(State):
    """`buffers` has two outputs."""

    buffers: Buffers
    bus: Bus


@audio_thread
def run_direct_out(out: DirectOut, frames: int) -> None:
    """Interleave one chunk."""
    interleaved = array_at(out.buffers.output + 8 * out.buffers.offset, 2 * frames, np.float32)
    for i in range(frames):
        interleaved[2 * i], interleaved[2 * i + 1] = out.bus.left[i], out.bus.right[i]


DIRECT_OUT = Entry(run_direct_out, DirectOut, int)
