"""A deck that plays, pauses and seeks. Audio thread."""

from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.state import State
from ..messages import Inbox
from ..schedule import Bus
from ..tape import Tape, gather, glide

PLAY, SEEK = range(2)


class Plain(State):
    """`ahead` is how many frames before its time the bus is filled."""

    bus: Bus
    inbox: Inbox
    tape: Tape
    ahead: int = 0
    position: int = 0
    playing: bool = False


@audio_thread
def play(deck: Plain, frames: int) -> None:
    """Fill the bus from the tape."""
    for i in range(deck.inbox.count):
        if deck.inbox.commands[i] == PLAY:
            deck.playing = deck.inbox.values[i] != 0
        else:
            deck.position = int(deck.inbox.values[i])
    deck.inbox.count = 0
    glide(deck.tape, frames)
    deck.tape.playhead = deck.position
    if deck.playing:
        gather(deck.tape, deck.position + deck.ahead, deck.bus.left[:frames], deck.bus.right[:frames])
        deck.position += frames


@audio_thread
def rest(deck: Plain, frames: int) -> None:
    """Nothing to do."""


PLAIN, REST = Entry(play, Plain, int), Entry(rest, Plain, int)
