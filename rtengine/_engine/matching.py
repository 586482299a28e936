"""Sets an effect's sliders so that its deck's track takes after another deck's, as the effect's `match` sees fit."""

from typing import TYPE_CHECKING

from .._errors import Error
from .channel import DeckChannel
from .console import Console
from .slot import EffectSlot, Slot

if TYPE_CHECKING:
    from .._media.pcm import Pcm
    from .._queue.queue import Job


def _track_of(console: Console, name: str) -> "Pcm":
    deck = console.bus(name)
    if not isinstance(deck, DeckChannel) or deck.player.track is None:
        raise Error(f'"{name}" has no track to compare; load one on a deck')
    if deck.player.track.pcm is None:
        raise Error(f'the track on "{name}" is still being decoded; try again in a moment')
    return deck.player.track.pcm


def submit_match(console: Console, slot: Slot, reference: str) -> "Job":
    """The job whose result is the parameters' new values."""
    from .._queue.queue import Priority, shared_queue

    if not isinstance(slot, EffectSlot) or slot.effect.match is None:
        raise Error(f"{slot.address} cannot take its settings from a track; envelope_eq can")
    tracks = _track_of(console, slot.channel), _track_of(console, reference)
    return shared_queue().submit(slot.effect.match, *tracks, priority=Priority.DECK)


def start_match(console: Console, slot: Slot, reference: str) -> None:
    """Return at once. The sliders move, and the user is told, when the comparison ends."""
    job = submit_match(console, slot, reference)

    def finish() -> None:
        if job.done():
            console.tickers.remove(finish)
            slot.configure(job.result())
            console.host.notify("info", f"{slot.address} now follows the balance of {reference}")

    console.tickers.append(finish)
