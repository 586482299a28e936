"""The row that takes a controller's changes from memory shared with the MIDI process, with no Python on the way."""

from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import load_acquire, store_release
from .._native.state import Doubles, Ints, State
from .messages import Message, deliver

WRITTEN, DELIVERED = 0, 1  # places in `counters`; both only ever go up


class Targets(State):
    """For each slot, the message that changes its control."""

    messages: tuple[Message, ...]


class Surface(State):
    """A ring of (slot, value)."""

    slots: Ints
    values: Doubles
    counters: Ints
    targets: Targets


@audio_thread
def take_changes(surface: Surface, frames: int) -> None:
    """Deliver what waits. The ring's writer is another process, so its numbers are not trusted as indexes."""
    messages, size = surface.targets.messages, len(surface.slots)
    first = position = surface.counters[DELIVERED]
    end = min(load_acquire(surface.counters, WRITTEN), first + size)
    while position < end:
        slot = surface.slots[position % size]
        if 0 <= slot < len(messages):
            message = messages[slot]
            message.value = surface.values[position % size]
            if not deliver(message):
                break
        position += 1
    if position != first:
        store_release(surface.counters, DELIVERED, position)


SURFACE = Entry(take_changes, Surface, int)
