"""The cost of a 128-frame block for each live effect, over that of a bare channel."""

from collections.abc import Iterator

import numpy as np

import rtengine
from bench.gig import RATE, load_of
from bench.table import Row
from rtengine._demo.music import demo_tracks
from rtengine.plugin import read_audio

SECONDS = 20
BLOCK_MICROSECONDS = 128 / RATE * 1e6
EFFECTS = ("envelope_eq:noise=-6", "smart_mix", "drums:kick=-12")


def rows() -> Iterator[Row]:
    inputs = np.concatenate([read_audio(track)[0] for track in demo_tracks()]) / 2
    bare = 0.0
    for effects in ((), *([effect] for effect in EFFECTS)):
        with rtengine.Engine("offline", RATE, 128) as engine:
            engine.add_input("b", [3, 4])
            engine.add_input("a", [1, 2], effects)
            load = load_of(engine, SECONDS, inputs)
        name = f"`{effects[0].partition(':')[0]}` on a live input" if effects else "two bare live inputs and the master"
        mean, rare, worst = (BLOCK_MICROSECONDS * (share - bare) for share in (load.mean, load.p999, load.max))
        yield f"a block of {name}: mean, 99.9th percentile, worst", f"{mean:.1f}, {rare:.0f}, {worst:.0f} µs", "", ""
        bare = bare or load.mean
