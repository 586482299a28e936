"""`Player`: the control side of one deck. It loads tracks and builds the deck's rows."""

import os
from typing import Any

import numpy as np

from ..._analysis.track import TrackAnalysis
from ..._audio.deck import conductor, playback, stretch, voice
from ..._audio.deck.commands import Command
from ..._audio.deck.playback import make_lead, make_playback
from ..._audio.deck.transport import Crate, make_transport
from ..._audio.schedule import Bus, Row, make_row
from ..._errors import Error
from ..._native.state import Doubles
from ..host import Host
from ..render_slot import RenderSlot
from ..track import LoadedTrack
from .panel import Panel
from .sleeve import Sleeve, blank_record
from .status import status_of
from .sync import SyncGroup

ENTRIES = [stretch.STRETCH, conductor.CONDUCT, voice.SPEAK, playback.CATCH_UP, playback.PLAY, playback.BLEND]
_LONG_JUMPS = (-64, -32, 64)  # in beats: a controller's pads reach the audio thread with no time to fetch their place


class Player:
    """`latency` is the frames from a command to its sound on the bus.

    `record` is the track as the audio thread will have it once it has taken the last load.
    """

    def __init__(self, host: Host, name: str, bus: Bus, sync: SyncGroup) -> None:
        self.host, self.name, self.sync = host, name, sync
        self.record = blank_record(0, host.samplerate)
        self.transport = make_transport(host.samplerate, self.record)
        self.sleeve: Sleeve | None = None
        self.latency = len(self.transport.reel.fade)
        self.needs_grid = self.needs_gain = not host.offline  # a render that uses neither should not wait for them
        stagger = sync.join(self.transport) % 4 / 4
        self._lead = make_lead(make_playback(self.transport, bus, sync.budget, stagger), (), 0, 0)
        self._slots: list[RenderSlot] = []
        self._expected: list[float] = []
        self._earlier_edits = 0
        self._unloaded: list[Sleeve] = []
        self._load_ticket = 0
        self.controls = Panel(self).controls

    def schedule(self, lead_rows: tuple[Row, ...], lead_frames: int) -> tuple[Row, Row]:
        """The catch-up row and the play row, for a graph in which `lead_rows` follow and delay by `lead_frames`."""
        lead = self._lead
        if (lead_rows, lead_frames) != (lead.rows, lead.frames):
            self._lead = make_lead(lead.playback, lead_rows, lead_frames, lead.serial + 1)
        return make_row(playback.CATCH_UP, self._lead), make_row(playback.PLAY, self._lead)

    @property
    def blend_row(self) -> Row:
        """The row that follows the lead rows of the last `schedule`."""
        return make_row(playback.BLEND, self._lead)

    @property
    def track(self) -> LoadedTrack | None:
        """What is loaded."""
        sleeve = self.sleeve
        return sleeve.track if sleeve else None

    def load(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Load a track, paused at its start, and return once it can play. On an Error the deck is as it was."""
        self._refuse_if_playing(force)
        track = LoadedTrack(self.host, path)
        try:
            track.wait_playable()
            with self.host.lock:
                self._refuse_if_playing(force)  # it may have been started meanwhile
                self._change_to(track)
        except BaseException:
            track.close()
            raise

    def _refuse_if_playing(self, force: bool) -> None:
        if not (force or self.finished):
            raise Error(f"deck {self.name} is playing; pause it first, or force the load")

    def eject(self) -> None:
        """Empty the deck."""
        with self.host.lock:
            self._change_to(None)

    def _change_to(self, track: LoadedTrack | None) -> None:
        if old := self.sleeve:
            old.close()  # first, so that the same track finds its latest cues
            self._unloaded.append(old)
        self._earlier_edits = self.grid_version + 1
        record = blank_record(self.record.serial + 1, self.host.samplerate)
        self.sleeve = sleeve = Sleeve(self.host, track, record) if track else None
        for earlier in self._unloaded:
            if sleeve and earlier.track.content_id == sleeve.track.content_id:
                sleeve.adopt(earlier)
        self.record, self.transport.crate = record, Crate(records=(*self.transport.crate.records, record))
        if track:
            track.set_slots(self._slots)
            self._pin()
        self._send_load()

    def _send_load(self) -> None:
        self._load_ticket = self.host.mailbox.send(self.transport.inbox, Command.LOAD, self.record.serial)

    def set_slots(self, slots: list[RenderSlot]) -> None:
        """The rack's effects that render layers."""
        self._slots = slots
        if track := self.track:
            track.set_slots(slots)

    def expect(self, seconds: list[float]) -> None:
        """Keep the places of timed seeks in memory."""
        self._expected = sorted({float(int(place)) for place in seconds})
        self._pin()

    def _pin(self) -> None:
        if sleeve := self.sleeve:
            deck = self.transport
            frames = [deck.reel.start, deck.reel.start + deck.reel.length, deck.slip_frame * deck.slipping]
            places = [frame / self.host.samplerate for frame in frames]
            places += [self.position + beats * 60 / self.record.grid.bpm for beats in _LONG_JUMPS]
            places += [seconds for seconds in sleeve.marks if seconds is not None]
            sleeve.track.pin([*self._expected, *(int(place) for place in places if place > 0)])

    @property
    def position(self) -> float:
        """Seconds into the track."""
        track = self.track
        return min(max(self.record.frame / self.host.samplerate, 0.0), track.seconds) if track else 0.0

    @property
    def has_taken_load(self) -> bool:
        """Whether the transport is on `record`."""
        return self.transport.serial == self.record.serial

    @property
    def finished(self) -> bool:
        """Whether it is not playing, or at its end."""
        deck, tape = self.transport, self.record.tape
        forwards = not (deck.switches.reverse or deck.reel.looping or deck.slipping)
        position = float(self.controls["position"].read())
        at_end = tape.complete and forwards and position >= tape.frames / self.host.samplerate
        return at_end or not (self.track and (self.controls["play"].read() or deck.previewing))

    def gridded(self) -> Sleeve | None:
        """The sleeve; offline, once it has a grid or is known to have none."""
        sleeve = self.sleeve
        if sleeve and self.host.offline and not sleeve.grid:
            sleeve.analyse(wait=True)
        return sleeve

    @property
    def analysis(self) -> TrackAnalysis | None:
        """What the analysis found, once it has. Offline this waits for it."""
        sleeve = self.sleeve
        if sleeve and self.host.offline:
            sleeve.analyse(wait=True)
        return sleeve.analysis if sleeve else None

    def beats(self) -> Doubles:
        """The grid in use, in seconds."""
        sleeve = self.gridded()
        return sleeve.grid.beats if sleeve and sleeve.grid else np.zeros(0)

    @property
    def grid_version(self) -> int:
        """A number that goes up whenever `beats` changes."""
        sleeve = self.sleeve
        return self._earlier_edits + (sleeve.grid_edits if sleeve else 0)

    def status(self) -> dict[str, Any]:
        """What the page shows, as JSON."""
        return status_of(self)

    def tick(self) -> None:
        """Housekeeping."""
        if self.host.mailbox.is_done(self._load_ticket) and not self.has_taken_load:
            self._send_load()  # the mailbox overflowed while no clock ran
        taken, records = self.transport.serial, self.transport.crate.records
        if records[0].serial < taken:
            self.transport.crate = Crate(records=tuple(record for record in records if record.serial >= taken))
        for old in self._unloaded:
            old.save()  # a mark may have been set just before the load, or the disk may have been full
        self._unloaded = [old for old in self._unloaded if old.record.serial >= taken or old.unsaved]
        if sleeve := self.sleeve:
            self._pin()
            sleeve.track.tick()
            if self.needs_gain or ((self.needs_grid or self.sync.in_use) and not sleeve.grid):
                sleeve.analyse(wait=self.host.offline)
            sleeve.read_taps(self.transport.switches.rate, self.transport.playing)
            sleeve.save()

    def close(self) -> None:
        """Save the cues, and end the background work."""
        self.sync.leave(self.transport)
        for old in self._unloaded:
            old.save(last_chance=True)
        if self.sleeve:
            self.sleeve.close()
