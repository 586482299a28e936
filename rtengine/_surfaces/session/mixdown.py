"""Runs an offline engine from session time zero to the end of its tracks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._errors import Error

if TYPE_CHECKING:
    from ..api.engine import Engine

_PIECE_SECONDS = 0.1
_STARTERS = ("play", "cue", "hotcue", "jog")
_ENDLESS = {"loop": "looping", "scratch": "with its platter held"}


def _start_is_due(engine: "Engine") -> bool:
    pending = engine._console.timeline.pending()
    return any(change.address.split(".")[1] in _STARTERS and change.value for change in pending)


def will_play(engine: "Engine") -> bool:
    """Whether a deck is playing, or the timeline may yet start one."""
    return _start_is_due(engine) or any(engine[f"{deck.name}.play"] for deck in engine._console.decks)


def _frames_left(engine: "Engine", more_to_come: bool) -> int:
    """Until the last playing deck reaches its end, if nothing changes."""
    left = 0.0
    for deck in engine._console.decks:
        name, track = deck.name, deck.player.track
        if track is None or deck.player.finished:
            continue
        for control, state in _ENDLESS.items():
            if engine[f"{name}.{control}"] and not more_to_come:
                raise Error(f"deck {name} is left {state}, so the mix would never end; give --seconds")
        position = engine[f"{name}.position"]
        left = max(left, (position if engine[f"{name}.reverse"] else track.seconds - position) / engine[f"{name}.rate"])
    return round(left * engine.samplerate)


def mixdown(engine: "Engine", seconds: float | None, busy_until: float = 0.0) -> Iterator[NDArray[np.float32]]:
    """The mix in pieces, with the engine's latency trimmed. Without `seconds`, it is no shorter than `busy_until`."""
    console, piece = engine._console, round(_PIECE_SECONDS * engine.samplerate)
    console.tick()
    latency = skip = console.scheduler.deck_latency

    def render(frames: int) -> NDArray[np.float32]:
        nonlocal skip
        audio, skip = engine.render(frames)[:, skip:], max(0, skip - frames)
        return audio

    if seconds is not None:
        total = round(seconds * engine.samplerate)
        yield from (render(min(piece, total - done)) for done in range(0, total, piece))
    else:
        yield render(1)  # the decks take their first commands
        while True:
            waiting = engine.seconds < busy_until or _start_is_due(engine)
            left = _frames_left(engine, waiting or bool(console.timeline.pending()))
            if not (left or waiting):
                break
            yield render(min(piece, left or piece))
    yield render(latency)
