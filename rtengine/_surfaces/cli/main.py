"""`rtengine COMMAND`. Only the chosen command's module is imported, so that `--help` is instant."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..._errors import Error, suggest

# Each is a module here, with `configure(parser)` and `run(arguments)`, which may return an exit status.
COMMANDS = {
    "demo": "play two synthesised tracks through each effect",
    "play": "run a session, or some tracks, live",
    "render": "render a session to a file, as fast as it can go",
    "process": "put a file through a chain of effects",
    "batch": "put files and folders through a chain of effects",
    "analyze": "find a track's tempo, beats, drum hits and loudness",
    "devices": "list audio devices and MIDI ports",
    "effects": "list effects, with their parameters and latency",
    "monitor": "print MIDI messages and what each did",
    "learn": "bind a control to the next knob that you move",
    "cache": "show or clear the cache",
    "doctor": "check this computer's set-up, and name each fix",
}
MISTAKE, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Error(f"{message}; see `{self.prog} --help`")


def _overview() -> str:
    commands = "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: rtengine COMMAND [--help] ...\n\n"
        f"A real-time audio plugin host for live DJ and performance mixing.\n\ncommands:\n{commands}"
    )


def parser_of(name: str) -> argparse.ArgumentParser:
    """A command's parser. What it parses has the command itself as `run`."""
    if name not in COMMANDS:
        raise Error(f'no command "{name}"; {suggest(name, COMMANDS)}')
    command, summary = import_module(f"{__package__}.{name}"), COMMANDS[name]
    parser = _Parser(f"rtengine {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False)
    parser.set_defaults(run=command.run)
    command.configure(parser)
    return parser


def _run(words: Sequence[str]) -> int:
    if len(words) > 1 and words[0] == "help":
        words = [words[1], "--help"]
    if not words or words[0] in ("-h", "--help", "help"):
        print(_overview())
        return 0
    if words[0] == "--version":
        from importlib.metadata import version

        print(f"rtengine {version('rtengine')}")
        return 0
    arguments = parser_of(words[0]).parse_intermixed_args(words[1:])
    return arguments.run(arguments) or 0


def main(words: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake is one line on standard error, and exit status 2."""
    logging.basicConfig(format="rtengine: %(message)s")
    logging.getLogger("rtengine").setLevel(logging.DEBUG if os.environ.get("RTENGINE_DEBUG") else logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a title may not fit the terminal's encoding
    try:
        return _run(sys.argv[1:] if words is None else words)
    except Error as error:
        logging.getLogger("rtengine").debug("where it was found:", exc_info=True)
        print(f"rtengine: {error}", file=sys.stderr)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"rtengine: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return MISTAKE
