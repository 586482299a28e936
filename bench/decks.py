"""What decks cost: four with no effects in each way of playing, and the block in which a deck jumps."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

import rtengine
from bench.keylock import RATE, piece
from bench.table import Row, times
from rtengine._audio.clock import BINS_PER_OCTAVE, LOWEST_OCTAVE

BLOCK = 128
JUMPS = 400  # one in every five blocks: so many that the slowest fifth are jumps even on a busy machine
WAYS = {
    "at the recorded speed": {},
    "at +8%": {"rate": 1.08},
    "at +8% with keylock": {"rate": 1.08, "keylock": 1},
    "at +8% with keylock and a key shift": {"rate": 1.08, "keylock": 1, "key": 2},
}
STANDARD_RACK = ("envelope_eq:noise=-6", "smart_mix")


def _engine(track: Path, racks: Sequence[Sequence[str]], values: dict[str, float]) -> rtengine.Engine:
    engine = rtengine.Engine("offline", RATE, BLOCK)
    for number, (name, rack) in enumerate(zip("abcd", racks)):
        engine.add_deck(name, track, rack)
        engine.update({f"{name}.{key}": value for key, value in {"position": 0.3 * number, "volume": 0.2}.items()})
        engine.update({f"{name}.{key}": value for key, value in {**values, "play": 1}.items()})
    engine.render(RATE // BLOCK * BLOCK)
    return engine


def _loads(engine: rtengine.Engine, blocks: int) -> NDArray[np.float64]:
    """The next blocks' times over their duration, from the lowest to the highest."""
    histogram = engine._console.core.load.histogram
    histogram[:] = 0
    engine.render(blocks * BLOCK)
    return np.repeat(2 ** ((np.arange(len(histogram)) + 0.5) / BINS_PER_OCTAVE + LOWEST_OCTAVE), histogram)


def rows() -> Iterator[Row]:
    """Shares of a block's duration, at 48 kHz and 128 frames. Means leave out the slowest 1%, when the CPU was away."""
    with tempfile.TemporaryDirectory() as folder:
        track = Path(folder, "track.wav")
        soundfile.write(track, piece(1, drums=True, chords=True).T, RATE, "FLOAT")
        for way, values in WAYS.items():
            with _engine(track, [()] * 4, values) as engine:
                yield f"four bare decks {way}", f"{_loads(engine, 4000)[:-40].mean():.2%}", "", ""
        for way in ("at the recorded speed", "at +8% with keylock"):
            with _engine(track, [STANDARD_RACK[:1], STANDARD_RACK], WAYS[way]) as engine:
                other = _loads(engine, 2000)[:-20].mean()
                with engine._console.editing():
                    for number in range(JUMPS):
                        engine.at(engine.seconds + number * 5 * BLOCK / RATE, {"b.position": 1 + number % 7 * 1.1})
                jump = np.median(_loads(engine, 5 * JUMPS)[-JUMPS:])
            what = f"the block in which a deck with `envelope_eq` and `smart_mix` jumps, {way}"
            yield what, f"{jump:.1%}", f"other blocks: {other:.1%}", times(jump / other)
