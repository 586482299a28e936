"""`SyncGroup`: the control side of the row that moves all decks and keeps them on one beat."""

from itertools import count

from ..._audio.deck.budget import make_budget
from ..._audio.deck.conductor import CONDUCT, Conductor, Member, Members, Pulse
from ..._audio.deck.transport import Transport
from ..._audio.schedule import make_row
from ..._declare.params import Param
from ..._errors import Error
from ..controls import Control
from ..host import Host

BPM = Param("bpm", 0, 500, unit="BPM", kind="meter", help="The tempo that decks in sync follow; 0 if there is none.")


class SyncGroup:
    """The decks of one engine. `row` takes their commands, so it comes before their own rows in every graph."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self.in_use = False  # then any deck may have to lead, and so needs its grid
        self._numbers = count()
        self.budget = make_budget(host.samplerate, host.blocksize, host.offline)
        self._conductor = Conductor(members=Members(all=()), budget=self.budget, pulse=Pulse(), outside=Pulse())
        self.row = make_row(CONDUCT, self._conductor)
        self.controls = {"bpm": Control(BPM, lambda: self._conductor.pulse.speed * 60 * host.samplerate)}

    def join(self, deck: Transport) -> int:
        """Start moving a deck, and return its number."""
        with self._host.lock:
            member = Member(deck=deck, number=next(self._numbers))
            self._conductor.members = Members(all=(*self._conductor.members.all, member))
            return member.number

    def leave(self, deck: Transport) -> None:
        """Undo `join`."""
        with self._host.lock:
            others = (member for member in self._conductor.members.all if member.deck is not deck)
            self._conductor.members = Members(all=tuple(others))

    def leads(self, deck: Transport) -> bool:
        """Whether the others follow this deck."""
        conductor = self._conductor
        return any(member.deck is deck and member.number == conductor.leader for member in conductor.members.all)

    def leader_beat(self) -> tuple[float, float, int] | None:
        """The leader's tempo, and its place in beats at a frame of the engine's clock. None unless it plays."""
        self.in_use, pulse = True, self._conductor.pulse
        while True:
            version = pulse.version
            found = (pulse.speed * 60 * self._host.samplerate, pulse.beat, pulse.time) if pulse.running else None
            if version % 2 == 0 and version == pulse.version:
                return found

    def follow_external(self, bpm: float, beat: float, frame: int) -> None:
        """Make an outside clock the leader. It was at `beat` at that frame of the engine's clock."""
        if not (1 <= bpm <= 1000 and abs(beat) < 1e12):
            raise Error(f"a clock at {bpm:g} BPM cannot be followed; send one from 1 to 1000")
        self._conductor.outside = Pulse(speed=bpm / 60 / self._host.samplerate, beat=beat, time=frame, running=True)

    def drop_external(self) -> None:
        """Let a deck lead again. Those in sync keep their tempo."""
        self._conductor.outside = Pulse()
