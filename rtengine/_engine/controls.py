"""The one table of addressed controls, which every surface reads and writes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._audio.messages import Inbox, Message
from .._declare.params import Option, Param
from .._errors import Error, UnknownName, located, suggest
from .._native.state import Doubles, keep_alive
from .mailbox import Mailbox

Value = float | str


@dataclass(eq=False)
class Control:
    """A declaration, and the means to read and change what it declares. `write` gets a value that is already checked.

    `message(value)` is the same change for the audio thread to make by itself at an exact sample. Where there is
    none, a timed change is made from the control thread.
    `saved` says whether a session file keeps the value. `opens_files` marks what a network client may not set.
    """

    param: Param | Option
    read: Callable[[], Value]
    write: Callable[[Any], None] | None = None
    message: Callable[[float], Message] | None = None
    saved: bool = True
    opens_files: bool = field(init=False)

    def __post_init__(self) -> None:
        self.opens_files = isinstance(self.param, Option) and self.param.audio_file
        self.saved &= not (isinstance(self.param, Param) and self.param.kind in ("button", "delta", "meter"))

    @property
    def sets_up(self) -> bool:
        """Whether a change sets an effect up again, which can take seconds."""
        return isinstance(self.param, Option) or self.param.rebuild

    def parse(self, value: object, clamp: bool = False) -> Value:
        """Check a value as people write it."""
        if self.write is None:
            raise Error("can only be read")
        return str(value).strip() if isinstance(self.param, Option) else self.param.parse(value, clamp)


def cell_control(param: Param, cell: Doubles, mailbox: Mailbox) -> Control:
    """A control that is one number in shared memory: nothing queues, and the last value wins."""

    def message(value: float) -> Message:
        result = Message(inbox=mailbox.nowhere, cell=cell.ctypes.data, value=value)
        keep_alive(result, cell)
        return result

    return Control(param, lambda: cell.item(0), None if param.kind == "meter" else cell.fill, message)


def command_control(
    param: Param,
    read: Callable[[], float],
    inbox: Inbox,
    command: int,
    mailbox: Mailbox,
    prepare: Callable[[float], None] = lambda _: None,
) -> Control:
    """A control that sends a command, after `prepare(value)`. It reads as the value sent until that is acted on."""
    ticket, sent = 0, 0.0

    def write(value: float) -> None:
        nonlocal ticket, sent
        prepare(value)
        sent = value
        ticket = mailbox.send(inbox, command, value)

    return Control(
        param,
        lambda: read() if mailbox.is_done(ticket) else sent,
        write,
        lambda value: Message(inbox=inbox, command=command, value=value),
    )


class ControlTable(Mapping[str, Control]):
    """Controls by address, in any letter case. Any thread may use it; `version` goes up when its addresses change."""

    def __init__(self) -> None:
        self._controls: dict[str, Control] = {}
        self.version = 0

    def replace(self, controls: dict[str, Control]) -> None:
        """Swap in the controls of a new graph."""
        self._controls = controls
        self.version += 1

    def __getitem__(self, address: str) -> Control:
        controls = self._controls
        if control := controls.get(address) or controls.get(str(address).strip().lower()):
            return control
        raise UnknownName(f'no control "{address!s:.80}"; {suggest(str(address)[:80], controls)}')

    def find(self, address: str) -> Control | None:
        """The control at an exact address, without the cost of a suggestion if there is none."""
        return self._controls.get(address)

    def __contains__(self, address: object) -> bool:
        return str(address).strip().lower() in self._controls

    def __iter__(self) -> Iterator[str]:
        return iter(self._controls)

    def __len__(self) -> int:
        return len(self._controls)

    def set(self, address: str, value: object, clamp: bool = False) -> None:
        """Check `value` and make the change. With `clamp`, a number out of range means the nearest end."""
        control = self[address]
        with located(address):
            parsed = control.parse(value, clamp)
            assert control.write is not None
            control.write(parsed)
