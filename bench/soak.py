"""`python -m bench.soak [HOURS]`: hours of the storm, rendered. It fails on a click, a fault or memory that grows."""

import gc
import os
import statistics
import sys
import tempfile

import psutil

from rtengine._folders import code_folder
from rtengine._platform import return_free_memory
from rtengine._surfaces.session.model import STANDARD_RACK
from tests.storm import Storm, make_tracks
from tests.support import offline

ROUNDS = 36
LONGEST_REST_FRAMES = 600_000  # between two actions: nearer to a set than the tests' storm
MOST_GROWTH_MB = 15  # from the second quarter of the run to the last


def _settle(storm: Storm) -> None:
    """Put the same tracks and racks back before each reading, so that memory differs only by what has leaked."""
    engine = storm.engine
    for bus in (engine.master, engine.send):
        bus.effects.clear()
    for name, track in zip(storm.decks, storm.tracks):
        engine.channels[name].effects[:] = STANDARD_RACK
        engine.channels[name].load(track, force=True)
    engine.render(2 * engine.samplerate)
    gc.collect()
    return_free_memory()


def main(hours: float) -> int:
    readings = []
    with tempfile.TemporaryDirectory(prefix="rtengine-soak-") as home:
        os.environ.update(RTENGINE_CODE_CACHE=str(code_folder()), RTENGINE_CACHE=f"{home}/cache", RTENGINE_DATA=home)
        with offline() as engine:
            storm = Storm(engine, make_tracks(home, 45), seed=6, decks="ab")
            for _ in range(ROUNDS):
                click, audible = storm.run(3600 * hours / ROUNDS, LONGEST_REST_FRAMES)
                _settle(storm)
                readings.append(psutil.Process().memory_info().rss / 1e6)
                sound = f"worst click {click:.0f} dB, {audible:.0%} audible"
                print(f"{engine.seconds / 3600:.2f} h: {readings[-1]:.0f} MB, {sound}", flush=True)
    quarter = ROUNDS // 4
    growth = statistics.median(readings[-quarter:]) - statistics.median(readings[quarter : 2 * quarter])
    print(f"memory grew by {growth:.0f} MB; the limit is {MOST_GROWTH_MB}")
    return growth > MOST_GROWTH_MB


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 6))
