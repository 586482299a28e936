"""Runs the renders of one deck's track, and puts their layers on its tape.

Each effect is rendered from what those before it in the rack make. When an earlier effect's fader moves, that is heard
at once, and the later effects are rendered again after the fader has come to rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._audio.tape import Layer, Stack, Tape
from .._dsp.ramp import make_ramp
from .._errors import Error
from .._media.pcm import Pcm, bytes_for
from .._media.scratch import Scratch
from .._native.state import keep_alive, zeros
from .._queue.deck_jobs import render_for_deck
from .._queue.queue import Job, Priority, shared_queue
from .._queue.render import Mixed, Recipe, RenderedLayer
from .host import Host
from .pager import FRAME_BYTES, Pager, Reel
from .render_slot import RenderSlot, idle_status

SETTLE_SECONDS = 1.0


class _Wish(NamedTuple):
    """What a render is made from."""

    source: str
    settings: dict[str, Any]


class _Sheet(NamedTuple):
    """One layer: as rendered, as paged and as the audio thread has it."""

    rendered: RenderedLayer
    reel: Reel
    node: Layer


class _Rendering:
    """One slot's work on one track. `sheets` are from the render `made`; `asked` is the last one that was started."""

    def __init__(self, host: Host, slot: RenderSlot, tape: Tape, pager: Pager) -> None:
        self._host, self.slot, self._tape, self._pager = host, slot, tape, pager
        self.sheets: list[_Sheet] = []
        self.job: Job | None = None
        self.made: _Wish | None = None
        self._asked: tuple[_Wish, int] | None = None
        self._source, self._source_since, self._asked_at = "", 0, 0
        self._report: dict[str, Any] = {}
        self._error: str | None = None
        self._current = False
        slot.cancelled, slot.watcher = False, self.status

    def status(self) -> dict[str, Any]:
        job, made = self.job, self.made
        if self._current and made and made.settings == self._settings():
            state, progress = "ready", 1.0
        elif self.slot.cancelled or self._error:
            state, progress = "cancelled" if self.slot.cancelled else "failed", 0.0
        else:
            state, progress = ("rendering", job.progress) if job and job.state != "waiting" else ("waiting", 0.0)
        return {"state": state, "progress": progress, "report": self._report, "error": self._error}

    def _settings(self) -> dict[str, Any]:
        return self.slot.effect.settings(self.slot.values())

    @property
    def pending(self) -> bool:
        """Whether its layers are about to change."""
        return not (self._current or self._error or self.slot.cancelled)

    def advance(self, source: Mixed, may_start: bool) -> None:
        """Start, stop or take over a render, so that the layers come to fit `source` and the settings."""
        wish, now = _Wish(source.content_id, self._settings()), self._host.now()
        if wish.source != self._source:
            self._source, self._source_since = wish.source, now
        if self.slot.cancelled or (self._asked and self._asked[0] != wish):
            self.stop()
        if self.job and self.job.done():
            self._take_result(self.job, wish)
        self._current = self.made == wish
        if self._current:
            self._error = None
        elif may_start and not (self.job or self.slot.cancelled) and self._asked != (wish, self.slot.attempt):
            clock_runs = self._host.running() or now > self._asked_at
            moved = self.made is not None and self.made.source != wish.source
            if not (moved and clock_runs and now - self._source_since < SETTLE_SECONDS * self._host.samplerate):
                self._start(source, wish)

    def _start(self, source: Mixed, wish: _Wish) -> None:
        self._asked, self._asked_at, self._error = (wish, self.slot.attempt), self._host.now(), None
        try:
            self._scratch = Scratch(bytes_for(source.frames / source.samplerate, source.samplerate, source.channels))
            recipe = replace(Recipe.of(self.slot.effect, self.slot.values()), settings=wish.settings)
            arguments = (recipe, source, self._host.samplerate, self._scratch.folder)
            self.job = shared_queue().submit(render_for_deck, *arguments, priority=Priority.RENDER)
        except Error as error:
            self.fail(str(error))

    def _take_result(self, job: Job, wish: _Wish) -> None:
        try:
            rendered, files = job.result()
            sheets = []
            for layer, file in zip(rendered.layers, files):
                reel = Reel(file.stat().st_size // FRAME_BYTES)
                reel.read_from(file, self._scratch, complete=True)
                sheets.append(_Sheet(layer, reel, self._node(layer, reel)))
            self._pager.prepare([sheet.reel for sheet in sheets])
            self.sheets, self.made, self._report = sheets, wish, rendered.report
        except (Error, OSError) as error:
            self.fail(str(error))
        finally:
            self.job = None

    def _node(self, layer: RenderedLayer, reel: Reel) -> Layer:
        cells, tape = self.slot.cells, self._tape
        playing = tape.glided_frames or tape.glided_at  # before a tape is first read, a layer needs no fade
        node = Layer(
            pages=reel.table,
            fader=cells[layer.fader] if layer.fader else zeros(1, np.float64),
            bypass=cells["bypass"],
            mix=cells["mix"],
            offset=layer.offset,
            in_db=layer.in_db,
            weight=make_ramp(self._host.samplerate, 0.0 if playing else None),
        )
        keep_alive(node, reel)
        return node

    def fail(self, reason: str) -> None:
        """Live, the deck plays on without this render. Offline, a file without it would be wrong."""
        if reason != self._error:
            self._error = reason
            text = f"{self.slot.address} could not be rendered: {reason.removeprefix(f'{self.slot.name}: ')}"
            if self._host.offline:
                raise Error(text)
            self._host.notify("error", text)

    def heard(self) -> list[_Sheet]:
        """A layer with no fader replaces the audio that it was made from, so it cannot be laid over other audio."""
        fits = self.made is not None and self.made.source == self._source
        return [sheet for sheet in self.sheets if fits or sheet.rendered.fader]

    def stop(self) -> None:
        """Cancel the render in progress."""
        if self.job:
            self.job.cancel()
        self.job = self._asked = self._error = None


class Layering:
    """`set_slots` is for the control thread, and never waits. One thread at a time calls the rest."""

    def __init__(self, host: Host, tape: Tape, pager: Pager) -> None:
        self._host, self._tape, self._pager = host, tape, pager
        self._renderings: list[_Rendering] = []
        self._heard: list[_Sheet] = []
        self._leaving: list[_Sheet] = []
        self._wanted: list[_Rendering] = []

    def set_slots(self, slots: Sequence[RenderSlot]) -> None:
        """Take the deck's render effects, in rack order. Their status is this track's from now on."""
        before = {rendering.slot: rendering for rendering in self._wanted}
        self._wanted = [
            before.pop(slot) if slot in before else _Rendering(self._host, slot, self._tape, self._pager)
            for slot in slots
        ]
        for rendering in before.values():
            if rendering.slot.watcher == rendering.status:
                rendering.slot.watcher = idle_status

    def advance(self, track: Pcm | None, problem: str | None) -> None:
        """Follow the slots. `track` is None while it is decoded, or for good if there is a `problem`."""
        before, self._renderings = self._renderings, self._wanted
        for rendering in set(before) - set(self._renderings):
            rendering.stop()
        below: list[tuple[float, Pcm]] = []
        may_start = True
        for rendering in self._renderings:
            if track:
                rendering.advance(Mixed(track, below), may_start)
            elif problem:
                rendering.fail(problem)
            values = rendering.slot.values()
            below += [(sheet.rendered.weight(values), sheet.rendered.audio) for sheet in rendering.heard()]
            may_start &= not rendering.pending
        self._restack([sheet for rendering in self._renderings for sheet in rendering.heard()])

    def _restack(self, heard: list[_Sheet]) -> None:
        # A layer stays for one more round after it was heard, as the audio thread may just be raising it.
        fading = [sheet for sheet in self._leaving if sheet.node.weight.value or sheet.node.weight.goal]
        leaving = [sheet for sheet in (*self._heard, *fading) if sheet not in heard]
        if (heard, leaving) == (self._heard, self._leaving):
            return
        self._heard, self._leaving = heard, leaving
        self._pager.prepare([sheet.reel for sheet in heard])
        self._pager.reels = (self._pager.reels[0], *(sheet.reel for sheet in (*heard, *leaving)))
        self._tape.stack = Stack(layers=tuple(sheet.node for sheet in (*heard, *leaving)), heard=len(heard))

    def wait(self) -> bool:
        """Wait a while for a render, and say whether there is one."""
        job = next((rendering.job for rendering in self._renderings if rendering.job), None)
        if job:
            job.wait(0.1)
        return job is not None

    def close(self) -> None:
        """Cancel every render."""
        for rendering in self._renderings:
            rendering.stop()
