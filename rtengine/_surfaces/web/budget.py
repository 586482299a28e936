"""`Budget`: keeps the server's thread within its share of a core, on a slow machine or under a storm of commands."""

CPU_SHARE = 0.04
FRAMES_PER_SECOND = 20  # the page fills in between them
FEWEST_FRAMES_PER_SECOND = 8

_MOST_SECONDS = 0.02  # of credit or debt: a page that is being loaded slows the frames for a moment only


class Budget:
    """CPU time is earned at a steady rate, and spent.

    In debt every other frame has no displays; deep in debt, frames slow.
    `now` is the time, and `used` the thread's CPU time, both in seconds.
    """

    def __init__(self, now: float, used: float) -> None:
        self._now, self._used = now, used
        self._credit, self._draws = 0.0, False

    def plan(self, now: float, used: float) -> tuple[bool, float]:
        """Whether this frame gets fresh displays, and the seconds until the next."""
        credit = self._credit + CPU_SHARE * (now - self._now) - (used - self._used)
        self._now, self._used, self._credit = now, used, min(max(credit, -_MOST_SECONDS), _MOST_SECONDS)
        self._draws = credit >= 0 or not self._draws
        return self._draws, 1 / (FRAMES_PER_SECOND if credit > -_MOST_SECONDS / 2 else FEWEST_FRAMES_PER_SECOND)
