"""Where a deck is and how fast it moves: the truth that the sound follows, whatever is in the rack. Audio thread.

A transport changes only at a command or a tick, which comes every TICK frames of the engine's clock. In between it
moves in a straight line, so the block size changes nothing, and the voice can work out where it will be.
"""

import math

import numpy as np

from ..._declare.effect import MAX_FRAMES
from ..._native.kernel import audio_thread
from ..._native.state import Atomic, Doubles, State, zeros
from ..messages import Inbox, make_inbox
from ..tape import Tape
from .grid import Grid, beat_at, frame_at
from .reel import Reel, frame_under, passes_at

TICK = MAX_FRAMES
FADE_SECONDS = 0.002
HOTCUES = 8
UNSET = -1.0
STILL, MOTOR, HAND = range(3)


class Record(State):
    """One loading of a track. `serial` goes up with each.

    `marks` has the frame of the cue and then of each hot cue, or UNSET. `gain` is what auto-gain would apply.
    `taps` is a ring of the clock at each tap. `frame` is where the deck is, for the control side to read.
    """

    serial: int
    tape: Tape
    grid: Grid
    marks: Doubles
    taps: Doubles
    gain: float = 1.0
    frame: float = 0.0
    tap_frame: float = 0.0
    tap_count: Atomic = 0


class Crate(State):
    """The records that a command may yet load."""

    records: tuple[Record, ...]


class Switches(State):
    """What the user has set. `wanted_bpm` waits for a grid, unless it is 0."""

    rate: float = 1.0
    tempo_range: float = 0.08
    wanted_bpm: float = 0.0
    key: float = 0.0
    loop_beats: float = 4.0
    reverse: bool = False
    keylock: bool = False
    sync: bool = False
    quantize: bool = False
    slip: bool = False
    auto_gain: bool = False


class Platter(State):
    """The jog wheel. Frames that the hand has moved pass from `pushed` through `pulling` into the position.

    `nudged` has the frames that a bend has yet to add, and `bend` is what it adds to the speed now.
    """

    touched: bool = False
    driving: bool = False
    pushed: float = 0.0
    pulling: float = 0.0
    speed: float = 0.0
    nudged: float = 0.0
    bend: float = 0.0


class Transport(State):
    """`position` is on the reel, at the clock's `time`. `drive` is STILL, MOTOR or HAND."""

    samplerate: float
    inbox: Inbox
    switches: Switches
    platter: Platter
    reel: Reel
    record: Record
    crate: Crate
    serial: Atomic = 0  # of `record`: the audio thread has let go of all earlier ones

    time: int = 0
    position: float = 0.0
    speed: float = 0.0
    drive: int = STILL
    playing: bool = False
    previewing: bool = False
    untouched: bool = True  # it has not moved since it was loaded

    steered: bool = False  # for the voice: this chunk starts with a tick or a command
    cut: bool = False  # for the voice: what it has read ahead is wrong
    foresight: int = 0  # from the voice: how many frames of the future it has read

    loop_in: float = UNSET
    rolling: bool = False
    held_hotcue: int = 0
    slipping: bool = False
    slip_frame: float = 0.0
    leap_due: float = math.inf  # the position at which a quantised jump goes to `leap_frame`
    leap_frame: float = 0.0
    leap_loops: bool = False

    following: bool = False
    jumped: bool = False  # for sync: its phase is new
    claims_lead: bool = False
    drops_claim: bool = False
    gives_way: bool = False
    trim: float = 0.0  # what sync adds to the speed, to close a gap in phase
    nudge_offset: float = 0.0  # the beats by which the user has nudged it ahead of the leader
    loop_offset: float = 0.0  # the beats that it has spent in this loop at other lengths


def make_transport(samplerate: int, record: Record) -> Transport:
    """A deck at rest. Control thread."""
    frames = max(round(FADE_SECONDS * samplerate), 1)
    fade = np.sin(np.pi / 2 * np.arange(1, frames + 1) / (frames + 1)) ** 2
    return Transport(
        samplerate=samplerate,
        inbox=make_inbox(),
        switches=Switches(),
        platter=Platter(),
        reel=Reel(tape=record.tape, fade=fade.astype(np.float32), seam=zeros((2, frames))),
        record=record,
        crate=Crate(records=(record,)),
    )


@audio_thread
def position_at(deck: Transport, time: int) -> float:
    """Where the deck will be, if nothing changes."""
    return deck.position + deck.speed * (time - deck.time)


@audio_thread
def frame_of(deck: Transport) -> float:
    """Where in the track the deck is."""
    return frame_under(deck.reel, deck.position)


@audio_thread
def beat_of(deck: Transport) -> float:
    """Its phase for sync, which runs on evenly through a loop of any length."""
    reel, grid = deck.reel, deck.record.grid
    looped = beat_at(grid, reel.start + reel.length) - beat_at(grid, float(reel.start))
    spent = passes_at(reel, deck.position) * looped + deck.loop_offset
    return beat_at(grid, frame_of(deck)) + spent - deck.nudge_offset


@audio_thread
def snapped(deck: Transport, beats: float) -> float:
    """The whole frame at which to put a mark: here or, with quantise, at the nearest multiple of `beats`."""
    frame, grid = frame_of(deck), deck.record.grid
    if deck.switches.quantize and grid.known:
        frame = frame_at(grid, beats * math.floor(beat_at(grid, frame) / beats + 0.5))
    return max(math.floor(frame + 0.5), 0.0)


@audio_thread
def jump(deck: Transport, frame: float) -> None:
    """Go to the nearest whole frame at once. That ends a loop, unless it lies inside."""
    reel, tape = deck.reel, deck.record.tape
    frame = math.floor(frame + 0.5)
    reel.looping &= reel.start <= frame < reel.start + reel.length
    reel.offset, reel.backwards = 0, False
    deck.position = min(frame, tape.frames) if tape.complete and not reel.looping else frame
    deck.loop_offset, deck.leap_due = 0.0, math.inf
    deck.cut = deck.jumped = True
    deck.untouched = False


@audio_thread
def stop(deck: Transport) -> None:
    """Pause where it is."""
    deck.playing = deck.previewing = deck.slipping = False
    deck.leap_due = math.inf
