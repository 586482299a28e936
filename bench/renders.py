"""How `process` scales with length, and what a full render queue does to the callback.

`python -m bench.renders SPEC...` measures the scaling of other effects, which for a whole-track one takes minutes.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from bench.loading import watched, write_mp3
from bench.table import HEAD, Row, line, times

EFFECT = "envelope_eq:noise=-6"
ROUNDS, ROUND_SECONDS = 4, 4.0


def scaling(effect: str) -> Iterator[Row]:
    """CPU time and peak memory of the whole command, from MP3 to WAV."""
    with tempfile.TemporaryDirectory() as folder:
        figures = []
        for minutes in (1, 5, 50):  # the first only compiles
            source = write_mp3(Path(folder, "in.mp3"), minutes)
            figures.append(watched("rtengine", "process", source, "-o", Path(folder, "out.wav"), "--fx", effect))
    (_, short_mb, short), (_, long_mb, long) = figures[1:]
    what, beside = f"`process --fx {effect}` on 50 minutes", f"5 minutes: {short:.1f} s, {short_mb:.0f} MB"
    yield what, f"{long:.0f} s, {long_mb:.0f} MB", beside, f"{times(long / short)}, {times(long_mb / short_mb)}"


def _play(device: str, track: Path) -> dict[str, list[int]]:
    """[xruns, blocks] with the queue idle and full, in turns, so that both meet the same machine."""
    import rtengine
    from rtengine._engine.offline.files import Treatment, process_file
    from rtengine._queue.queue import Priority, shared_queue

    totals = {"idle": [0, 0], "full": [0, 0]}
    with rtengine.Engine(device=device, samplerate=48000, blocksize=128) as engine:
        for name in "ab":
            engine.add_deck(name, track, effects=[EFFECT])
            engine[f"{name}.play"] = 1
        while any(deck.player.analysis is None for deck in engine._console.decks):
            time.sleep(0.1)
        for kind in ("idle", "full") * ROUNDS:
            priorities = [*Priority] * 4 if kind == "full" else []
            work = (process_file, track, track.with_suffix(".wav"), Treatment((EFFECT,)))
            jobs = [shared_queue().submit(*work, priority=priority) for priority in priorities]
            before = engine.stats()
            time.sleep(ROUND_SECONDS)
            after = engine.stats()
            assert not jobs or not all(job.done() for job in jobs), "the queue ran dry"
            totals[kind][0] += after.xruns - before.xruns
            totals[kind][1] += after.blocks - before.blocks
            for job in jobs:
                job.cancel()
            time.sleep(1.5 if jobs else 0)
    return totals


def xruns() -> Iterator[Row]:
    """On a JACK dummy server that does not wait for its clients, or without JACK on the null device."""
    from tests.support import JackServer

    with tempfile.TemporaryDirectory() as folder:

        def play(device: str, environment: dict[str, str]) -> dict[str, list[int]]:
            command = [sys.executable, "-m", "bench.renders", "--play", device, write_mp3(Path(folder, "a.mp3"), 5)]
            return json.loads(subprocess.check_output(command, env={**environment, "RTENGINE_DATA": folder}))

        if jack := shutil.which("jackd"):
            with JackServer(synchronous=False) as server:
                totals = play("system", server.env)
        else:
            totals = play("null", dict(os.environ))
    full, idle = ("{} in {} blocks".format(*totals[kind]) for kind in ("full", "idle"))
    yield f"xruns of two decks on {'JACK' if jack else 'the null device'}, queue full", full, f"idle: {idle}", ""


def rows() -> Iterator[Row]:
    """Both measures."""
    yield from scaling(EFFECT)
    yield from xruns()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--play"]:
        print(json.dumps(_play(sys.argv[2], Path(sys.argv[3]))))
    else:
        print(HEAD, flush=True)
        for spec in sys.argv[1:]:
            print(*map(line, scaling(spec)), flush=True)
