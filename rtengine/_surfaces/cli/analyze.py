"""`rtengine analyze`."""

import argparse
import json
import math
from typing import Any

from ..._textfile import find_path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=find_path, metavar="IN")
    parser.add_argument("--json", action="store_true", help="print every beat and hit, in seconds")
    parser.add_argument(
        "--live", action="store_true", help="find the hits as a live input would, without looking ahead"
    )


def run(arguments: argparse.Namespace) -> None:
    from ..._analysis.track import analyze_track
    from ..._engine.registry import registered
    from ..._media.pcm import open_pcm

    track = open_pcm(arguments.input)
    found = analyze_track(track)
    report: dict[str, Any] = {"seconds": found.seconds, "bpm": found.bpm, "beats": found.beats.round(5).tolist()}
    for effect in registered().values():
        if effect.analyze:
            report |= effect.analyze(track, arguments.live)
    for key, level in (("lufs", found.lufs), ("true_peak_db", found.true_peak_db)):
        report[key] = round(level, 2) if math.isfinite(level) else None  # JSON has no infinity
    print(json.dumps(report) if arguments.json else "\n".join(_line(key, value) for key, value in report.items()))


def _line(key: str, value: object) -> str:
    if isinstance(value, list):
        value = f"{len(value)}, the first at {value[0]:.3f} s" if value else "none found"
    elif value is None:
        value = "no beat found" if key == "bpm" else "silent"
    elif isinstance(value, float):
        value = f"{value:.2f}"
    return f"{key:14}{value}"
