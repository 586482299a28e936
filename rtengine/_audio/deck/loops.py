"""Loops and beat jumps. Audio thread."""

import math

from ..._native.kernel import audio_thread
from .cues import leap
from .grid import beat_at, beats_later
from .reel import passes_at, shift_of
from .transport import UNSET, Transport, beat_of, frame_of, jump, snapped

SHORTEST_BEATS = 1 / 32
LONGEST_BEATS = 64.0


@audio_thread
def _seam_in_sight(deck: Transport) -> bool:
    """Whether the voice may already have read across the loop's seam."""
    ahead = deck.position + deck.speed * deck.foresight + len(deck.reel.fade)
    return passes_at(deck.reel, ahead) != passes_at(deck.reel, deck.position)


@audio_thread
def set_loop(deck: Transport, looping: bool, start: float, length: float) -> None:
    """Change the loop under a moving deck. A deck beyond the new end goes round it, and so stays in time."""
    reel, beat = deck.reel, beat_of(deck)
    deck.cut |= _seam_in_sight(deck)
    reel.offset = shift_of(reel, passes_at(reel, deck.position))
    reel.looping, reel.start, reel.length = looping, int(start), max(length, 2.0 * len(reel.fade))
    reel.backwards = deck.speed < 0 and deck.position - reel.offset >= start
    deck.cut |= passes_at(reel, deck.position) != 0 or _seam_in_sight(deck)
    if looping:
        deck.loop_offset += beat - beat_of(deck)
    else:
        deck.loop_offset, deck.rolling, deck.jumped = 0.0, False, True


@audio_thread
def _loop_from(deck: Transport, start: float) -> None:
    set_loop(deck, True, start, beats_later(deck.record.grid, start, deck.switches.loop_beats) - start)


@audio_thread
def start_loop(deck: Transport) -> None:
    """Loop `loop_beats` from here."""
    _loop_from(deck, snapped(deck, min(deck.switches.loop_beats, 1.0)))


@audio_thread
def end_loop(deck: Transport) -> None:
    """Play on out of the loop, and remember it."""
    if deck.reel.looping:
        set_loop(deck, False, float(deck.reel.start), deck.reel.length)


@audio_thread
def resize_loop(deck: Transport, beats: float) -> None:
    """Set the length of the loop that is on, and of the next."""
    deck.switches.loop_beats = min(max(beats, SHORTEST_BEATS), LONGEST_BEATS)
    if deck.reel.looping:
        _loop_from(deck, float(deck.reel.start))


@audio_thread
def close_loop(deck: Transport) -> None:
    """Loop from the loop-in point to here."""
    start, end, grid = deck.loop_in, snapped(deck, 1.0), deck.record.grid
    if start != UNSET and end > start:
        beats = beat_at(grid, end) - beat_at(grid, start)
        if deck.switches.quantize and grid.known:
            beats = max(math.floor(beats + 0.5), 1.0)
        deck.switches.loop_beats = min(max(beats, SHORTEST_BEATS), LONGEST_BEATS)
        set_loop(deck, True, start, beats_later(grid, start, beats) - start)


@audio_thread
def _loop_between(deck: Transport, start: float, end: float) -> None:
    grid, switches = deck.record.grid, deck.switches
    if end <= start:
        end_loop(deck)
        return
    # A resumed set has its `loop_beats` before it has its grid, and a stand-in would miscount them.
    if grid.known and abs(beats_later(grid, start, switches.loop_beats) - end) > 1:
        switches.loop_beats = min(max(beat_at(grid, end) - beat_at(grid, start), SHORTEST_BEATS), LONGEST_BEATS)
    set_loop(deck, True, start, end - start)


@audio_thread
def place_loop_start(deck: Transport, frame: float) -> None:
    """Set the loop-in point, and move the start of a loop that is on."""
    reel = deck.reel
    deck.loop_in = math.floor(frame + 0.5)
    if reel.looping:
        _loop_between(deck, deck.loop_in, reel.start + reel.length)


@audio_thread
def place_loop_end(deck: Transport, frame: float) -> None:
    """Loop up to `frame`, from the start of the loop that is on or else from the loop-in point."""
    _loop_between(deck, float(deck.reel.start) if deck.reel.looping else max(deck.loop_in, 0.0), frame)


@audio_thread
def reloop(deck: Transport) -> None:
    """Leave the loop, or go back into the last one."""
    reel = deck.reel
    if reel.looping:
        end_loop(deck)
    elif reel.length:
        leap(deck, float(reel.start), True)


@audio_thread
def jump_beats(deck: Transport, beats: float) -> None:
    """Jump by `beats`, and take the loop along. A jump to well before the track ends at its start."""
    reel, grid = deck.reel, deck.record.grid
    target = beats_later(grid, frame_of(deck), beats)
    if beats < 0 and target < beats_later(grid, 0.0, -1.0):
        target = 0.0
    elif reel.looping:
        start = beats_later(grid, float(reel.start), beats)
        reel.start, reel.length = math.floor(start + 0.5), beats_later(grid, reel.start + reel.length, beats) - start
    looping = reel.looping
    jump(deck, target)
    reel.looping = looping
    deck.slip_frame = beats_later(grid, deck.slip_frame, beats)
