"""How changes that must not be missed or merged reach the audio thread: the event ring and the timeline."""

import numpy as np

from .._native.kernel import audio_thread
from .._native.memory import array_at
from .._native.state import Atomic, Doubles, Ints, State, zeros

INBOX_COMMANDS = 64


class Inbox(State):
    """Commands that wait for one node, oldest first. The node takes them in the same chunk, and sets `count` to 0."""

    commands: Ints
    values: Doubles
    count: int = 0


class Message(State):
    """Stores `value` at the address `cell` or, if that is 0, puts it in `inbox` with `command`."""

    inbox: Inbox
    cell: int = 0
    command: int = 0
    value: float = 0.0
    time: int = 0


class MessageRing(State):
    """From the control side to the audio thread. Both counters only ever go up."""

    messages: tuple[Message, ...]
    written: Atomic = 0
    delivered: Atomic = 0


def make_inbox() -> Inbox:
    """An empty inbox. Control thread."""
    return Inbox(commands=zeros(INBOX_COMMANDS, np.int64), values=zeros(INBOX_COMMANDS, np.float64))


@audio_thread
def deliver(message: Message) -> bool:
    """False if the inbox is full, so that the message must wait for the next chunk."""
    inbox = message.inbox
    if message.cell:
        array_at(message.cell, 1, np.float64)[0] = message.value
    elif inbox.count < INBOX_COMMANDS:
        inbox.commands[inbox.count] = message.command
        inbox.values[inbox.count] = message.value
        inbox.count += 1
    else:
        return False
    return True


@audio_thread
def deliver_ring(ring: MessageRing, first: int) -> int:
    """Deliver what waits from `first` on. The caller publishes the returned count once the nodes have acted on it."""
    written = ring.written
    while first < written and deliver(ring.messages[first % len(ring.messages)]):
        first += 1
    return first
