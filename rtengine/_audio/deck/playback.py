"""The rows that hide the latency of a deck's effects. Audio thread.

    voice → lead rows (the effects with latency) → a delay as long as one fade → the rest of the channel

The voice runs ahead of the transport by the lead rows' latency. After a jump, `catch_up` runs those rows over the new
place within one chunk, and fades from the old sound to the new inside the delay. So the fade is over when the new
place itself sounds, and its first attack is whole.

If the block has no time for all of that, the new place sounds just as soon, but goes round the lead rows until they
have caught up. So does a scratch, since a hand's next move cannot be foreseen.
"""

from ..._declare.effect import MAX_FRAMES
from ..._dsp.samples import read_ring, ring_length, write_ring
from ..._native import loader
from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.memory import call_kernel
from ..._native.state import Floats2, State, zeros
from ..schedule import Bus, Row, run_rows
from .budget import Budget, is_spent
from .reel import crossfade, frame_under
from .transport import HAND, MOTOR, Transport, position_at
from .voice import SPEAK, Voice, foresight_of, gap_of, make_voice, needs_stretching, restart

_MAX_GAP_SECONDS = 0.0015  # a step in tempo that leaves the voice further out than this is worth a catch-up
_CALM_SECONDS = 0.1  # but no sooner than this after the last


class Playback(State):
    """What outlives graphs. `delay` is a ring, and so is `rehearsal`, for what the lead rows give while catching up.

    The voice has `spoken` so many frames, of which the last `ahead` are still to come.
    `wet` counts through the fade from the voice itself to the lead rows' output.
    """

    voice: Voice
    speak: int
    budget: Budget
    delay: Floats2
    rehearsal: Floats2
    old: Floats2
    new: Floats2
    written: int = 0
    spoken: int = 0
    ahead: int = 0
    wet: int = 0
    lead_serial: int = -1
    restarted_at: int = 0


class Lead(State):
    """The rows that run ahead of time, their latency, and a ring of their input. `serial` changes when they do."""

    playback: Playback
    rows: tuple[Row, ...]
    frames: int
    dry: Floats2
    serial: int


def make_playback(deck: Transport, bus: Bus, budget: Budget, stagger: float) -> Playback:
    """What plays `deck` onto `bus`. Control thread."""
    fade = len(deck.reel.fade)
    delay, rehearsal = (zeros((2, ring_length(fade + MAX_FRAMES))) for _ in range(2))
    old, new = (zeros((2, max(fade, MAX_FRAMES))) for _ in range(2))
    voice, speak = make_voice(deck, bus, stagger), loader.address(SPEAK)
    return Playback(voice=voice, speak=speak, budget=budget, delay=delay, rehearsal=rehearsal, old=old, new=new)


def make_lead(playback: Playback, rows: tuple[Row, ...], frames: int, serial: int) -> Lead:
    """Rows that delay by `frames`. Control thread."""
    dry = zeros((2, ring_length(frames + playback.delay.shape[1])))
    return Lead(playback=playback, rows=rows, frames=frames, dry=dry, serial=serial)


@audio_thread
def _is_stale(playback: Playback) -> bool:
    """Whether the voice cannot get from what it is doing to what the transport wants."""
    voice, deck = playback.voice, playback.voice.deck
    if voice.stretching:
        return deck.cut or not (deck.switches.keylock or deck.switches.key)
    calm = deck.time - playback.restarted_at > _CALM_SECONDS * deck.samplerate
    astray = deck.drive == MOTOR and calm and abs(gap_of(voice)) > _MAX_GAP_SECONDS * deck.samplerate
    return deck.cut or astray or needs_stretching(deck)


@audio_thread
def _keep(ring: Floats2, at: int, bus: Bus, frames: int) -> None:
    write_ring(ring[0], at, bus.left[:frames])
    write_ring(ring[1], at, bus.right[:frames])


@audio_thread
def _speak(lead: Lead, frames: int) -> None:
    playback = lead.playback
    if not call_kernel(playback.speak, (playback.voice, frames)):
        raise RuntimeError
    _keep(lead.dry, playback.spoken, playback.voice.bus, frames)
    playback.spoken += frames


@audio_thread
def _is_ready(lead: Lead) -> bool:
    """Whether the lead rows give what should sound now."""
    return lead.playback.ahead == lead.frames and lead.playback.voice.drive != HAND


@audio_thread
def _run_ahead(lead: Lead, at_least: int) -> None:
    """Get the voice `at_least` so far ahead, and further while there is time."""
    playback, bus = lead.playback, lead.playback.voice.bus
    now, goal = bus.time, 0 if playback.voice.drive == HAND else lead.frames
    while playback.ahead < goal and (playback.ahead < at_least or not is_spent(playback.budget)):
        frames = min(goal - playback.ahead, MAX_FRAMES)
        bus.time = now + playback.ahead - goal
        _speak(lead, frames)
        run_rows(lead.rows, frames)
        _keep(playback.rehearsal, playback.spoken - frames, bus, frames)
        playback.ahead += frames
    bus.time = now


@audio_thread
def _fade_to_new_place(lead: Lead) -> None:
    playback, fade = lead.playback, lead.playback.voice.deck.reel.fade
    ready, frames = _is_ready(lead), len(fade)
    ring, end = (playback.rehearsal, playback.spoken) if ready else (lead.dry, playback.spoken - playback.ahead)
    for channel in range(2):
        old, new = playback.old[channel][:frames], playback.new[channel][:frames]
        read_ring(old, playback.delay[channel], playback.written - frames)
        read_ring(new, ring[channel], end - frames)
        crossfade(old, new, fade)
        write_ring(playback.delay[channel], playback.written - frames, old)
    playback.wet = frames * ready


@audio_thread
def catch_up(lead: Lead, frames: int) -> None:
    """Start the voice again if it has to be, before any deck plays this chunk."""
    playback, deck = lead.playback, lead.playback.voice.deck
    stale = lead.serial != playback.lead_serial or (deck.steered and _is_stale(playback))
    if stale:
        playback.lead_serial, playback.restarted_at = lead.serial, deck.time
        playback.ahead = -2 * len(deck.reel.fade)  # for the voice's own fade, and then the one in the delay
        restart(playback.voice, -playback.ahead)
    _run_ahead(lead, 0 if stale else playback.ahead + 1)
    if stale:
        _fade_to_new_place(lead)
    deck.steered = deck.cut = False
    deck.foresight = lead.frames + foresight_of(playback.voice)


@audio_thread
def play(lead: Lead, frames: int) -> None:
    """Fill the bus for the lead rows, and say where the deck is."""
    voice = lead.playback.voice
    _speak(lead, frames)
    voice.deck.record.frame = frame_under(voice.deck.reel, position_at(voice.deck, voice.bus.time + frames))


@audio_thread
def blend(lead: Lead, frames: int) -> None:
    """Pass what the lead rows gave, or what went round them, through the delay."""
    playback, bus, fade = lead.playback, lead.playback.voice.bus, lead.playback.voice.deck.reel.fade
    ready, wet = _is_ready(lead), playback.wet
    for channel in range(2):
        samples, dry = (bus.right if channel else bus.left)[:frames], playback.old[channel][:frames]
        if wet < len(fade):
            read_ring(dry, lead.dry[channel], playback.spoken - playback.ahead - frames)
            for i in range(min(frames, len(fade) - wet) if ready else frames):
                samples[i] = dry[i] + fade[wet + i] * (samples[i] - dry[i]) if ready else dry[i]
        write_ring(playback.delay[channel], playback.written, samples)
        read_ring(samples, playback.delay[channel], playback.written - len(fade))
    playback.wet = min(wet + frames * ready, len(fade))
    playback.written += frames


CATCH_UP, PLAY, BLEND = Entry(catch_up, Lead, int), Entry(play, Lead, int), Entry(blend, Lead, int)
