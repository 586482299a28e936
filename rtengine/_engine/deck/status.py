"""A deck's state as JSON, for the page. It never waits."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .sleeve import MARK_NAMES, Sleeve

if TYPE_CHECKING:
    from .player import Player


def _analysis_state(sleeve: Sleeve | None) -> str:
    if not sleeve:
        return "none"
    return "ready" if sleeve.grid else "no beat" if sleeve.analysis else "failed" if sleeve.failed else "waiting"


def status_of(player: "Player") -> dict[str, Any]:
    """Times are seconds into the track. `speed` is seconds of track per second, and `beat` counts from the first."""
    deck, sleeve, samplerate, position = player.transport, player.sleeve, player.host.samplerate, player.position
    reel, rate, current = deck.reel, deck.switches.rate, player.has_taken_load
    track, grid = (sleeve.track, sleeve.grid) if sleeve else (None, None)
    cue, *hotcues = sleeve.marks if sleeve else [None] * len(MARK_NAMES)
    loop = {"start": reel.start / samplerate, "end": (reel.start + reel.length) / samplerate, "on": reel.looping}
    return {
        "title": track.title if track else None,
        "artist": track.artist if track else None,
        "path": str(track.path) if track else None,
        "duration": track.seconds if track else 0.0,
        "position": position,
        "playing": deck.playing and current,
        "speed": deck.speed if current else 0.0,
        "rate": rate,
        "bpm": grid.bpm * rate if grid else None,
        "track_bpm": grid.bpm if grid else None,
        "analysis": _analysis_state(sleeve),
        "beat": float(np.interp(position, grid.beats, np.arange(len(grid.beats)))) if grid else None,
        "cue": cue or 0.0,
        "hotcues": hotcues,
        "loop": loop if reel.length and current else None,
        "slip_position": deck.slip_frame / samplerate if deck.slipping and current else None,
        "leader": player.sync.leads(deck),
        "gain_db": 20 * math.log10(player.record.gain) if deck.switches.auto_gain else 0.0,
        "grid_version": player.grid_version,
    }
