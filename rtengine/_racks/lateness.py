"""`Lateness`: tells from a series of looks at a rack whether it stays dry, and why."""

from collections import Counter
from typing import NamedTuple

LOOKS = 40
_MOST_WET_LOOKS = 10


class Look(NamedTuple):
    """Whether the rack is heard `dry`, whether its process is `busy`, and the key of the plugin it is `running`."""

    dry: bool
    busy: bool
    running: int = 0


class Verdict(NamedTuple):
    """A rack that is not `slow` has time to spare: it is late because blocks reach it in bursts, or its work does.

    `culprit` is the key most often caught running. With 0, no one plugin stands out.
    """

    slow: bool
    culprit: int


class Lateness:
    """A series starts with a dry look, and is dropped as soon as the rack has been wet too often."""

    def __init__(self) -> None:
        self.looks: list[Look] = []

    def judge(self, look: Look) -> Verdict | None:
        """Add a look. There is a verdict at the end of a series in which three in four were dry."""
        if not (self.looks or look.dry):
            return None
        self.looks.append(look)
        if sum(not look.dry for look in self.looks) > _MOST_WET_LOOKS:
            self.looks.clear()
        if len(self.looks) < LOOKS:
            return None
        caught, self.looks = Counter(look.running for look in self.looks if look.busy), []
        return Verdict(slow=caught.total() >= 0.75 * LOOKS, culprit=max(caught, key=caught.__getitem__, default=0))
