"""`Learning`: waits for a gesture on any controller, and saves it as the binding of one address."""

import threading
from collections import defaultdict, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._declare.params import Param
from ..._engine.controls import Control
from ..._errors import Error
from ..._platform import system_seconds
from .action import Action
from .binding import SHIFT, Binding
from .connections import Connections
from .gesture import recognise
from .link import Event
from .mapfile import read_binding
from .messages import Source, read

QUIET_SECONDS = 0.6  # a gesture ends with this long a pause,
LONGEST_SECONDS = 3.0  # or after this long
PATIENCE_SECONDS = 120.0  # the controllers are muted meanwhile, so a forgotten learn must end
MAX_MESSAGES = 1024

Ended = Callable[["Learning", tuple[Binding, Path] | Error | None], None]


class Learning:
    """`hear` is for the bridge's thread, and the rest for any."""

    def __init__(self, address: str, control: Control | None, maps: Connections, ended: Ended) -> None:
        self.address, self._control, self._maps, self._ended = address, control, maps, ended
        self._kind = control.param.kind if control and isinstance(control.param, Param) else "button"
        self._events: dict[str, deque[Event]] = defaultdict(lambda: deque(maxlen=MAX_MESSAGES))
        self._began: dict[str, float] = {}  # when each port first showed a gesture
        self._shift_buttons: set[Source | None] = set()
        self.awaited = False  # then a failure is the caller's to report
        self._give_up = system_seconds() + PATIENCE_SECONDS
        self._result: tuple[Binding, Path] | Error | None = None
        self._lock, self._done = threading.RLock(), threading.Event()

    @property
    def done(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self._done.is_set()

    def wait(self, timeout: float | None = None) -> str:
        """Block until a knob has been learnt, and describe it."""
        self.awaited = True
        try:
            self._done.wait(timeout)
        finally:
            self.cancel()
        if isinstance(self._result, tuple):
            return self._result[0].describe()
        raise self._result or Error(self._nothing_moved())

    def _nothing_moved(self) -> str:
        return f"nothing was learnt for {self.address}; move a knob or press a button, or try `rtengine monitor`"

    def cancel(self) -> None:
        """Stop waiting."""
        self._finish(None)

    def _finish(self, result: tuple[Binding, Path] | Error | None) -> None:
        with self._lock:
            if not self.done:
                self._result = result
                self._ended(self, result)
                self._done.set()

    def hear(self, events: tuple[Event, ...]) -> None:
        """Take the latest messages, and finish if a gesture is complete."""
        for event in events:
            source = reading.source if (reading := read(event.data)) else None
            if self.address != SHIFT and any(outcome.address == SHIFT for outcome in event.outcomes):
                self._shift_buttons.add(source)
            if source and source not in self._shift_buttons:
                self._events[event.port].append(event)
        now = system_seconds()
        for port, heard in self._events.items():
            if keys := recognise([event.data for event in heard], self._kind in ("toggle", "button")):
                began = self._began.setdefault(port, now)
                if now - heard[-1].time > QUIET_SECONDS or now - began > LONGEST_SECONDS:
                    self._save(port, keys, 2 * sum(event.shifted for event in heard) >= len(heard))
                    return
        if now > self._give_up:
            self._finish(Error(self._nothing_moved()))

    def _save(self, port: str, keys: dict[str, Any], shifted: bool) -> None:
        from .mapedit import save_binding

        if "button" in keys and self._kind in ("toggle", "choice", "delta"):
            keys["button"] = "press" if self._kind == "delta" else "toggle"
        keys |= {"shift": True} if shifted and self.address != SHIFT else {}
        keys["to"] = self.address
        with self._lock:
            if self.done:
                return
            try:
                (binding,) = read_binding(keys, "learn")
                if self._control:
                    Action(binding, self._control)
                replaced = [old for old in self._maps.map_for(port).bindings if old.source == binding.source]
                keys |= (
                    {"feedback": True} if self.address != SHIFT and any(b.feedback is True for b in replaced) else {}
                )
                path = self._maps.file_for(port)
                save_binding(path, keys)
            except Error as error:
                self._finish(error)
            else:
                self._maps.edits += 1
                self._finish((binding, path))
