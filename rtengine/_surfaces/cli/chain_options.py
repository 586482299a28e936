"""What `process` and `batch` share: their flags, and the wording of a render's report."""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..._engine.offline.files import Treatment


def add_chain_options(parser: argparse.ArgumentParser) -> None:
    """The flags that make a Treatment."""
    add = parser.add_argument
    add("--fx", action="append", default=[], metavar="SPEC", help="an effect, as NAME[:key=value,...]; repeat for more")
    add("--sidechain", metavar="FILE", help="the track that an effect such as smart_mix listens to")
    add("--live", action="store_true", help="treat the audio as a live input: no effect may see the whole track")
    add("--blocksize", type=int, metavar="N", help="frames per callback; the result does not depend on it")
    add("--bits", metavar="DEPTH", help="16, 24, 32, float or double (default: float for WAV, 24 for FLAC and AIFF)")
    add("--no-cache", action="store_true", help="neither use nor keep cached renders")


def treatment_from(arguments: argparse.Namespace) -> "Treatment":
    """What the flags ask for."""
    from ..._engine.offline.files import Treatment
    from ..._media.decode import probe
    from ..._textfile import find_path

    side = find_path(arguments.sidechain).absolute() if arguments.sidechain else None
    if side:
        probe(side)
    return Treatment(
        tuple(arguments.fx), side, arguments.live, arguments.blocksize, arguments.bits, not arguments.no_cache
    )


def describe_reports(reports: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A line for each effect that has something to say."""
    return [f"{name}: {_in_words(report)}" for name, report in reports.items() if report]


def _in_words(report: Mapping[str, Any]) -> str:
    phrases = []
    for key, value in report.items():
        name = key.removesuffix("_db").replace("_", " ")
        if isinstance(value, Mapping):
            phrases.append(f"{name} ({_in_words(value)})")
        elif isinstance(value, list):
            phrases.append(f"{len(value)} × {name}")
        elif isinstance(value, bool):
            phrases.append(f"{name} {'yes' if value else 'no'}")
        elif isinstance(value, float):
            phrases.append(f"{name} {value:.2f}{' dB' * key.endswith('_db')}")
        elif value is not None:
            phrases.append(f"{name} {value}")
    return ", ".join(phrases)
