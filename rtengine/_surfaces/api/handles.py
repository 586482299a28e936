"""What the Python API hands out for a channel."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..._engine.channel import DeckChannel, RackedBus
from ..._engine.rack import Rack, as_list


class Mixbus:
    """A live input, the send or the master."""

    def __init__(self, bus: RackedBus) -> None:
        self._bus = bus

    def __repr__(self) -> str:
        return f"<{self.name}: {self.effects!r}>"

    @property
    def name(self) -> str:
        """What its addresses start with."""
        return self._bus.name

    @property
    def effects(self) -> Rack:
        """A list that may be edited while it plays."""
        return self._bus.rack

    @effects.setter
    def effects(self, effects: Iterable[Any]) -> None:
        if effects is not self._bus.rack:
            self._bus.rack[:] = as_list(effects)


class Deck(Mixbus):
    """A channel that plays tracks."""

    def __init__(self, bus: RackedBus) -> None:
        assert isinstance(bus, DeckChannel)
        super().__init__(bus)
        self._player = bus.player

    @property
    def track(self) -> Path | None:
        """The file that is loaded."""
        return self._player.track.path if self._player.track else None

    def load(self, track: str | os.PathLike[str], *, force: bool = False) -> None:
        """Load a track, and return once it can play. A playing deck refuses, unless `force` is given."""
        self._player.load(track, force)
