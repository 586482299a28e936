"""What `monitor` and `learn` share: an engine that makes no sound, with the controls that a set would have."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._textfile import find_path
from .control_flags import add_port_flags, connect_ports

if TYPE_CHECKING:
    from ..midi.hub import MidiHub


def add_idle_flags(parser: argparse.ArgumentParser) -> None:
    """Which controls, ports and map."""
    parser.add_argument(
        "--session", type=find_path, metavar="FILE", help="use its controls and maps, not those of `play` with tracks"
    )
    add_port_flags(parser)


@contextmanager
def idle_hub(arguments: argparse.Namespace) -> Iterator["MidiHub"]:
    """A connected hub, once the MIDI system has answered."""
    from ..midi.hub import midi_of
    from ..session.model import read_session, session_of_tracks
    from .session_flags import open_engine

    session = read_session(arguments.session) if arguments.session else session_of_tracks([])
    session.timed.clear()
    for plan in session.channels.values():
        plan.track = None  # so that a button cannot change a track's saved cues or grid
    settings = argparse.Namespace(stats=None, samplerate=None, blocksize=None, set=[])
    with open_engine(session, settings, "null") as engine:
        connect_ports(engine, arguments)
        hub = midi_of(engine)
        if problem := hub.wait_for_ports():
            raise Error(problem)
        yield hub
