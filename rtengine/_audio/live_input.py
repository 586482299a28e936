"""The row that fills a channel from the sound card's inputs."""

import numpy as np

from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import array_at
from .._native.state import State
from .callback import Buffers
from .schedule import Bus

LOUDEST = 1000.0  # +60 dB; a sample beyond it is garbage, like NaN


class LiveInput(State):
    """`left` and `right` count the device's inputs from 0."""

    buffers: Buffers
    bus: Bus
    left: int
    right: int


@audio_thread
def run_input(source: LiveInput, frames: int) -> None:
    """Everything after this may rely on finite samples."""
    buffers, width = source.buffers, source.buffers.inputs
    interleaved = array_at(buffers.input + 4 * width * buffers.offset, width * frames, np.float32)
    for samples, channel in ((source.bus.left, source.left), (source.bus.right, source.right)):
        if buffers.input == 0 or channel >= width:
            samples[:frames] = 0
            continue
        for i in range(frames):
            sample = interleaved[width * i + channel]
            samples[i] = sample if abs(sample) <= LOUDEST else 0


INPUT = Entry(run_input, LiveInput, int)
