"""How soon the commands answer, and how much memory a full set takes."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import soundfile

from bench.gig import RATE
from bench.table import Row
from rtengine._demo.music import demo_tracks
from tests.support import RTENGINE, JackServer

REPEATS = 5
WATCH_SECONDS = 75


def _seconds_to_exit(*words: str) -> float:
    start = time.perf_counter()
    subprocess.run([*RTENGINE, *words], check=True, capture_output=True)
    return time.perf_counter() - start


def _seconds_to_sound(environment: dict[str, str], *words: object) -> float:
    """Until the stream has started, with a track playing."""
    start, command = time.perf_counter(), [*RTENGINE, *map(str, words), "--no-browser"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr or () if "playing on" in line)
        took = time.perf_counter() - start
        process.terminate()
        process.communicate()
    return took


def _megabytes(process: psutil.Process) -> float:
    """Pages that processes share count once."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.uss)
    return total / 1e6


def _memory(environment: dict[str, str], tracks: list[Path]) -> tuple[float, float]:
    playing = [f"--set={deck}.play=1" for deck in "abcd"]
    command = [*RTENGINE, "play", *map(str, tracks), *playing, "--no-browser", "--seconds", str(WATCH_SECONDS)]
    readings = []
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                readings.append(_megabytes(psutil.Process(process.pid)))
            time.sleep(0.2)
    assert process.returncode == 0
    return max(readings), readings[-15]


def rows() -> Iterator[Row]:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    for words in (["--help"], ["effects"]):
        took = statistics.median(_seconds_to_exit(*words) for _ in range(REPEATS))
        yield f"`rtengine {words[0]}`", f"{took:.2f} s", "", ""
    with JackServer(synchronous=False) as jack, tempfile.TemporaryDirectory() as folder:
        tracks = [Path(folder) / f"{number}.flac" for number in range(4)]
        for number, track in enumerate(tracks):
            audio = soundfile.read(demo_tracks()[number % 2])[0] * (1 - number / 10)
            soundfile.write(track, np.tile(audio, (4, 1))[: 300 * RATE], RATE)
        fresh = jack.env | {"RTENGINE_CODE_CACHE": os.path.join(folder, "code")}
        yield "launch to sound, first run: `play`", f"{_seconds_to_sound(fresh, 'play', *tracks[:2]):.1f} s", "", ""
        for words in (["demo"], ["play", *tracks[:2]]):
            took = statistics.median(_seconds_to_sound(fresh, *words) for _ in range(REPEATS))
            yield f"launch to sound, once compiled: `{words[0]}`", f"{took:.2f} s", "", ""
        peak, settled = _memory(fresh, tracks)
    what = "memory of all processes, four 5-minute tracks: peak while analysing, afterwards"
    yield what, f"{peak:.0f}, {settled:.0f} MB", "", ""
