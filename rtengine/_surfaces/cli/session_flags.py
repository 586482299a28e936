"""What `demo`, `play` and `render` share: their flags, and the way from a Session to an Engine."""

import argparse
import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error, located
from ..._folders import write_atomically
from ..._textfile import user_path

if TYPE_CHECKING:
    from ..api.engine import Engine
    from ..session.model import Session


def duration(text: str) -> float:
    """The value of a `--seconds` flag."""
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f'"{text}" is no length of time; give a number above 0')
    return seconds


def _setting(text: str) -> tuple[str, str]:
    address, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'"{text}" has no value; write ADDRESS=VALUE, such as a.volume=0.5')
    return address.strip().lower(), value


def add_session_flags(parser: argparse.ArgumentParser) -> None:
    """Each overrides the session file."""
    parser.add_argument("--seconds", type=duration, help="stop after this much audio")
    parser.add_argument("--samplerate", type=int, metavar="HZ", help="44100 to 96000")
    parser.add_argument("--blocksize", type=int, metavar="FRAMES", help="32 to 4096")
    parser.add_argument(
        "--set", type=_setting, action="append", default=[], metavar="ADDRESS=VALUE", help="set a control at the start"
    )
    parser.add_argument("--stats", type=user_path, metavar="FILE", help="write blocks, xruns, load and latency as JSON")


def open_engine(
    session: "Session", arguments: argparse.Namespace, device: str | None, forgiving: bool = False
) -> "Engine":
    """An engine that holds the session and is not yet started."""
    from ..api.engine import Engine
    from ..session.build import build
    from .compiling import compile_for

    if arguments.stats:
        _check_stats(arguments.stats)
    given = {"device": device, "samplerate": arguments.samplerate, "blocksize": arguments.blocksize}
    compile_for(session)
    engine = Engine(**session.audio | {key: value for key, value in given.items() if value is not None})
    try:
        build(engine, session, forgiving)
        with located("--set"), engine._console.host.mailbox.batch():
            for address, value in arguments.set:
                engine[address] = value
    except BaseException:
        engine.close()
        raise
    return engine


def _check_stats(path: Path) -> None:
    """Before the set, since afterwards the figures would be lost."""
    if path.is_dir() or path.suffix.lower() == ".toml":
        raise Error(f"--stats {path}: give the name of a JSON file to write")
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if not os.access(nearest, os.W_OK) or not (nearest == path or nearest.is_dir()):
        raise Error(f"--stats {path}: cannot be written; choose another place")


def write_stats(engine: "Engine", arguments: argparse.Namespace) -> None:
    """Honour `--stats`."""
    if arguments.stats:
        text = json.dumps(asdict(engine.stats()), indent=2) + "\n"
        if arguments.stats.exists() and not arguments.stats.is_file():  # such as /dev/stdout
            arguments.stats.write_text(text)
        else:
            write_atomically(arguments.stats, text.encode())
