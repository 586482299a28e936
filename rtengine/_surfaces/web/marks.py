"""What a page draws on a track: its waveform, beats and drum hits. They are fetched, not streamed."""

from typing import Any

import numpy as np

from ..._engine.channel import DeckChannel
from ..._errors import Error

HITS = ("kick", "snare")


def _hit_reports(deck: DeckChannel) -> list[dict[str, Any]]:
    reports = (slot.status().get("report") for slot in list(deck.rack))
    return [report for report in reports if report and all(isinstance(report.get(name), list) for name in HITS)]


def marks_version(deck: DeckChannel) -> str:
    """Text that changes whenever the waveform or the marks do."""
    player = deck.player
    counts = [len(report[name]) for report in _hit_reports(deck)[:1] for name in HITS]
    return "-".join(map(str, [int(player.analysis is not None), player.grid_version, *counts]))


def marks(deck: DeckChannel) -> dict[str, list[float]]:
    """Times in seconds."""
    report = next(iter(_hit_reports(deck)), {})
    times = {"beats": deck.player.beats(), **{name: report.get(name, []) for name in HITS}}
    return {name: np.round(np.asarray(seconds, np.float64), 4).tolist() for name, seconds in times.items()}


def waveform(deck: DeckChannel) -> bytes:
    """Three bytes (low, mid, high) for each hundredth of a second."""
    analysis = deck.player.analysis
    if analysis is None:
        raise Error(f"deck {deck.name} has no waveform yet; wait until its status says that it is analysed")
    return np.ascontiguousarray(analysis.waveform, np.uint8).tobytes()
