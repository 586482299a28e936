"""The cue button, as on a CDJ, and the hot cues. Audio thread."""

import math

from ..._native.kernel import audio_thread
from .grid import beat_at, frame_at
from .transport import MOTOR, TICK, UNSET, Transport, frame_of, jump, snapped, stop

_FORGIVEN_BEATS = 0.25  # a quantised jump that comes no later than this after a beat is made at once, in time


@audio_thread
def press_cue(deck: Transport) -> None:
    """Playing: go back to the cue and pause. Paused at the cue: play while held. Paused elsewhere: set the cue."""
    marks = deck.record.marks
    cue = max(marks[0], 0.0)
    if deck.playing:
        stop(deck)
    elif deck.previewing or deck.untouched or abs(frame_of(deck) - cue) < 1:
        deck.previewing = True
    else:
        marks[0] = cue = snapped(deck, 1.0)
    jump(deck, cue)


@audio_thread
def release_cue(deck: Transport) -> None:
    """End a preview, unless play was pressed during it."""
    if deck.previewing:
        stop(deck)
        jump(deck, max(deck.record.marks[0], 0.0))


@audio_thread
def press_hotcue(deck: Transport, number: int) -> None:
    """Set the hot cue if it is empty, or else play from it."""
    marks = deck.record.marks
    if marks[number] == UNSET:
        marks[number] = snapped(deck, 1.0)
        return
    deck.held_hotcue = number if deck.playing else 0
    leap(deck, marks[number], False)
    deck.playing, deck.previewing = True, False


@audio_thread
def leap(deck: Transport, frame: float, into_loop: bool) -> None:
    """Jump now or, with quantise, so that `frame` falls on a beat of what is playing."""
    grid, here, wait = deck.record.grid, frame_of(deck), 0.0
    if deck.switches.quantize and grid.known and deck.playing and deck.drive == MOTOR and deck.speed > 0:
        wait = frame_at(grid, float(math.ceil(beat_at(grid, here) - _FORGIVEN_BEATS))) - here
    deck.leap_due, deck.leap_frame, deck.leap_loops = deck.position + wait, frame, into_loop
    leap_if_due(deck)


@audio_thread
def leap_if_due(deck: Transport) -> None:
    """Make a quantised jump at the last tick before its beat, to as far before its goal."""
    wait = deck.leap_due - deck.position
    if wait <= TICK * abs(deck.speed):
        deck.reel.looping |= deck.leap_loops
        jump(deck, deck.leap_frame)
        deck.position -= math.floor(wait + 0.5)
