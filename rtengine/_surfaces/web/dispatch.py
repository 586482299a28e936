"""Checks a client's message and runs its command: on a worker thread, if it could make the server's own wait."""

import asyncio
import inspect
import json
import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from ..._engine.controls import Control, ControlTable
from ..._errors import Error, UnknownName, suggest
from .commands import Commands

MAX_MESSAGE_BYTES = 64 * 1024

# A lane is one thread: its commands keep their order, and wait for no other lane. A fader never waits for a plugin.
_LANES = {
    "controls": ("set",),
    "tracks": ("load", "eject"),
    "browser": ("select",),
    "racks": ("add_deck", "add_effect", "move_effect", "remove_effect", "save_preset", "load_preset"),
    "other": ("cancel_render", "retry_render", "match", "record", "learn", "cancel_learn", "forget"),
}
LANE_OF = {command: lane for lane, commands in _LANES.items() for command in commands}
_SET_KEYS = {"do", "id", "values"}
_TYPE_NAMES = {str: "text", int: "a whole number", bool: "true or false", dict: "an object"}

_log = logging.getLogger("rtengine")
T = TypeVar("T")


def parse_message(text: str | bytes) -> dict[str, Any]:
    """A message as a JSON object."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise Error('a message must be one JSON object, such as {"do": "set", "values": {"a.play": 1}}')
    return message


def _check_arguments(name: str, parameters: dict[str, inspect.Parameter], arguments: dict[str, Any]) -> None:
    for key, value in arguments.items():
        if key not in parameters:
            raise Error(f'{name} takes no "{key:.40}"; {suggest(key[:40], parameters)}')
        if type(value) is not (wanted := parameters[key].annotation):
            raise Error(f'{name}: "{key}" must be {_TYPE_NAMES[wanted]}')
    for key, parameter in parameters.items():
        if key not in arguments and parameter.default is parameter.empty:
            raise Error(f'{name} needs "{key}", which is {_TYPE_NAMES[parameter.annotation]}')


def _explained(work: Callable[[], T]) -> T:
    try:
        return work()
    except Error:
        raise
    except OSError as error:
        raise Error(f"{error.filename or 'a file'}: {error.strerror}; check the disk and its permissions") from error
    except Exception as error:
        _log.debug("in a command from the page", exc_info=error)
        raise Error(f"internal error, playing on: {error!r:.200}") from error


def _is_instant(control: Control) -> bool:
    """Faders and jogs come by the dozen, and cost less than a change of thread. A seek may wait for the disk."""
    name, kind = control.param.name, getattr(control.param, "kind", "")
    return not control.sets_up and (name == "jog" or (kind == "slider" and name != "position"))


class Dispatcher:
    """Every failure that comes out of it is an Error."""

    def __init__(self, commands: Commands, controls: ControlTable) -> None:
        self._commands, self._controls = commands, controls
        self._parameters = {name: dict(inspect.signature(getattr(commands, name)).parameters) for name in LANE_OF}
        self._lanes = {lane: ThreadPoolExecutor(1, f"rtengine page {lane}") for lane in _LANES}
        self._last_set: asyncio.Future[None] | None = None

    def submit(self, lane: str, work: Callable[[], T]) -> Future[T]:
        """Queue work in a lane. Any thread."""
        return self._lanes[lane].submit(_explained, work)

    def run(self, lane: str, work: Callable[[], T]) -> asyncio.Future[T]:
        """`submit`, for the server's thread to await."""
        return asyncio.wrap_future(self.submit(lane, work))

    def start(self, message: dict[str, Any]) -> asyncio.Future[Any] | None:
        """Queue the command in a message, or refuse it. None if it is done already, with no result."""
        if self._move_at_once(message):
            return None
        name = str(message.get("do", ""))[:40]
        if name not in LANE_OF:
            raise UnknownName(f'"do" must name a command, not "{name}"; {suggest(name, LANE_OF)}')
        arguments = {key: value for key, value in message.items() if key not in ("do", "id")}
        _check_arguments(name, self._parameters[name], arguments)
        work = partial(getattr(self._commands, name), **arguments)
        return self._set(arguments["values"], work) if name == "set" else self.run(LANE_OF[name], work)

    def _move_at_once(self, message: dict[str, Any]) -> bool:
        """The short way for nearly every message: one number for one fader or jog, with nothing queued before it."""
        match message:
            case {"do": "set", "values": dict(values)} if len(values) == 1 and message.keys() <= _SET_KEYS:
                ((address, value),) = values.items()
                control = self._controls.find(address)
                if control and type(value) in (int, float) and _is_instant(control) and not self._is_setting():
                    _explained(partial(self._controls.set, address, value))
                    return True
        return False

    def _is_setting(self) -> bool:
        return self._last_set is not None and not self._last_set.done()

    def _set(self, addresses: Iterable[str], work: Callable[[], None]) -> asyncio.Future[None] | None:
        controls = [control for address in addresses if (control := self._controls.find(address.strip().lower()))]
        if any(control.sets_up for control in controls):
            return self.run("racks", work)
        if not all(map(_is_instant, controls)) or self._is_setting():
            self._last_set = self.run("controls", work)
            return self._last_set
        return _explained(work)

    def close(self) -> None:
        """Finish what is running, and drop what waits."""
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)
