"""`rtengine play`."""

import argparse

from ..._errors import Error
from ..._textfile import find_path
from .live import add_live_flags, perform
from .session_flags import open_engine
from .signals import stopping_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="SESSION.toml | TRACK", help="tracks go on decks a, b, ...; a starts"
    )
    parser.add_argument("--resume", action="store_true", help="carry on from the last autosave")
    add_live_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    with stopping_on_signals():
        from ..session.autosave import Autosave, latest_autosave
        from ..session.model import read_session, session_of_tracks

        files = [find_path(name) for name in arguments.files]
        if arguments.resume:
            if files:
                raise Error("--resume opens the last set by itself; name no files with it")
            files = [latest_autosave()]
        is_session = any(path.suffix.lower() == ".toml" for path in files)
        if is_session and len(files) > 1:
            raise Error("give one session file, or else tracks; a session names its own tracks")
        session = read_session(files[0]) if is_session else session_of_tracks(files)
        engine = open_engine(session, arguments, arguments.device, forgiving=arguments.resume)
        Autosave(engine, arguments.device or session.audio.get("device"))
        perform(engine, arguments, arguments.seconds)
