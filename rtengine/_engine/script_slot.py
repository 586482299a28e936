"""`ScriptSlot`: a user's `.py` plugin, swapped for its new version whenever the file is saved."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._declare.effect import Effect, Setup
from .._errors import Error
from .._native import loader
from .controls import Value
from .host import Host
from .kernel_slot import KernelSlot, entry_of
from .rehearsal import rehearsing
from .script import blaming, load_script
from .slot import EffectSlot, Slot
from .specs import slot_for

Stamp = tuple[int, int] | None


def make_script_slot(host: Host, path: Path, on_deck: bool) -> Slot:
    """The slot for a script. One that a deck renders in the background is read once."""
    stamp, effect = _stamp(path), load_script(path)
    if effect.process is None or (effect.render and on_deck):
        return slot_for(host, str(path), effect, on_deck)
    return ScriptSlot(host, path, effect, stamp)


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:  # many editors remove a file for a moment as they save it
        return None
    return status.st_mtime_ns, status.st_size


class ScriptSlot(KernelSlot):
    """A new version is compiled and rehearsed on another thread while the old one plays. A render keeps its first."""

    def __init__(self, host: Host, path: Path, effect: Effect, stamp: Stamp) -> None:
        super().__init__(host, str(path), effect)
        self._path = path
        self._loaded = self._seen = stamp
        self._coming: Future[Effect] | None = None
        self._error = ""

    def start(self) -> None:
        with blaming(self._path):
            self._prepare(self.effect, self.values())
            super().start()

    def _prepare(self, effect: Effect, values: Mapping[str, Value]) -> None:
        if effect.process is None:
            raise Error("has no process function any more; remove the effect and add it again")
        setup = Setup(self.host.samplerate, effect.settings(values), mono=self.host.mono)
        entry = entry_of(effect, effect.setup(setup))
        with rehearsing(self._path, entry, setup):
            loader.load([entry])

    def _carried_over(self, effect: Effect) -> dict[str, Value]:
        """The values that the user has moved, as far as the new version takes them."""
        fresh, values = EffectSlot(self.host, self.use, effect), {}
        for param in self.params:
            value = self.controls[param.name].read()
            if value != param.default and param.name in fresh.controls:
                with suppress(Error):
                    values[param.name] = fresh.controls[param.name].parse(value, clamp=True)
        return values

    def _load(self, coming: Future[Effect]) -> None:
        try:
            with blaming(self._path):
                effect = load_script(self._path)
                self._prepare(effect, self._carried_over(effect))
            coming.set_result(effect)
        except Error as error:
            coming.set_exception(error)

    def _adopt(self, effect: Effect) -> None:
        """Crossfade to the new version: in the same stage if only its code differs, or else in a new one."""
        before = dict(vars(self))
        try:
            self._breaks = []
            if _outline(effect) == _outline(self.effect):
                self.effect = effect
                self.restart()
                return
            values = self._carried_over(effect)
            EffectSlot.__init__(self, self.host, self.use, effect)
            vars(self).update({key: before[key] for key in ("id", "channel", "given_id", "source", "folder")})
            self.configure(values)
            self.stage = None
            KernelSlot.start(self)
            self.host.rebuild()
        except BaseException:
            vars(self).update(before)
            raise

    def tick(self) -> None:
        super().tick()
        if self._coming and self._coming.done():
            coming, self._coming = self._coming, None
            try:
                with blaming(self._path):
                    self._adopt(coming.result())
            except Error as error:
                self._error = str(error)
                self.host.notify("error", f"{self.address} keeps its old version: {error}")
            else:
                self._error = ""
                self.host.notify("info", f"{self.address}: reloaded {self._path.name}")
        elif not (self._coming or self.host.offline):
            self._look_for_new_version()

    def _look_for_new_version(self) -> None:
        before, self._seen = self._seen, _stamp(self._path)
        if self._seen == before and self._seen not in (None, self._loaded):  # the editor has finished writing
            self._loaded, self._coming = self._seen, Future()
            threading.Thread(target=self._load, args=[self._coming], name="rtengine script", daemon=True).start()

    def status(self) -> dict[str, Any]:
        return {**super().status(), "error": self._error}


def _outline(effect: Effect) -> object:
    """All of an effect that its stage and its controls are built for, bar the latency."""
    return effect.all_params(), effect.tail_seconds
