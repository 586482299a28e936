"""`Panel`: the engine's side of the exchange. It gives each bound control a slot, and keeps the mirror fresh."""

import math
import time
from collections.abc import Callable, Iterable

from ..._audio.messages import Message
from ..._audio.schedule import make_row
from ..._audio.surface import DELIVERED, SURFACE, WRITTEN, Surface, Targets
from ..._declare.params import Param
from ..._engine.console import Console
from ..._engine.controls import Control, cell_control
from ..._errors import Error
from ..._native.sharing import fence
from ..._native.state import zeros
from .controller import Find
from .exchange import MAX_SLOTS, MIRRORED, Exchange, Slot

STALLED_SECONDS = 0.5

_JUMPS = ("position", "beatjump")  # Python first brings that part of the track into memory


def _direct_message(control: Control, param: Param) -> Message | None:
    """The control's message, if the audio thread can make any change just by putting a value in it."""
    if control.message is None or param.name in _JUMPS:
        return None
    low, high = control.message(param.low), control.message(param.high)
    same = (low.inbox, low.cell, low.command) == (high.inbox, high.cell, high.command)
    return low if same and (low.value, high.value) == (param.low, param.high) else None


class Panel:
    """For one thread. An address keeps its slot for good, so that a change in flight cannot reach another control."""

    def __init__(self, console: Console, exchange: Exchange, find: Find, complain: Callable[[str], None]) -> None:
        self._console, self._exchange, self._find, self._complain = console, exchange, find, complain
        self._numbers: dict[str, int] = {}
        self._controls: dict[int, tuple[str, Control]] = {}
        self._clock, self._clock_moved, self._delivered = -1, 0.0, 0
        unused = cell_control(Param("unused"), zeros(1, float), console.host.mailbox)
        assert unused.message is not None
        self._nowhere = unused.message(0.0)
        ring = exchange.rings["audio"]
        self._surface = Surface(
            slots=ring.slots, values=ring.values, counters=ring.counters, targets=Targets(messages=())
        )
        row = make_row(SURFACE, self._surface)
        with console.host.lock:
            console.first_rows.append(row)
            console.rebuild()

    def link(self, addresses: Iterable[str]) -> dict[str, Slot]:
        """Give slots to those of `addresses` that now have a control."""
        slots, messages, self._controls = {}, {}, {}
        for address in addresses:
            control = self._find(address)
            if control is None or not isinstance(param := control.param, Param):
                continue
            if address not in self._numbers and len(self._numbers) == MAX_SLOTS:
                self._complain(f"MIDI has been bound to {MAX_SLOTS} addresses, which is the most; restart to bind more")
                continue
            number = self._numbers.setdefault(address, len(self._numbers))
            self._controls[number] = (address, control)
            if control.write and (message := _direct_message(control, param)):
                messages[number] = message
            slots[address] = Slot(number, param, "audio" if number in messages else "python" if control.write else None)
        self._surface.targets = Targets(
            messages=tuple(messages.get(number, self._nowhere) for number in range(len(self._numbers)))
        )
        self._mirror()
        return slots

    def refresh(self) -> None:
        """Make the changes that need Python, and those that a stopped audio thread leaves; then publish the values."""
        audio, python = self._exchange.rings["audio"], self._exchange.rings["python"]
        self._apply(python.take())
        if self._is_stalled():
            self._apply(audio.take())
        earlier, self._delivered = self._delivered, audio.counters.item(DELIVERED)
        in_callback = self._console.core.cycles % 2  # then the decks may not have acted on the newest yet
        self._mirror()
        fence()
        audio.counters[MIRRORED] = earlier if in_callback else self._delivered
        python.counters[MIRRORED] = python.counters[DELIVERED]

    def settle(self) -> None:
        """Return once every change so far has been made."""
        counters, give_up = self._exchange.rings["audio"].counters, time.monotonic() + 2 * STALLED_SECONDS
        self.refresh()
        while counters[DELIVERED] < counters[WRITTEN] and time.monotonic() < give_up:
            time.sleep(0.01)
            self.refresh()

    def _is_stalled(self) -> bool:
        clock, now = self._console.core.clock, time.monotonic()
        if clock != self._clock:
            self._clock, self._clock_moved = clock, now
            return False
        return not self._console.host.running() or now - self._clock_moved > STALLED_SECONDS

    def _apply(self, changes: list[tuple[int, float]]) -> None:
        last = {number: index for index, (number, _) in enumerate(changes)}
        for index, (number, value) in enumerate(changes):
            address, control = self._controls.get(number, ("", None))
            if control is None or control.write is None or not isinstance(control.param, Param):
                continue
            if index == last[number] or control.param.kind not in ("slider", "choice"):
                try:
                    control.write(value)
                except Error as error:
                    self._complain(f"{address}: {error}")

    def _mirror(self) -> None:
        for number, (_, control) in self._controls.items():
            value = float(control.read())
            self._exchange.values[number] = value if math.isfinite(value) else 0.0
