"""What moves a deck: the motor, the hand on the platter, and slip. Audio thread."""

import math

from ..._dsp.resample import MAX_STEP
from ..._native.kernel import audio_thread
from .cues import leap_if_due
from .transport import HAND, MOTOR, STILL, TICK, Transport, frame_of, jump, stop

SECONDS_PER_TURN = 1.8  # 33⅓ rpm
_NUDGE_SHARE = 0.1  # turning the wheel as fast as a record bends the speed by so much
_NUDGE_SECONDS = 0.05
_MAX_BEND = 0.5
_HAND_SECONDS = 0.005  # twice over: it smooths a controller's steps, and the sound trails the hand by as much
_MAX_DEBT_SECONDS = 4.0
_BACKSPIN = -0.3  # a wheel that is let go keeps the track while it spins back faster than this
_LEAD_IN_SECONDS = 4.0  # how far the hand can pull the track beyond its ends


@audio_thread
def _share_per_tick(deck: Transport, seconds: float) -> float:
    return 1 - math.exp(-TICK / (seconds * deck.samplerate))


@audio_thread
def touch(deck: Transport) -> None:
    """Take the track from the motor. It brakes in a few milliseconds, as a record does."""
    platter = deck.platter
    if not platter.driving:
        platter.driving, platter.speed = True, deck.speed
        platter.pulling = deck.speed * TICK / _share_per_tick(deck, _HAND_SECONDS)
        platter.pushed = platter.nudged = platter.bend = 0.0
        deck.leap_due = math.inf


@audio_thread
def jog(deck: Transport, turns: float) -> None:
    """Move the track with the wheel or, if it plays and the platter is not touched, bend its speed."""
    platter, frames = deck.platter, turns * SECONDS_PER_TURN * deck.samplerate
    limit = _MAX_DEBT_SECONDS * deck.samplerate
    if platter.driving or not (deck.playing or deck.previewing):
        touch(deck)
        platter.pushed = min(max(platter.pushed + frames, -limit), limit)
    else:
        platter.nudged = min(max(platter.nudged + _NUDGE_SHARE * frames, -_NUDGE_SHARE * limit), _NUDGE_SHARE * limit)


@audio_thread
def _turn_platter(deck: Transport) -> None:
    platter = deck.platter
    if platter.driving:
        share = _share_per_tick(deck, _HAND_SECONDS)
        platter.pulling += share * platter.pushed
        platter.pushed -= share * platter.pushed
        platter.speed = min(max(share * platter.pulling / TICK, -MAX_STEP), MAX_STEP)
        platter.pulling -= platter.speed * TICK
    elif abs(platter.nudged) > 0.01:
        platter.bend = min(max(platter.nudged * _share_per_tick(deck, _NUDGE_SECONDS) / TICK, -_MAX_BEND), _MAX_BEND)
        platter.nudged -= platter.bend * TICK
    else:
        platter.nudged = platter.bend = 0.0


@audio_thread
def _mind_the_ends(deck: Transport) -> None:
    """Stop a little beyond either end, so that the fade falls on silence."""
    tape, frame = deck.record.tape, frame_of(deck)
    margin = _LEAD_IN_SECONDS * deck.samplerate if deck.drive == HAND else 2.0 * TICK
    past_start = deck.speed < 0 and frame < -margin
    if past_start or (deck.speed > 0 and tape.complete and frame > tape.frames + margin and not deck.reel.looping):
        if deck.drive == HAND:
            deck.platter.pushed = deck.platter.pulling = deck.platter.speed = 0.0
        elif not deck.slipping:
            stop(deck)
            jump(deck, max(frame, 0.0))


@audio_thread
def tick(deck: Transport) -> None:
    """What happens by itself."""
    switches, grid = deck.switches, deck.record.grid
    if switches.wanted_bpm and grid.known:
        switches.rate, switches.wanted_bpm = min(max(switches.wanted_bpm / grid.bpm, 0.5), 1.5), 0.0
    _turn_platter(deck)
    _mind_the_ends(deck)
    leap_if_due(deck)


@audio_thread
def _slip(deck: Transport) -> None:
    """When the last gesture ends, go to where the deck would have been without any."""
    switches, reel = deck.switches, deck.reel
    gesture = reel.looping or deck.platter.driving or switches.reverse or deck.held_hotcue != 0
    away = deck.playing and (deck.rolling or (switches.slip and gesture))
    if deck.slipping and not away:
        reel.looping = False
        jump(deck, deck.slip_frame)
    deck.slipping = away
    if not away:
        deck.slip_frame = frame_of(deck)


@audio_thread
def set_speed(deck: Transport) -> None:
    """Work out what drives the deck, and how fast, after any change."""
    platter, switches, reel = deck.platter, deck.switches, deck.reel
    running = deck.playing or deck.previewing
    if platter.driving and not platter.touched:
        coasting = platter.speed < _BACKSPIN if running else abs(platter.pushed) + abs(platter.pulling) > 0.1
        platter.driving = coasting
    _slip(deck)
    before, drive = deck.speed, HAND if platter.driving else MOTOR if running else STILL
    if drive == MOTOR:
        deck.speed = switches.rate * (1 + deck.trim) + platter.bend * min(switches.rate, 1.0)
        deck.speed *= -1 if switches.reverse else 1
    else:
        deck.speed = platter.speed if drive == HAND else 0.0
    if drive != deck.drive or (drive == MOTOR and before * deck.speed < 0):
        deck.position = math.floor(deck.position + 0.5)
        deck.cut = deck.jumped = True
        deck.leap_due = math.inf
        deck.drive, deck.untouched, deck.nudge_offset = drive, False, 0.0
    reel.backwards |= deck.speed < 0 and deck.position - reel.offset >= reel.start
