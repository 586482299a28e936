"""`Values`: every control's value, as JSON. Nearly all stand still, so most looks read only those that are moving."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .encoding import plain

MOVING_LOOKS = 40  # a control counts as moving for so many looks after a change

_UNREAD = object()


class Values:
    """For one table of controls, and one thread."""

    def __init__(self, reads: Mapping[str, Callable[[], Any]]) -> None:
        self._reads = reads
        self._readings: dict[str, Any] = {}
        self._values: dict[str, Any] = {}
        self._moved_at: dict[str, int] = {}
        self._looks = 0

    def expect(self, addresses: Iterable[str]) -> None:
        """Read these in the next looks."""
        self._moved_at |= {address: self._looks for address in addresses if address in self._reads}

    def look(self, at_all: bool) -> dict[str, Any]:
        """The values. An earlier result is never changed."""
        self._looks += 1
        reads, readings, changed = self._reads, self._readings, {}
        for address in reads if at_all else self._moved_at:
            now = reads[address]()
            if now != readings.get(address, _UNREAD):
                changed[address] = now
        if readings:
            self.expect(changed)
        if at_all:
            self._moved_at = {key: at for key, at in self._moved_at.items() if self._looks - at < MOVING_LOOKS}
        readings |= changed
        self._values = self._values | {address: plain(now) for address, now in changed.items()}
        return self._values
