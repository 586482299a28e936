"""`Player`: the control side of one deck."""

import os
from typing import Any

import numpy as np

from ..._audio.deck import plain
from ..._audio.messages import Message, make_inbox
from ..._audio.schedule import Bus, Row, make_row
from ..._audio.tape import empty_tape
from ..._declare.params import Param
from ..._errors import Error
from ..._native.state import Doubles
from ..controls import Control, command_control
from ..host import Host
from ..render_slot import RenderSlot
from ..track import LoadedTrack
from .sync import SyncGroup

ENTRIES = [plain.PLAIN, plain.REST]


class Player:
    """Loads tracks, and holds the deck's controls."""

    def __init__(self, host: Host, name: str, bus: Bus, sync: SyncGroup) -> None:
        self._host, self._name = host, name
        self._deck = deck = plain.Plain(bus=bus, inbox=make_inbox(), tape=empty_tape())
        self._slots: list[RenderSlot] = []
        self.track: LoadedTrack | None = None
        self.analysis: Any = None
        self.latency = self.grid_version = 0
        self.blend_row = make_row(plain.REST, deck)
        rate = host.samplerate
        self.controls = {
            "play": command_control(Param.toggle("play"), lambda: deck.playing, deck.inbox, plain.PLAY, host.mailbox),
            "position": Control(
                Param("position", 0, 86400, unit="s"),
                lambda: deck.position / rate,
                self._seek,
                lambda value: Message(inbox=deck.inbox, command=plain.SEEK, value=round(value * rate)),
            ),
        }

    def _seek(self, seconds: float) -> None:
        self._host.mailbox.send(self._deck.inbox, plain.SEEK, round(seconds * self._host.samplerate))

    def schedule(self, lead_rows: tuple[Row, ...], lead_frames: int) -> tuple[Row, Row]:
        """The catch-up row and the play row."""
        self._deck.ahead = lead_frames
        return self.blend_row, make_row(plain.PLAIN, self._deck)

    def load(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Load a track, and return once it can play."""
        if not (force or self.finished):
            raise Error(f"deck {self._name} is playing; pause it first")
        track = LoadedTrack(self._host, path)
        track.set_slots(self._slots)
        track.wait_playable()
        self.eject()
        self.track, self._deck.tape = track, track.tape

    def eject(self) -> None:
        """Empty the deck."""
        self._deck.playing, self._deck.position, self._deck.tape = False, 0, empty_tape()
        track, self.track = self.track, None
        if track:
            track.close()

    def set_slots(self, slots: list[RenderSlot]) -> None:
        """The rack's effects that render layers."""
        self._slots = slots
        if self.track:
            self.track.set_slots(slots)

    def expect(self, seconds: list[float]) -> None:
        """Keep these places in memory."""
        if self.track:
            self.track.pin(seconds)

    @property
    def finished(self) -> bool:
        """Whether it is not playing, or at its end."""
        deck = self._deck
        return not self.controls["play"].read() or (deck.tape.complete and deck.position >= deck.tape.frames)

    def tick(self) -> None:
        """Housekeeping."""
        if self.track:
            self.track.tick()

    def status(self) -> dict[str, Any]:
        """What the page shows."""
        return {"position": self.controls["position"].read(), "playing": self._deck.playing}

    def beats(self) -> Doubles:
        """The grid in use, in seconds."""
        return np.zeros(0)

    def close(self) -> None:
        """End its background work."""
        self.eject()
