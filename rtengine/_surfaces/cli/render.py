"""`rtengine render`."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._textfile import find_path, user_path
from .session_flags import add_session_flags, open_engine, write_stats
from .signals import terminated_as_interrupt

if TYPE_CHECKING:
    from ..session.model import Session


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=find_path, metavar="SESSION.toml")
    parser.add_argument(
        "-o", "--output", type=user_path, required=True, metavar="OUT", help="a .wav file is 32-bit float"
    )
    parser.add_argument("--midi-file", type=find_path, metavar="F.mid", help="play this through the session's maps")
    add_session_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..session.model import read_session

    session = read_session(arguments.session)
    with terminated_as_interrupt():
        render_session(session, arguments, arguments.output, arguments.seconds, arguments.midi_file)


def render_session(
    session: "Session",
    arguments: argparse.Namespace,
    output: Path,
    seconds: float | None,
    midi_file: Path | None = None,
) -> None:
    """Write the mix to `output`."""
    from ..._engine.offline.files import same_file
    from ..._media.write import AudioWriter, check_output
    from ..session.mixdown import mixdown, will_play

    check_output(output)
    if any(plan.track and same_file(output, plan.track) for plan in session.channels.values()):
        raise Error(f"{output} is one of the session's tracks; choose another name for the mix")
    with open_engine(session, arguments, "offline") as engine:
        busy_until = 0.0
        if midi_file:
            from ..midi.files import schedule_midi_file

            busy_until = schedule_midi_file(engine, midi_file)
        elif seconds is None and not will_play(engine):
            loaded = [deck.name for deck in engine._console.decks if deck.player.track]
            if not loaded:
                raise Error(f"{session.path}: has no track to end the mix; give --seconds")
            logging.getLogger("rtengine").info("nothing in the session starts a deck, so %s plays", loaded[0])
            engine[f"{loaded[0]}.play"] = 1
        expected = seconds or sum(deck.player.track.seconds for deck in engine._console.decks if deck.player.track)
        with AudioWriter(output, engine.samplerate, 2, frames=round(expected * engine.samplerate)) as writer:
            for piece in mixdown(engine, seconds, busy_until):
                writer.write(piece)
        write_stats(engine, arguments)
