"""`Budget`: keeps the server's thread within its share of a core, on a slow machine or under a storm of commands."""

CPU_SHARE = 0.035
FRAMES_PER_SECOND = 20  # the page fills in between them
FEWEST_FRAMES_PER_SECOND = 8
FEWEST_DISPLAYS_PER_SECOND = 4

_MOST_SECONDS = 0.02  # of credit or debt: a page that is being loaded slows the frames for a moment only


class Budget:
    """CPU time is earned at a steady rate, and spent. In debt, displays are skipped; deep in debt, frames too.

    `now` is the time, and `used` the thread's CPU time, both in seconds.
    """

    def __init__(self, now: float, used: float) -> None:
        self._now, self._used, self._drawn_at = now, used, now
        self._credit = 0.0

    def plan(self, now: float, used: float) -> tuple[bool, float]:
        """Whether this frame gets fresh displays, and the seconds until the next."""
        credit = self._credit + CPU_SHARE * (now - self._now) - (used - self._used)
        self._now, self._used, self._credit = now, used, min(max(credit, -_MOST_SECONDS), _MOST_SECONDS)
        draws = credit >= 0 or now - self._drawn_at >= 1 / FEWEST_DISPLAYS_PER_SECOND
        if draws:
            self._drawn_at = now
        return draws, 1 / (FRAMES_PER_SECOND if credit > -_MOST_SECONDS / 2 else FEWEST_FRAMES_PER_SECOND)
