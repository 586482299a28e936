"""MIDI clock: a steady tempo from uneven ticks, and even ticks from the sync leader's beat."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from .messages import CLOCK, CONTINUE, SONG_POSITION, START, STOP

TICKS = 24  # in a beat
BPM_LIMITS = (20.0, 400.0)
SILENT_SECONDS = 0.5

_WINDOW = 32 * TICKS
_RECENT = TICKS
_CLEAN_SECONDS = 0.004
_SLEW = 0.04  # the most that a tick's spacing bends to catch up with the leader


class Beat(NamedTuple):
    """A tempo, and the place in beats at a time in seconds."""

    bpm: float
    beat: float
    time: float

    def at(self, time: float) -> float:
        """The place in beats at another time."""
        return self.beat + (time - self.time) * self.bpm / 60


class ClockReader:
    """Fits a line through the times of recent ticks. It forgets the older ones when the newest leave that line."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_WINDOW)
        self._next_tick = 0
        self._stopped = self._holding = self._was_clean = False
        self._fit: tuple[float, float] | None = None  # seconds in a tick; the time of the last tick

    def receive(self, data: bytes, now: float) -> None:
        """Hear a message of any kind."""
        status = data[0] if data else 0
        if status == CLOCK:
            self._tick(now)
        elif status == START:
            self._next_tick = 0
        elif status == SONG_POSITION and len(data) == 3:
            self._next_tick = (data[2] << 7 | data[1]) * TICKS // 4
        if status in (START, CONTINUE, STOP):
            self._stopped = status == STOP

    def _tick(self, now: float) -> None:
        if self._times and now - self._times[-1] > SILENT_SECONDS:
            self._times.clear()
            self._fit, self._was_clean = None, False
        self._times.append(now)
        self._next_tick += not self._stopped
        if self._fit:
            self._fit = (self._fit[0], self._fit[1] + self._fit[0])
        if len(self._times) >= TICKS and (self._stopped or self._next_tick % 6 == 0):
            self._refit()

    def _refit(self) -> None:
        times = np.array(self._times)
        if len(times) >= 2 * _RECENT and _has_left_its_line(times):
            times = times[-_RECENT:]
        line = _fit_line(times)
        if not line.is_clean and (lately := _fit_line(times[-2 * _RECENT :])).is_clean:
            times, line = times[-2 * _RECENT :], lately
        self._times = deque(times.tolist(), _WINDOW)
        # When a clock that was orderly starts to lose ticks or hold them up, keep its tempo until it is so again.
        doubtful = not line.is_clean or (self._holding and len(times) < 2 * _RECENT)
        self._holding = doubtful and len(times) < (_WINDOW if self._was_clean else 4 * _RECENT)
        if self._holding:
            return
        self._was_clean = line.is_clean
        if self._fit and abs(line.period / self._fit[0] - 1) < 0.01:
            lost = (line.last - self._fit[1]) / line.period
            self._next_tick += round(lost) if lost > 0.5 and abs(lost - round(lost)) < 0.25 else 0
        self._fit = (line.period, line.last)

    def beat(self, now: float) -> Beat | None:
        """The sender's tempo and beat, while it is playing."""
        if not self._fit or self._stopped or now - self._times[-1] > SILENT_SECONDS or self._fit[0] <= 0:
            return None
        bpm = 60 / (TICKS * self._fit[0])
        return Beat(bpm, (self._next_tick - 1) / TICKS, self._fit[1]) if BPM_LIMITS[0] <= bpm <= BPM_LIMITS[1] else None


class _Line(NamedTuple):
    """The ticks' spacing, the true time of the last, their jitter, and whether nine in ten lie near the line."""

    period: float
    last: float
    spread: float
    is_clean: bool


def _fit_line(times: np.ndarray) -> _Line:
    """Least squares that leave out the strays."""
    half = len(times) // 2
    ticks, offsets = np.arange(1.0 - len(times), 1.0), times - times[-1]
    errors = offsets - ticks * np.median(offsets[half:] - offsets[: len(times) - half]) / half
    errors = np.abs(errors - np.median(errors))
    spread = 1.4826 * float(np.median(errors))  # the standard deviation, were the jitter Gaussian
    kept = errors <= 4 * spread + 1e-6
    period, last = np.polyfit(ticks[kept], offsets[kept], 1)
    return _Line(float(period), float(times[-1] + last), spread, bool(np.quantile(errors, 0.9) < _CLEAN_SECONDS))


def _has_left_its_line(times: np.ndarray) -> bool:
    """A stalled computer delays a few ticks, and they catch up. A new tempo moves nearly all, and for good."""
    line = _fit_line(times[:-_RECENT])
    late = times[-_RECENT:] - line.last - line.period * np.arange(1, _RECENT + 1)
    doubt = 1 + 2 * _RECENT / (len(times) - _RECENT)  # a short line says less about where later ticks belong
    earliest, latest = np.quantile(late[_RECENT // 4 :], (0.1, 0.9))
    return bool(max(earliest, -latest) > doubt * max(line.spread, 2e-4))


class ClockWriter:
    """Starts on the leader's next beat. When the leader jumps it bends its ticks back into phase, and drops none."""

    def __init__(self) -> None:
        self.due: float | None = None  # when the next tick is
        self._count = 0

    def messages(self, leader: Beat | None, now: float) -> list[bytes]:
        """What to send now."""
        if leader is None or not BPM_LIMITS[0] <= leader.bpm <= BPM_LIMITS[1]:
            started, self.due, self._count = self._count > 0, None, 0
            return [bytes((STOP,))] * started
        period = 60 / (leader.bpm * TICKS)
        if self.due is None:
            self.due = now + (math.ceil(leader.at(now)) - leader.at(now)) * TICKS * period
        messages = []
        while self.due <= now:
            messages += [bytes((START,))] * (self._count == 0) + [bytes((CLOCK,))]
            behind = (leader.at(self.due) * TICKS - self._count + TICKS / 2) % TICKS - TICKS / 2
            self._count += 1
            self.due = max(self.due, now - SILENT_SECONDS) + period * (1 - min(max(behind / TICKS, -_SLEW), _SLEW))
        return messages
