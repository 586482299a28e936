"""`Timebase`: between the engine's frames and the system's clock."""

from collections import deque

from ..._engine.console import Console
from ..._platform import system_seconds

_JUMP_SECONDS = 0.1
_STOPPED_SECONDS = 0.5


class Timebase:
    """A block can start late but never early, so the earliest of the recent starts is the true one."""

    def __init__(self, console: Console) -> None:
        self._core, self._host = console.core, console.host
        self._origins: deque[float] = deque(maxlen=32)
        self._clock = 0

    def measure(self) -> None:
        """Look at the last block. Call this many times a second."""
        core = self._core
        cycles, clock, started = core.cycles, core.clock, core.block_started
        if cycles % 2 or cycles != core.cycles or clock == self._clock:
            return
        self._clock = clock
        origin = started - (clock - self._host.blocksize) / self._host.samplerate
        if self._origins and origin - min(self._origins) > _JUMP_SECONDS:  # the device was away
            self._origins.clear()
        self._origins.append(origin)

    @property
    def known(self) -> bool:
        """Whether the audio is running, so that its frames have times."""
        return bool(self._origins) and system_seconds() - self._core.block_started < _STOPPED_SECONDS

    def frame_at(self, time: float) -> int:
        """The engine's clock at a time."""
        return round((time - min(self._origins)) * self._host.samplerate) if self._origins else self._core.clock

    def time_of(self, frame: int) -> float:
        """When the engine's clock is at `frame`, once that is `known`."""
        return min(self._origins) + frame / self._host.samplerate
