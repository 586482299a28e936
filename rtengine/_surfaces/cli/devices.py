"""`rtengine devices`."""

import argparse
import json
from typing import Any

from ..._errors import Error


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def audio_devices() -> tuple[list[dict[str, Any]], str | None]:
    """Every device, the built-in `null` last, and what keeps sound cards off the list, if anything does."""
    from ..._devices import portaudio
    from ..._devices.device import DEFAULT_SAMPLERATE

    cards, chosen, problem = [], None, None
    try:
        cards = portaudio.cards()
        chosen = portaudio.find_output(None)
    except Error as error:
        problem = str(error)
    cards.append(portaudio.Card("null", "built in", 0, 2, DEFAULT_SAMPLERATE))
    fields = ("name", "api", "inputs", "outputs", "samplerate")
    return [{key: getattr(card, key) for key in fields} | {"default": card == chosen} for card in cards], problem


def run(arguments: argparse.Namespace) -> None:
    from ..midi.ports import list_ports

    (audio, problem), midi = audio_devices(), list_ports()
    if arguments.json:
        print(json.dumps({"audio": audio, "audio_problem": problem, "midi": midi}, indent=2))
        return
    print("Audio devices (* is the default)")
    for card in audio:
        channels = f"{card['inputs']} in, {card['outputs']} out, {card['samplerate']} Hz"
        print(f" {'*' if card['default'] else ' '} {card['name']}  ({card['api']}; {channels})")
    if problem:
        print(f"   {problem}")
    for direction in ("inputs", "outputs"):
        print(f"MIDI {direction}")
        print("\n".join(f"   {name}" for name in midi[direction] or ["none"]))
    if midi["problem"]:
        print(f"   {midi['problem']}")
