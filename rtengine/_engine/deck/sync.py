"""`SyncGroup`: which deck leads, and the beat that the others follow."""

from ..._audio.schedule import Row
from ..controls import Control
from ..host import Host


class SyncGroup:
    """The decks of one engine."""

    def __init__(self, host: Host) -> None:
        self.controls: dict[str, Control] = {}
        self.row: Row | None = None

    def tick(self) -> None:
        """Housekeeping."""

    def leader_beat(self) -> tuple[float, float, int] | None:
        """The leader's tempo, and its place in beats at a frame of the engine's clock."""
        return None

    def follow_external(self, bpm: float, beat: float, frame: int) -> None:
        """Make an outside clock the leader."""

    def drop_external(self) -> None:
        """Let a deck lead again."""
