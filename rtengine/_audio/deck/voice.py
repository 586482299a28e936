"""Turns a transport's motion into sound, any distance ahead of it. Audio thread.

The voice reads where the transport will be. If that turns out a little wrong, as when the tempo fader moves, it
closes the gap by its speed. If it is far wrong, the deck starts the voice again.
"""

import math

import numpy as np

from ..._declare.effect import MAX_FRAMES
from ..._dsp.resample import MAX_REACH, MAX_STEP, SincBank, filter_for, resample, sinc_bank
from ..._dsp.samples import copy, read_ring, ring_length, write_ring
from ..._native import loader
from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.memory import call_kernel
from ..._native.state import Floats2, State, zeros
from ..schedule import Bus
from ..tape import glide
from .reel import frame_under, read
from .stretch import STRETCH, Stretcher, make_stretcher
from .transport import HAND, MOTOR, STILL, Transport, position_at

SEGMENT = 64
_MOTOR_SECONDS = 0.05  # the time constants with which a gap to the transport closes
_HAND_SEGMENTS = 4
_GAIN_SECONDS = 0.4
_AUDIBLE_STEP = 0.05  # slower than this the sound fades, as a cartridge's does, so a held record gives no DC
_PICKUP_SECONDS = 0.006


class Voice(State):
    """`sound` is a ring that always holds a fade's length more than has been `taken`, to fade out from on a restart.

    The next segment is for the clock's `time`. It starts at `place`, on the reel or, if `stretching`, in the
    stretcher's stream, and moves by `step`. `fading` counts the frames of `old` that have yet to be mixed in.
    """

    deck: Transport
    bus: Bus
    bank: SincBank
    stretcher: Stretcher
    stretch: int
    source: Floats2
    segment: Floats2
    sound: Floats2
    old: Floats2
    made: int = 0
    taken: int = 0
    fading: int = 0
    drive: int = STILL
    stretching: bool = False
    time: int = 0
    place: float = 0.0
    step: float = 0.0
    gain: float = 1.0
    pickup: float = 0.0


def make_voice(deck: Transport, bus: Bus, stagger: float) -> Voice:
    """A silent voice. Control thread."""
    fade = len(deck.reel.fade)
    return Voice(
        deck=deck,
        bus=bus,
        bank=sinc_bank(),
        stretcher=make_stretcher(round(deck.samplerate), deck.reel, stagger),
        stretch=loader.address(STRETCH),
        source=zeros((2, 2 * MAX_STEP * SEGMENT + 2 * MAX_REACH + 4)),
        segment=zeros((2, SEGMENT)),
        sound=zeros((2, ring_length(fade + MAX_FRAMES + SEGMENT))),
        old=zeros((2, fade)),
    )


@audio_thread
def pitch_of(deck: Transport) -> float:
    """The factor by which a deck that its motor drives should raise every note."""
    return (1.0 if deck.switches.keylock else abs(deck.speed)) * 2.0 ** (deck.switches.key / 12)


@audio_thread
def needs_stretching(deck: Transport) -> bool:
    """Whether pitch and speed differ."""
    return deck.drive == MOTOR and pitch_of(deck) != abs(deck.speed)


@audio_thread
def gap_of(voice: Voice) -> float:
    """By how many frames a voice that is not stretching is behind. At the recorded speed it aims at whole frames."""
    goal = position_at(voice.deck, voice.time)
    return (math.floor(goal + 0.5) if abs(voice.deck.speed) == 1 else goal) - voice.place


@audio_thread
def foresight_of(voice: Voice) -> int:
    """For how many frames of the clock it may have read beyond what was taken."""
    deck, frames = voice.deck, len(voice.deck.reel.fade) + SEGMENT + MAX_REACH
    return frames + int(2 * voice.stretcher.size / min(pitch_of(deck), abs(deck.speed))) if voice.stretching else frames


@audio_thread
def _gain_of(deck: Transport) -> float:
    return deck.record.gain if deck.switches.auto_gain else 1.0


@audio_thread
def _stretch(voice: Voice, until: int) -> None:
    if not call_kernel(voice.stretch, (voice.stretcher, until)):
        raise RuntimeError


@audio_thread
def restart(voice: Voice, early: int) -> None:
    """Fade over to the transport's new line of motion, from `early` frames before the chunk in hand."""
    deck, stretcher = voice.deck, voice.stretcher
    for channel in range(2):
        read_ring(voice.old[channel], voice.sound[channel], voice.taken)
    voice.made, voice.fading = voice.taken, len(deck.reel.fade)
    voice.drive, voice.stretching, voice.gain = deck.drive, needs_stretching(deck), _gain_of(deck)
    voice.time, voice.place, voice.step = voice.bus.time - early, 0.0, deck.speed
    voice.pickup = min(abs(deck.speed) / _AUDIBLE_STEP, 1.0)
    if voice.stretching:
        voice.place, voice.step = stretcher.stagger, pitch_of(deck)
        stretcher.fresh, stretcher.direction = True, 1 if deck.speed > 0 else -1
        stretcher.ideal_index = voice.place + early * voice.step
        stretcher.ideal_place = stretcher.direction * position_at(deck, voice.bus.time)
        deck.reel.tape.playhead = math.floor(frame_under(deck.reel, deck.position))
        glide(deck.reel.tape, 0)  # a tape that was only just loaded has yet to read its layers' faders
        _stretch(voice, stretcher.stagger)
    else:
        voice.place = gap_of(voice)


@audio_thread
def _steer(voice: Voice) -> float:
    """The step that the next segment should end with."""
    deck, stretcher = voice.deck, voice.stretcher
    if voice.stretching:
        stretcher.ideal_index, stretcher.ideal_place = voice.place, stretcher.direction * position_at(deck, voice.time)
        stretcher.tempo = abs(deck.speed) / pitch_of(deck)
        return min(pitch_of(deck), MAX_STEP)
    gap = gap_of(voice)
    if abs(deck.speed) == 1 and abs(gap) < 1e-4 and abs(voice.step - deck.speed) < 1e-6:
        voice.place, voice.step = math.floor(voice.place + 0.5), deck.speed
        return deck.speed
    closing = _HAND_SEGMENTS * SEGMENT if voice.drive == HAND else _MOTOR_SECONDS * deck.samplerate
    return min(max(deck.speed + gap / max(closing, _HAND_SEGMENTS * SEGMENT), -MAX_STEP), MAX_STEP)


@audio_thread
def _fetch(voice: Voice, first: int, frames: int) -> None:
    left, right, stretcher = voice.source[0][:frames], voice.source[1][:frames], voice.stretcher
    if voice.stretching:
        _stretch(voice, first + frames)
        read_ring(left, stretcher.stream[0], first)
        read_ring(right, stretcher.stream[1], first)
    else:
        read(voice.deck.reel, first, left, right)


@audio_thread
def _read_segment(voice: Voice, step: float) -> None:
    """Read on, with a step that moves evenly to `step`."""
    left, right, first = voice.segment[0], voice.segment[1], math.floor(voice.place)
    change = (step - voice.step) / SEGMENT
    if step == voice.step and abs(step) == 1 and voice.place == first:
        _fetch(voice, first if step > 0 else first + 1 - SEGMENT, SEGMENT)
        for channel in range(2):
            samples, source = voice.segment[channel], voice.source[channel]
            if step > 0:
                copy(samples, source)
            else:
                for i in range(SEGMENT):
                    samples[i] = source[SEGMENT - 1 - i]
    else:
        sinc = filter_for(voice.bank, max(abs(step), abs(voice.step)))
        reach = sinc.weights.shape[1] // 2
        first += math.floor(SEGMENT * min(step, voice.step, 0.0)) - reach
        last = math.ceil(voice.place + SEGMENT * max(step, voice.step, 0.0)) + reach
        _fetch(voice, first, last + 1 - first)
        resample(sinc, voice.source, voice.place - first, voice.step, change, left, right)
    voice.place += SEGMENT * (voice.step + change * (SEGMENT - 1) / 2)
    voice.step = step


@audio_thread
def _glide_level(voice: Voice) -> None:
    seconds, goal = SEGMENT / voice.deck.samplerate, _gain_of(voice.deck)
    voice.gain = goal if abs(goal - voice.gain) < 1e-5 else voice.gain + (goal - voice.gain) * seconds / _GAIN_SECONDS
    most = seconds / _PICKUP_SECONDS
    voice.pickup = min(max(abs(voice.step) / _AUDIBLE_STEP, voice.pickup - most), voice.pickup + most, 1.0)


@audio_thread
def _make_segment(voice: Voice) -> None:
    deck, fade, before = voice.deck, voice.deck.reel.fade, voice.gain * voice.pickup
    deck.reel.tape.playhead = math.floor(frame_under(deck.reel, position_at(deck, voice.time)))
    glide(deck.reel.tape, SEGMENT)
    if voice.drive != STILL:
        _read_segment(voice, _steer(voice))
    _glide_level(voice)
    level, rise = np.float32(before), np.float32((voice.gain * voice.pickup - before) / SEGMENT)
    faded, fading = len(fade) - voice.fading, min(voice.fading, SEGMENT)
    for channel in range(2):
        samples, old = voice.segment[channel], voice.old[channel][faded:]
        if level != 1 or rise != 0:
            for i in range(SEGMENT):
                samples[i] *= level + rise * np.float32(i)
        for i in range(fading):
            samples[i] = old[i] + fade[faded + i] * (samples[i] - old[i])
        write_ring(voice.sound[channel], voice.made, samples)
    voice.fading -= fading
    voice.made += SEGMENT
    voice.time += SEGMENT


@audio_thread
def speak(voice: Voice, frames: int) -> None:
    """Fill the bus with the next frames."""
    while voice.made < voice.taken + frames + len(voice.deck.reel.fade):
        _make_segment(voice)
    read_ring(voice.bus.left[:frames], voice.sound[0], voice.taken)
    read_ring(voice.bus.right[:frames], voice.sound[1], voice.taken)
    voice.taken += frames


SPEAK = Entry(speak, Voice, int)
