"""A channel strip beside pedalboard, in blocks of 128 frames.

pedalboard has no crossover. It is timed with as many second-order sections as the engine's isolator and filter have,
thirteen, and with the usual lighter strip of two shelves, a bell and a high-pass. Each stands between two gains.
"""

import time
from collections.abc import Iterator

import numpy as np
import pedalboard

import rtengine
from bench.gig import RATE, load_of
from bench.table import Row, times

SECONDS = 20
STRIPS = 8


def _ours(audio: np.ndarray, strips: int) -> float:
    with rtengine.Engine("offline", RATE, 128) as engine:
        for name in map(str, range(strips)):
            engine.add_input(name)
            moved = {"trim": -3, "eq.low": -6, "eq.mid": 2, "eq.high": 3, "filter": 0.2, "volume": 0.1}
            engine.update({f"{name}.{control}": value for control, value in moved.items()})
        return load_of(engine, SECONDS, audio).mean


def _theirs(audio: np.ndarray, sections: int) -> float:
    shelves = [pedalboard.LowShelfFilter(250, -6), pedalboard.HighShelfFilter(2500, 3)]
    bells = [pedalboard.PeakFilter(790, 0.2) for _ in range(sections - 3)]
    board = pedalboard.Pedalboard(
        [pedalboard.Gain(-3), *shelves, *bells, pedalboard.HighpassFilter(70), pedalboard.Gain(-20)]
    )
    blocks = [np.ascontiguousarray(block) for block in np.split(audio, audio.shape[1] // 128, axis=1)]
    start = time.thread_time()
    for block in blocks:
        board.process(block, RATE, 128, False)
    return (time.thread_time() - start) / SECONDS


def rows() -> Iterator[Row]:
    audio = np.random.default_rng(0).standard_normal((2, SECONDS * RATE), np.float32) / 20
    ours, block = (_ours(audio, STRIPS) - _ours(audio, 0)) / STRIPS, 128 / RATE * 1e6
    for sections in (13, 4):
        theirs = _theirs(audio, sections)
        what, peer = "a block of a channel strip, 13 sections", f"pedalboard, {sections}: {theirs * block:.1f} µs"
        yield what, f"{ours * block:.1f} µs", peer, f"{times(theirs / ours)} cheaper"
