"""Runs an engine live until it is stopped: what `demo` and `play` share."""

import argparse
import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._textfile import user_path
from .control_flags import add_control_flags, apply_control_flags
from .session_flags import add_session_flags, write_stats
from .signals import ignore_signals

if TYPE_CHECKING:
    from ..api.engine import Engine

_POLL_SECONDS = 0.1
_log = logging.getLogger("rtengine")


def add_live_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of a command that plays."""
    add_session_flags(parser)
    parser.add_argument("--device", metavar="NAME", help="part of a sound card's name, or null for no card")
    parser.add_argument("--record", type=user_path, metavar="FILE", help="record the master to a .wav or .flac file")
    add_control_flags(parser)
    page = parser.add_argument_group("the page")
    page.add_argument("--port", type=int, metavar="N", help="its port; by default 8730 or another that is free")
    page.add_argument("--no-browser", action="store_true", help="serve it, but do not open it")
    page.add_argument("--no-ui", action="store_true", help="do not serve it")
    page.add_argument(
        "--music", type=user_path, action="append", default=[], metavar="FOLDER", help="a folder to browse"
    )
    page.add_argument("--lan", action="store_true", help="let a tablet on this network reach it, with a token")


def perform(
    engine: "Engine",
    arguments: argparse.Namespace,
    seconds: float | None,
    folders: Sequence[Path] = (),
    each_poll: Callable[[], None] = lambda: None,
) -> None:
    """Play for `seconds`, or until a signal, and close the engine."""
    from .status import status_display

    folders = [*arguments.music, *folders]
    # Sound comes before the page, unless the page's flags may yet be refused.
    page_first = arguments.port is not None or bool(arguments.music)
    try:
        if engine._console.host.offline:
            raise Error('the device "offline" has no clock; use null, or `rtengine render`')
        apply_control_flags(engine, arguments)
        if page_first:
            _open_page(engine, arguments, folders)
        if arguments.record:
            _log.info("recording to %s", engine.record(arguments.record))
        engine.start()
        _log.info("playing on %s at %d Hz, %d frames", engine._device.name, engine.samplerate, engine.blocksize)
        if not page_first:
            _open_page(engine, arguments, folders)
        with status_display(engine) as refresh:
            while (left := (seconds or math.inf) - engine.seconds) > 0:
                each_poll()
                refresh()
                time.sleep(min(_POLL_SECONDS, max(left, 0.001)))
    finally:
        ignore_signals()
        engine.close()
        if engine.seconds:
            write_stats(engine, arguments)


def _open_page(engine: "Engine", arguments: argparse.Namespace, folders: Sequence[Path]) -> None:
    if arguments.no_ui:
        return
    import webbrowser

    from ..web.server import serve_page

    page = serve_page(engine, port=arguments.port, folders=folders, lan=arguments.lan)
    _log.info("the page is at %s", " and ".join([page.url, *page.lan_urls]))
    if not arguments.no_browser:
        from ..._platform import has_desktop

        if has_desktop():  # elsewhere a text browser would take over the terminal
            threading.Thread(target=webbrowser.open, args=[page.url], daemon=True).start()
