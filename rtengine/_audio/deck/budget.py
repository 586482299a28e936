"""How much of a block the decks may spend on catching up, between them. Audio thread."""

import math

from ..._native.kernel import audio_thread
from ..._native.state import State
from ..clock import Stopwatch, make_stopwatch, seconds_now

_SHARE = 0.5  # of the block's duration; the rest is for the block's own work


class Budget(State):
    """`seconds` from the start of each block. `renewed` is the engine's clock at the last."""

    stopwatch: Stopwatch
    blocksize: int
    seconds: float
    renewed: int
    deadline: float = 0.0


def make_budget(samplerate: int, blocksize: int, offline: bool) -> Budget:
    """A render has all the time that it needs. Control thread."""
    seconds = math.inf if offline else _SHARE * blocksize / samplerate
    return Budget(stopwatch=make_stopwatch(), blocksize=blocksize, seconds=seconds, renewed=-blocksize)


@audio_thread
def renew(budget: Budget, now: int) -> None:
    """Call this at the start of every chunk."""
    if now - budget.renewed >= budget.blocksize:
        budget.renewed, budget.deadline = now, seconds_now(budget.stopwatch) + budget.seconds


@audio_thread
def is_spent(budget: Budget) -> bool:
    """Whether more work would put the block at risk."""
    return seconds_now(budget.stopwatch) > budget.deadline
