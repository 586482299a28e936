"""The graph as data: rows of (kernel, state) that the callback walks, and the buses that they work on."""

from .._declare.effect import MAX_FRAMES
from .._native import loader
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import call_kernel
from .._native.state import Floats, State, address_of, keep_alive, zeros


class Bus(State):
    """One channel's audio for the chunk in hand, of which the first `frames` samples count.

    `time` is the engine's clock, in frames, at the chunk's first sample. While a deck catches up it lies in the past.
    """

    left: Floats
    right: Floats
    time: int = 0


class Row(State):
    """One step of the schedule: `kernel(state, frames)`. `faults` counts the calls that raised."""

    kernel: int
    state: int
    faults: int = 0


def make_bus() -> Bus:
    """A silent bus. Control thread."""
    return Bus(left=zeros(MAX_FRAMES), right=zeros(MAX_FRAMES))


def make_row(entry: Entry, state: State) -> Row:
    """A row that runs `entry`, whose arguments are `state` and a count of frames. Control thread."""
    row = Row(kernel=loader.address(entry), state=address_of(state))
    keep_alive(row, state)
    return row


@audio_thread
def run_rows(rows: tuple[Row, ...], frames: int) -> None:
    """Run one chunk through the rows, in order."""
    for row in rows:
        if not call_kernel(row.kernel, (row.state, frames)):
            row.faults += 1
