"""The rows that hide the latency of a deck's effects. Audio thread.

    voice → lead rows (the effects with latency) → a delay as long as one fade → the rest of the channel

The voice runs ahead of the transport by the lead rows' latency. After a jump, `catch_up` runs those rows over the new
place within one chunk, and fades from the old sound to the new inside the delay. So the fade is over when the new
place itself sounds, and its first attack is whole.
"""

from ..._declare.effect import MAX_FRAMES
from ..._dsp.samples import copy, read_ring, ring_length, write_ring
from ..._native import loader
from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.memory import call_kernel
from ..._native.state import Floats2, State, zeros
from ..schedule import Bus, Row, run_rows
from .reel import crossfade, frame_under
from .transport import HAND, MOTOR, Transport, position_at
from .voice import SPEAK, Voice, foresight_of, gap_of, make_voice, needs_stretching, restart

_MAX_GAP_SECONDS = 0.0015  # a step in tempo that leaves the voice further out than this is worth a catch-up
_CALM_SECONDS = 0.1  # but no sooner than this after the last


class Playback(State):
    """What outlives graphs. `delay` is a ring, and `dry` has the chunk as it was before the lead rows."""

    voice: Voice
    speak: int
    delay: Floats2
    dry: Floats2
    old: Floats2
    new: Floats2
    written: int = 0
    lead_serial: int = -1
    caught_up_at: int = 0


class Lead(State):
    """The rows that run ahead of time, and their latency. `serial` changes when they do."""

    playback: Playback
    rows: tuple[Row, ...]
    frames: int
    serial: int


def make_playback(deck: Transport, bus: Bus) -> Playback:
    """What plays `deck` onto `bus`. Control thread."""
    fade = len(deck.reel.fade)
    return Playback(
        voice=make_voice(deck, bus),
        speak=loader.address(SPEAK),
        delay=zeros((2, ring_length(fade + MAX_FRAMES))),
        dry=zeros((2, MAX_FRAMES)),
        old=zeros((2, fade)),
        new=zeros((2, fade)),
    )


@audio_thread
def _is_stale(playback: Playback) -> bool:
    """Whether the voice cannot get from what it is doing to what the transport wants."""
    voice, deck = playback.voice, playback.voice.deck
    if voice.stretching:
        return deck.cut or not (deck.switches.keylock or deck.switches.key)
    calm = deck.time - playback.caught_up_at > _CALM_SECONDS * deck.samplerate
    astray = deck.drive == MOTOR and calm and abs(gap_of(voice)) > _MAX_GAP_SECONDS * deck.samplerate
    return deck.cut or astray or needs_stretching(deck)


@audio_thread
def _speak(playback: Playback, frames: int) -> None:
    voice = playback.voice
    call_kernel(playback.speak, (voice, frames))
    if voice.drive == HAND:
        copy(playback.dry[0][:frames], voice.bus.left)
        copy(playback.dry[1][:frames], voice.bus.right)


@audio_thread
def _skip_lead(playback: Playback, frames: int) -> None:
    """A hand's next move cannot be foreseen, so a scratch goes round the lead rows."""
    if playback.voice.drive == HAND:
        copy(playback.voice.bus.left[:frames], playback.dry[0])
        copy(playback.voice.bus.right[:frames], playback.dry[1])


@audio_thread
def _run_over_new_place(lead: Lead) -> None:
    playback, voice = lead.playback, lead.playback.voice
    bus, deck, now = voice.bus, voice.deck, voice.bus.time
    fade, ahead = len(deck.reel.fade), 0 if deck.drive == HAND else lead.frames
    restart(voice, 2 * fade)
    left = 2 * fade + ahead  # the voice's own fade, the one in the delay, and the way through the rows
    while left:
        frames = min(left - fade if left > fade else left, MAX_FRAMES)
        bus.time = now - left
        _speak(playback, frames)
        run_rows(lead.rows, frames)
        _skip_lead(playback, frames)
        if left <= fade:
            copy(playback.new[0][fade - left : fade - left + frames], bus.left)
            copy(playback.new[1][fade - left : fade - left + frames], bus.right)
        left -= frames
    bus.time = now
    for channel in range(2):
        read_ring(playback.old[channel], playback.delay[channel], playback.written - fade)
        crossfade(playback.old[channel], playback.new[channel], deck.reel.fade)
        write_ring(playback.delay[channel], playback.written - fade, playback.old[channel])


@audio_thread
def catch_up(lead: Lead, frames: int) -> None:
    """Start the voice again if it has to be, before any deck plays this chunk."""
    playback, deck = lead.playback, lead.playback.voice.deck
    if lead.serial != playback.lead_serial or (deck.steered and _is_stale(playback)):
        _run_over_new_place(lead)
        playback.lead_serial, playback.caught_up_at = lead.serial, deck.time
    deck.steered = deck.cut = False
    deck.foresight = lead.frames + foresight_of(playback.voice)


@audio_thread
def play(playback: Playback, frames: int) -> None:
    """Fill the bus for the lead rows, and say where the deck is."""
    deck = playback.voice.deck
    _speak(playback, frames)
    deck.record.frame = frame_under(deck.reel, position_at(deck, playback.voice.bus.time + frames))


@audio_thread
def blend(playback: Playback, frames: int) -> None:
    """Pass what the lead rows gave through the delay."""
    bus, fade = playback.voice.bus, len(playback.voice.deck.reel.fade)
    _skip_lead(playback, frames)
    for ring, samples in ((playback.delay[0], bus.left[:frames]), (playback.delay[1], bus.right[:frames])):
        write_ring(ring, playback.written, samples)
        read_ring(samples, ring, playback.written - fade)
    playback.written += frames


CATCH_UP, PLAY, BLEND = Entry(catch_up, Lead, int), Entry(play, Playback, int), Entry(blend, Playback, int)
