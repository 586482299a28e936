"""`rtengine learn`."""

import argparse
import logging
from pathlib import Path

from ..._textfile import find_path
from .idle import add_idle_flags, idle_hub
from .session_flags import duration


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("addresses", nargs="+", metavar="ADDRESS", help="a control, such as a.drums.kick; each in turn")
    add_idle_flags(parser)
    parser.add_argument("--seconds", type=duration, default=60, help="how long to wait for each")


def run(arguments: argparse.Namespace) -> None:
    from ..midi.mapedit import start_map

    if arguments.midi_map and Path(arguments.midi_map).suffix.lower() == ".toml":
        start_map(find_path(arguments.midi_map))
    with idle_hub(arguments) as hub:
        for address in arguments.addresses:
            hub.addresses.learnable(address)
        for address in arguments.addresses:
            learning = hub.learn(address)
            logging.getLogger("rtengine").info("%s: move a knob both ways, or press a button", learning.address)
            text = learning.wait(arguments.seconds)
            print(f"{learning.address}: {text}; saved in {hub.status()['learnt']['file']}", flush=True)
