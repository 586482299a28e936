"""The row that moves every deck's transport, and keeps those in sync on the leader's beat. Audio thread."""

import math

from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.state import Atomic, State
from .budget import Budget, renew
from .commands import obey
from .grid import beat_length
from .motion import set_speed, tick
from .transport import MOTOR, TICK, Transport, beat_of, frame_of, position_at

NOBODY = -1
_CLOSING_SECONDS = 0.25  # the time constant with which a gap in phase closes
_MAX_TRIM = 0.03
_JUMP_SECONDS = 0.05  # a wider gap is jumped
_CLOSE_SECONDS = 0.0005  # even after a jump, a gap as narrow as this is closed by bending
_SLOWEST, _FASTEST = 0.25, 2.5


class Pulse(State):
    """A beat that was at `beat` at the clock's `time`, and moves by `speed` beats a frame if it is `running`.

    A `speed` of 0 means that there is none. `version` is odd while the rest changes.
    """

    speed: float = 0.0
    beat: float = 0.0
    time: int = 0
    running: bool = False
    version: Atomic = 0


class Member(State):
    """A deck, and a number that stays its own when others come and go."""

    deck: Transport
    number: int


class Members(State):
    """The decks of one engine."""

    all: tuple[Member, ...]


class Conductor(State):
    """`pulse` is what the decks follow: `outside` if that has a speed, or else the beat of the deck `leader`."""

    members: Members
    budget: Budget
    pulse: Pulse
    outside: Pulse
    leader: int = NOBODY
    chosen: int = NOBODY
    now: int = 0


@audio_thread
def _keeps_time(deck: Transport) -> bool:
    return deck.playing and deck.drive == MOTOR and deck.speed > 0 and deck.record.grid.known


@audio_thread
def _standing(conductor: Conductor, member: Member) -> int:
    """How fit a deck is to lead. One that plays keeps the lead, so starting another never moves the music."""
    deck, leads = member.deck, member.number == conductor.leader
    if not deck.record.grid.known:
        return 0
    if not _keeps_time(deck):
        return 0 if deck.switches.sync else 1 + (member.number == conductor.chosen)
    if member.number == conductor.chosen:
        return 7
    if leads and conductor.pulse.running and not deck.gives_way:
        return 6
    return 5 if not deck.switches.sync else 3 + leads


@audio_thread
def _elect(conductor: Conductor, members: Members) -> int:
    """The place of the leader among the members, or NOBODY."""
    for member in members.all:
        if member.deck.claims_lead:
            conductor.chosen = member.number
        elif member.deck.drops_claim and member.number == conductor.chosen:
            conductor.chosen = NOBODY
    place, best = NOBODY, 0
    for index in range(len(members.all)):
        standing = _standing(conductor, members.all[index])
        if standing > best:
            place, best = index, standing
    return place


@audio_thread
def _follow(deck: Transport, pulse: Pulse, pulse_jumped: bool) -> None:
    """Match the tempo, or half or twice it where that is nearer, and close the gap in phase."""
    switches, length = deck.switches, beat_length(deck.record.grid, frame_of(deck))
    even_rate = pulse.speed * length
    multiple = 2.0 ** math.floor(math.log2((switches.rate if deck.playing else 1.0) / even_rate) + 0.5)
    rate = min(max(even_rate * multiple, _SLOWEST), _FASTEST)
    switches.rate = 1.0 if abs(rate - 1) < 1e-9 else rate
    if not (pulse.running and _keeps_time(deck)):
        return
    deck.following, shorter = True, min(multiple, 1.0)
    gap = multiple * (pulse.beat + pulse.speed * (deck.time - pulse.time)) - beat_of(deck)
    gap = (gap - shorter * math.floor(gap / shorter + 0.5)) * length
    if abs(gap) > deck.samplerate * (_CLOSE_SECONDS if deck.jumped or pulse_jumped else _JUMP_SECONDS):
        deck.position += math.floor(gap + 0.5)
        deck.cut = True
    elif abs(gap) > 1:
        deck.trim = min(max(gap / (_CLOSING_SECONDS * deck.samplerate), -_MAX_TRIM), _MAX_TRIM)


@audio_thread
def _set_pulse(pulse: Pulse, speed: float, beat: float, time: int, running: bool) -> None:
    pulse.version += 1
    pulse.speed, pulse.beat, pulse.time, pulse.running = speed, beat, time, running
    pulse.version += 1


@audio_thread
def _lead(conductor: Conductor, members: Members, leader: Member) -> bool:
    """Take the pulse from a deck, and say whether its phase is new. In sync itself, it jumps only onto the beat."""
    deck, pulse, followed = leader.deck, conductor.pulse, False
    for member in members.all:
        followed |= member.number != leader.number and member.deck.switches.sync and _keeps_time(member.deck)
    if deck.jumped and deck.switches.sync and followed and pulse.running:
        rate = deck.switches.rate
        _follow(deck, pulse, True)
        deck.switches.rate, deck.following, deck.trim = rate, False, 0.0
    set_speed(deck)
    running = _keeps_time(deck)
    speed = (deck.speed if running else deck.switches.rate) / beat_length(deck.record.grid, frame_of(deck))
    _set_pulse(pulse, speed, beat_of(deck), deck.time, running)
    return deck.jumped or leader.number != conductor.leader


@audio_thread
def _synchronise(conductor: Conductor, members: Members) -> None:
    outside, place, jumped = conductor.outside, _elect(conductor, members), False
    if outside.speed or place == NOBODY:
        conductor.leader = NOBODY
        _set_pulse(conductor.pulse, outside.speed, outside.beat, outside.time, outside.running)
    else:
        jumped = _lead(conductor, members, members.all[place])
        conductor.leader = members.all[place].number
    for member in members.all:
        deck = member.deck
        if (
            deck.switches.sync
            and deck.record.grid.known
            and conductor.pulse.speed
            and member.number != conductor.leader
        ):
            _follow(deck, conductor.pulse, jumped)
        set_speed(deck)
        deck.jumped = deck.claims_lead = deck.drops_claim = deck.gives_way = False
        deck.steered = True


@audio_thread
def _advance(deck: Transport, now: int) -> None:
    elapsed = now - deck.time
    deck.position, deck.time = position_at(deck, now), now
    deck.slip_frame = deck.slip_frame + deck.switches.rate * elapsed if deck.slipping else frame_of(deck)
    if deck.following and deck.platter.bend:
        bent = deck.platter.bend * min(deck.switches.rate, 1.0) * elapsed
        deck.nudge_offset += bent / beat_length(deck.record.grid, frame_of(deck))
    deck.following, deck.trim = False, 0.0


@audio_thread
def conduct(conductor: Conductor, frames: int) -> None:
    """All decks take their commands before any is matched, so that those started together start in phase."""
    members, now = conductor.members, conductor.now
    conductor.now += frames
    renew(conductor.budget, now)
    due = ticking = now % TICK == 0
    for member in members.all:
        due |= member.deck.inbox.count > 0
    if not due:
        return
    for member in members.all:
        _advance(member.deck, now)
        obey(member.deck)
        if ticking:
            tick(member.deck)
        set_speed(member.deck)
    _synchronise(conductor, members)


CONDUCT = Entry(conduct, Conductor, int)
