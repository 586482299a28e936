"""Keeps the playing set on disk, so that `rtengine play --resume` carries on after a crash."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._folders import data_folder, write_atomically

if TYPE_CHECKING:
    from ..api.engine import Engine

EVERY_SECONDS = 2.0
KEPT = 20


def _autosaves() -> list[Path]:
    """Oldest first."""
    return sorted((data_folder() / "autosave").glob("*.toml"), key=lambda path: path.stat().st_mtime)


def latest_autosave() -> Path:
    """The set that was played last."""
    if not (saves := _autosaves()):
        raise Error("there is no autosaved set to resume; name a session or some tracks")
    return saves[-1]


class Autosave:
    """Each run has a file of its own, so that two engines never clash. It ends with the engine."""

    def __init__(self, engine: "Engine", device: str | None) -> None:
        """`device` is the name that the user gave, if any: a default is chosen afresh on resuming."""
        self._engine, self._device = engine, device
        self._path = data_folder() / "autosave" / f"{time.strftime('%Y-%m-%d-%H%M%S')}-{os.getpid()}.toml"
        self._text, self._warned = "", False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtengine autosave", daemon=True)
        self._thread.start()
        engine._console.closers.append(self._close)

    def _run(self) -> None:
        with suppress(OSError):
            for old in _autosaves()[:-KEPT]:
                old.unlink()
        self._stopping.wait(EVERY_SECONDS / 4)
        while not self._stopping.is_set():
            self._save()
            self._stopping.wait(EVERY_SECONDS)

    def _save(self) -> None:
        from .save import session_text

        console = self._engine._console
        empty = len(console.decks) == len(console.channels) and not any(deck.player.track for deck in console.decks)
        if empty or not self._engine.seconds:
            return  # a start that is empty, or fails, must not hide the set that crashed
        try:
            text = session_text(self._engine, self._path.parent, self._device)
            if text != self._text:
                write_atomically(self._path, text.encode())
            self._text, self._warned = text, False
        except (OSError, ValueError) as error:
            if not self._warned:
                console.host.notify("warning", f"the set is not being autosaved: {error}")
            self._warned = True

    def _close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._save()
