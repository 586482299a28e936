"""The gig scene, and the means to time it."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import rtengine
from rtengine._demo.music import demo_tracks
from rtengine._engine.stats import Load, summarise
from rtengine._platform import raise_thread_priority

RATE = 48000
_PIECE_FRAMES = RATE // 2
_MOVED = {"eq.low": -6, "eq.high": 3, "filter": 0.2}
_RACK = ("drums:kick=-12,snare=3", "envelope_eq:noise=-6,tonal_3=3")


def add_busy_deck(engine: rtengine.Engine, name: str, track: Path, more: Sequence[str] = ()) -> None:
    """A playing deck on which nothing is neutral, since neutral parts cost next to nothing."""
    engine.add_deck(name, track, [*_RACK, *more])
    engine.update({f"{name}.{control}": value for control, value in (_MOVED | {"play": 1}).items()})


def set_the_scene(engine: rtengine.Engine) -> None:
    """Two decks with drums, envelope_eq, EQ and filter, and one with smart_mix."""
    first, second = demo_tracks()
    add_busy_deck(engine, "a", first, ["smart_mix"])
    add_busy_deck(engine, "b", second)


def load_of(engine: rtengine.Engine, seconds: float, inputs: np.ndarray | None = None) -> Load:
    """The callback's own record of an offline engine's next seconds, after one to settle."""
    raise_thread_priority()  # as the audio thread has it
    for timed in (1, seconds):
        record = engine._console.core.load
        record.histogram[:] = record.blocks = record.total = record.worst = 0
        for start in range(0, round(timed * RATE), _PIECE_FRAMES):
            began = time.perf_counter()
            engine.render(_PIECE_FRAMES, None if inputs is None else inputs[:, start : start + _PIECE_FRAMES])
            time.sleep((time.perf_counter() - began) / 5)  # Linux pauses a real-time thread that never sleeps
    return summarise(record)
