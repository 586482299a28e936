"""`rtengine demo`."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from .live import add_live_flags, perform
from .session_flags import open_engine
from .signals import stopping_on_signals

if TYPE_CHECKING:
    from ..session.model import Session

FALLBACK = Path("rtengine-demo.wav")

_log = logging.getLogger("rtengine")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-script", action="store_true", help="leave the mixing to you, and play until stopped")
    add_live_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    with stopping_on_signals():
        from ..._demo import script
        from ..._devices.device import NoSoundCard

        session = demo_session(scripted=not arguments.no_script)
        captions = [] if arguments.no_script else [step for step in script.STEPS if step.caption]
        try:
            engine = open_engine(session, arguments, arguments.device)
        except NoSoundCard as error:
            if arguments.device:
                raise
            _write_instead(session, arguments, str(error))
            return

        def narrate() -> None:
            while captions and engine.seconds >= captions[0].bar * script.BAR_SECONDS:
                _log.info("%s", captions.pop(0).caption)

        seconds = arguments.seconds or (None if arguments.no_script else script.SECONDS)
        folders = [plan.track.parent for plan in session.channels.values() if plan.track][:1]
        perform(engine, arguments, seconds, folders, narrate)


def demo_session(scripted: bool) -> "Session":
    """The demo's tracks and racks."""
    from ..._demo import music, script
    from ..session.model import ChannelPlan, Session

    tracks = zip(script.RACKS.items(), music.demo_tracks())
    decks = {name: ChannelPlan(track, None, [*rack]) for (name, rack), track in tracks}
    if not scripted:
        return Session(channels=decks, values={"a.play": 1})
    return Session(channels=decks, values=dict(script.START), timed=script.timed_values())


def _write_instead(session: "Session", arguments: argparse.Namespace, problem: str) -> None:
    from ..._demo import script
    from ..._media.recorder import create_beside
    from .render import render_session

    with create_beside(arguments.record or FALLBACK) as reserved:
        output = Path(reserved.name)
    _log.info("%s", problem)
    _log.info("writing the mix to %s instead", output)
    try:
        render_session(session, arguments, output, arguments.seconds or script.SECONDS)
    except BaseException:
        output.unlink()
        raise
