"""One look at the whole engine, shared by every client. Taking it waits for nothing and holds no lock."""

import logging
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._engine.channel import DeckChannel
from ..._engine.slot import Slot
from ..midi.hub import midi_of
from .cursor import Cursor
from .encoding import packed, plain
from .layout import describe_layout
from .marks import HITS, marks_version
from .values import Values

if TYPE_CHECKING:
    from ..api.engine import Engine

SLOW_SECONDS = 0.22  # between looks at what changes rarely
NOTICE_SECONDS = 60  # for so long a notice is still shown to a client that connects
_DECK_KEYS = ("position", "playing", "speed", "rate", "bpm", "analysis", "cue", "hotcues", "loop", "slip_position")

_log = logging.getLogger("rtengine")


@dataclass(frozen=True)
class Snapshot:
    """Each part is JSON. `layout` stays the same object for as long as it is true."""

    layout: dict[str, Any]
    values: dict[str, Any]
    status: dict[str, Any]
    displays: dict[str, dict[str, Any]]
    notices: list[dict[str, Any]]


def _or_nothing(look: Callable[[], Any]) -> Any:
    """A plugin's display is a stranger's code, and a deck may be emptied in mid-look. Neither may blank the page."""
    try:
        return look()
    except Exception:
        _log.debug("left out of a snapshot", exc_info=True)
        return {}


def _track_status(deck: DeckChannel) -> dict[str, Any] | None:
    player, track = deck.player, deck.player.track
    if track is None:
        return None
    return {
        "id": track.content_id,
        "title": track.title,
        "artist": track.artist,
        "seconds": track.seconds,
        "analysed": player.analysis is not None,
        "marks": marks_version(deck),
    }


def _effect_status(slot: Slot) -> dict[str, Any]:
    status = dict(slot.status())
    if report := status.get("report"):
        status["report"] = {k: len(v) if k in HITS and isinstance(v, list) else v for k, v in report.items()}
    return dict(plain(status))


def _display(slot: Slot) -> dict[str, Any]:
    return {str(key): packed(value) for key, value in slot.display().items()}


class Observer:
    """Takes snapshots."""

    def __init__(self, engine: "Engine", cursor: Cursor, layout_changed: Callable[[], None]) -> None:
        self._engine, self._console, self._midi, self._cursor = engine, engine._console, midi_of(engine), cursor
        self._layout_changed = layout_changed
        self._version = -1
        self._layout: dict[str, Any] = {}
        self._values = Values({})
        self._midi_messages = 0
        self._slots: dict[str, Slot] = {}
        self._displays: dict[str, dict[str, Any]] = {}
        self._tracks: dict[str, tuple[object, dict[str, Any] | None]] = {}
        self._slow: dict[str, Any] = {}
        self._notices: list[dict[str, Any]] = []
        self._slow_at = 0.0
        self._load = (0, 0.0)  # blocks and their summed load, at the last slow look
        self._stale = True

    def look_again(self, _: object = None) -> None:
        """Make the next snapshot fresh in every part."""
        self._stale = True

    def expect(self, addresses: Iterable[str]) -> None:
        """Make the next snapshot fresh in these values."""
        self._values.expect(address.strip().lower() for address in addresses)

    def take(self, watched: Collection[str] = (), draws: bool = True) -> Snapshot:
        """The engine as it now is, with the displays of the `watched` effects: the last ones, unless it `draws`."""
        self._follow_layout()
        is_slow_look = self._stale or time.monotonic() - self._slow_at > SLOW_SECONDS
        midi_messages, self._midi_messages = self._midi_messages, self._midi.message_count()
        values = self._values.look(at_all=is_slow_look or midi_messages != self._midi_messages)
        if is_slow_look:
            self._slow, self._slow_at, self._stale = dict(self._slow_status()), time.monotonic(), False
            self._tracks = {}
            since = time.time() - NOTICE_SECONDS
            self._notices = [notice._asdict() for notice in list(self._console.host.notices) if notice.time > since]
        decks = {f"deck:{deck.name}": _or_nothing(partial(self._deck_status, deck)) for deck in self._console.decks}
        knobs, kept = plain(self._midi.knobs()), {} if draws else self._displays
        self._displays = {
            key: kept[key] if key in kept else _or_nothing(partial(_display, self._slots[key]))
            for key in watched
            if key in self._slots
        }
        return Snapshot(
            self._layout,
            values,
            {**self._slow, **decks, "knobs": knobs, "browser": self._cursor.status},
            self._displays,
            self._notices,
        )

    def _deck_status(self, deck: DeckChannel) -> dict[str, Any]:
        """The track is looked at again only when it or its grid has changed, and at each slow look."""
        status = deck.player.status()
        version = (status["path"], status["analysis"], status["grid_version"])
        if deck.name not in self._tracks or self._tracks[deck.name][0] != version:
            self._tracks[deck.name] = (version, _track_status(deck))
        return {key: plain(status[key]) for key in _DECK_KEYS} | {"track": self._tracks[deck.name][1]}

    def _follow_layout(self) -> None:
        console = self._console
        if self._version == console.controls.version:
            return
        self._version, self._stale = console.controls.version, True
        self._slots = {slot.address: slot for bus in console.buses for slot in list(bus.rack)}
        reads = {key: control.read for bus in console.buses for key, control in bus.all_controls().items()}
        self._values = Values(reads)
        layout = plain(describe_layout(console))
        if layout != self._layout:
            self._layout = layout
        self._layout_changed()

    def _slow_status(self) -> Iterator[tuple[str, Any]]:
        take = self._engine._take
        yield "engine", self._engine_status()
        yield "recording", take and {"file": str(take.path), "seconds": int(take.seconds), "failed": take.failed}
        yield "midi", _or_nothing(lambda: plain(self._midi.status()))
        for address, slot in self._slots.items():
            yield f"effect:{address}", _or_nothing(partial(_effect_status, slot))

    def _engine_status(self) -> dict[str, Any]:
        host, load = self._console.host, self._console.core.load
        (blocks, total), self._load = self._load, (load.blocks, load.total)
        return {
            "samplerate": host.samplerate,
            "blocksize": host.blocksize,
            "load": round((self._load[1] - total) / max(self._load[0] - blocks, 1), 3),
            "xruns": load.xruns,
            "late_rack_blocks": host.late_rack_blocks,
        }
