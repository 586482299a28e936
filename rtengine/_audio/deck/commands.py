"""What each of a deck's controls does. Audio thread."""

from enum import IntEnum, auto

from ..._native.kernel import audio_thread
from .cues import press_cue, press_hotcue, release_cue
from .loops import close_loop, end_loop, jump_beats, place_loop_end, place_loop_start, reloop, resize_loop, start_loop
from .motion import jog, set_speed, touch
from .transport import UNSET, Transport, frame_of, jump, snapped, stop

NUMBERED = 256
"""A hot cue's command is HOTCUE or HOTCUE_CLEAR, plus its number times this."""


class Command(IntEnum):
    """Each is named after its control, and takes that control's value. LOAD takes a record's serial."""

    LOAD = auto()
    PLAY = auto()
    POSITION = auto()
    CUE = auto()
    HOTCUE = auto()
    HOTCUE_CLEAR = auto()
    BEATJUMP = auto()
    SCRATCH = auto()
    JOG = auto()
    TAP = auto()

    LOOP = auto()
    LOOP_BEATS = auto()
    LOOP_ROLL = auto()
    LOOP_HALVE = auto()
    LOOP_DOUBLE = auto()
    LOOP_IN = auto()
    LOOP_OUT = auto()
    LOOP_START = auto()
    LOOP_END = auto()
    RELOOP = auto()

    RATE = auto()
    TEMPO = auto()
    TEMPO_RANGE = auto()
    BPM = auto()
    KEY = auto()
    REVERSE = auto()
    KEYLOCK = auto()
    SYNC = auto()
    LEADER = auto()
    QUANTIZE = auto()
    SLIP = auto()
    AUTO_GAIN = auto()


@audio_thread
def _load(deck: Transport, serial: float) -> None:
    for record in deck.crate.records:
        if record.serial == serial:
            deck.record = record
    deck.serial = deck.record.serial
    deck.reel.tape = deck.record.tape
    deck.reel.looping, deck.reel.length, deck.loop_in = False, 0.0, UNSET
    deck.rolling = deck.platter.driving = deck.platter.touched = False
    deck.held_hotcue = 0
    stop(deck)
    jump(deck, 0.0)
    set_speed(deck)
    deck.untouched = True


@audio_thread
def _move(deck: Transport, command: int, number: int, value: float) -> None:
    record = deck.record
    if command == Command.LOAD:
        _load(deck, value)
    elif command == Command.PLAY and value:
        deck.jumped |= not deck.playing
        deck.playing, deck.previewing = True, False
    elif command == Command.PLAY:
        stop(deck)
    elif command == Command.POSITION:
        deck.slipping = False
        jump(deck, value * deck.samplerate)
        deck.slip_frame = deck.position
    elif command == Command.CUE and value:
        press_cue(deck)
    elif command == Command.CUE:
        release_cue(deck)
    elif command == Command.HOTCUE and value:
        press_hotcue(deck, number)
    elif command == Command.HOTCUE and deck.held_hotcue == number:
        deck.held_hotcue = 0
    elif command == Command.HOTCUE_CLEAR and value:
        record.marks[number] = UNSET
    elif command == Command.BEATJUMP and value:
        jump_beats(deck, value)
    elif command == Command.SCRATCH:
        deck.platter.touched = value != 0
        if value:
            touch(deck)
    elif command == Command.JOG:
        jog(deck, value)
    elif command == Command.TAP and value:
        record.taps[record.tap_count % len(record.taps)], record.tap_frame = deck.time, frame_of(deck)
        record.tap_count += 1


@audio_thread
def _loop(deck: Transport, command: int, value: float) -> None:
    if command == Command.LOOP_START:
        place_loop_start(deck, value * deck.samplerate)
    elif command == Command.LOOP_END:
        place_loop_end(deck, value * deck.samplerate)
    elif not value:
        if command == Command.LOOP or (command == Command.LOOP_ROLL and deck.rolling):
            end_loop(deck)
            deck.rolling = False
    elif command == Command.LOOP_ROLL or (command == Command.LOOP and not deck.reel.looping):
        start_loop(deck)
        deck.rolling = command == Command.LOOP_ROLL
    elif command == Command.LOOP_BEATS:
        resize_loop(deck, value)
    elif command == Command.LOOP_HALVE:
        resize_loop(deck, deck.switches.loop_beats / 2)
    elif command == Command.LOOP_DOUBLE:
        resize_loop(deck, deck.switches.loop_beats * 2)
    elif command == Command.LOOP_IN:
        deck.loop_in = snapped(deck, 1.0)
    elif command == Command.LOOP_OUT:
        close_loop(deck)
    elif command == Command.RELOOP:
        reloop(deck)


@audio_thread
def _switch(deck: Transport, command: int, value: float) -> None:
    switches, on = deck.switches, value != 0
    if command == Command.RATE:
        switches.rate, switches.wanted_bpm = value, 0.0
    elif command == Command.TEMPO:
        switches.rate, switches.wanted_bpm = 1 + value * switches.tempo_range, 0.0
    elif command == Command.TEMPO_RANGE:
        switches.tempo_range = value
    elif command == Command.BPM:
        switches.wanted_bpm = value
    elif command == Command.KEY:
        switches.key = value
    elif command == Command.REVERSE:
        switches.reverse = on
    elif command == Command.KEYLOCK:
        switches.keylock = on
    elif command == Command.SYNC and on != switches.sync:
        switches.sync = deck.gives_way = on
        deck.jumped |= on
        deck.nudge_offset = 0.0
    elif command == Command.LEADER:
        deck.claims_lead = on
        deck.drops_claim = deck.gives_way = not on
    elif command == Command.QUANTIZE:
        switches.quantize = on
    elif command == Command.SLIP:
        switches.slip = on
    elif command == Command.AUTO_GAIN:
        switches.auto_gain = on


@audio_thread
def obey(deck: Transport) -> None:
    """Carry out the commands that wait, in order."""
    inbox = deck.inbox
    for i in range(inbox.count):
        number, command = divmod(inbox.commands[i], NUMBERED)
        if command < Command.LOOP:
            _move(deck, command, number, inbox.values[i])
        elif command < Command.RATE:
            _loop(deck, command, inbox.values[i])
        else:
            _switch(deck, command, inbox.values[i])
        set_speed(deck)
    inbox.count = 0
