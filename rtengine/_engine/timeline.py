"""Changes that are due at set times: a session's `[[at]]`."""

from dataclasses import dataclass

from .._audio.callback import Timed
from .._errors import Error, located
from .controls import Control, ControlTable, Value
from .host import Host

MAX_CHANGES = 100_000


@dataclass
class Change:
    """`timed` is its message for the audio thread, if `control` has one."""

    frame: int
    address: str
    value: Value
    control: Control | None = None
    timed: Timed | None = None


class Timeline:
    """The audio thread makes a change at its exact sample if it can. `tick` makes those that need the control side."""

    def __init__(self, host: Host, controls: ControlTable) -> None:
        self._host, self._controls = host, controls
        self._changes: list[Change] = []
        self._slow: list[Change] = []

    def add(self, frame: int, address: str, value: object) -> None:
        """Check a change and keep it for the next graph."""
        if len(self._changes) >= MAX_CHANGES:
            raise Error(f"more than {MAX_CHANGES} timed changes; remove some")
        control = self._controls[address]
        with located(address):
            self._changes.append(Change(frame, address.strip().lower(), control.parse(value)))

    def pending(self) -> list[Change]:
        """What has not happened yet, in order."""
        return sorted((c for c in self._changes if not (c.timed and c.timed.done)), key=lambda change: change.frame)

    def messages(self) -> tuple[Timed, ...]:
        """The timeline of a new graph. A change whose control has gone is dropped."""
        self._changes = [change for change in self.pending() if change.address in self._controls]
        for change in self._changes:
            control = self._controls[change.address]
            if control is not change.control and control.message:
                change.timed = Timed(time=change.frame, message=control.message(float(change.value)))
            change.control = control
        self._slow = [change for change in self._changes if not change.timed]
        return tuple(change.timed for change in self._changes if change.timed)

    @property
    def next_slow_frame(self) -> int | None:
        """When `tick` next has something to do."""
        return self._slow[0].frame if self._slow else None

    def tick(self) -> None:
        """Make the control side's changes that are due."""
        while self._slow and self._slow[0].frame <= self._host.now():
            change = self._slow.pop(0)
            self._changes = [other for other in self._changes if other is not change]
            try:
                self._controls.set(change.address, change.value)
            except Error as error:
                self._host.notify("error", str(error))
