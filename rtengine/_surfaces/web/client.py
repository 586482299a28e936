"""One WebSocket client: what it has been told, what it watches and what it holds down."""

import asyncio
from collections.abc import Mapping
from typing import Any

from .snapshot import Snapshot

MAX_WAITING = 256  # commands of one client that are not answered yet

_ABSENT = object()


def changes(now: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `now` that `before` lacks or has otherwise."""
    return {key: value for key, value in now.items() if before.get(key, _ABSENT) != value}


class Client:
    """A frame is made when the socket can take one, from the latest snapshot: a slow client skips; nothing piles up.

    A reply waits for a snapshot that was taken after its command ended, so the two always agree.
    """

    def __init__(self) -> None:
        self.watched: frozenset[str] = frozenset()
        self.held: set[str] = set()
        self.waiting = 0
        self.news = asyncio.Event()
        self._told: Snapshot | None = None
        self._replies: list[dict[str, Any]] = []
        self._due: list[dict[str, Any]] = []
        self._displays: dict[str, dict[str, Any]] = {}

    def reply(self, reply: dict[str, Any]) -> None:
        """Answer a command with the next snapshot."""
        self._replies.append(reply)

    def wake(self) -> None:
        """A snapshot has just been taken."""
        self._due += self._replies
        self._replies = []
        self.news.set()

    def frame(self, now: Snapshot) -> dict[str, Any]:
        """All that has changed since the last frame. A new layout comes with every value."""
        told, self._told = self._told, now
        fresh = told is None or told.layout is not now.layout
        last_notice = told.notices[-1]["number"] if told and told.notices else 0
        shown = {address: now.displays[address] for address in self.watched if address in now.displays}
        displays = {key: changes(value, {} if fresh else self._displays.get(key, {})) for key, value in shown.items()}
        self._displays = shown
        replies, self._due = self._due, []
        self.waiting -= len(replies)
        frame = {
            "layout": now.layout if fresh else None,
            "values": changes(now.values, {} if fresh or told is None else told.values),
            "status": changes(now.status, {} if fresh or told is None else told.status),
            "displays": {address: changed for address, changed in displays.items() if changed},
            "notices": [notice for notice in now.notices if notice["number"] > last_notice],
            "replies": replies,
        }
        return {key: part for key, part in frame.items() if part}
