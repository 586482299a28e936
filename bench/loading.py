"""How soon a track can play, and how much memory a long one takes, beside reading it whole with soundfile and soxr.

Each figure comes from a fresh process with an empty cache. The MP3s are 320 kbit/s at 44.1 kHz; the engine runs at
48 kHz, so they are resampled too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bench.table import Row, times

FILE_RATE, ENGINE_RATE = 44100, 48000


def music(seconds: float) -> np.ndarray:
    """Chords, a kick on each beat and a little noise, shaped (2, frames)."""
    times = np.arange(round(seconds * FILE_RATE)) / FILE_RATE
    since_beat = times % 0.5
    chord = sum(np.sin(2 * np.pi * hz * times) for hz in (220, 277, 330, 440)) * np.exp(-(times % 2))
    kick = np.sin(2 * np.pi * (50 * since_beat + 3 * (1 - np.exp(-since_beat / 0.03)))) * np.exp(-since_beat / 0.08)
    hiss = np.random.default_rng(0).standard_normal((2, len(times)))
    return (0.08 * chord + 0.4 * kick + 0.02 * hiss).astype(np.float32)


def write_mp3(path: Path, minutes: int) -> Path:
    """Twenty seconds of frames over and over, which is as hard to decode as any other MP3 of its rate."""
    import av

    with av.open(str(path), "w", options={"write_xing": "0", "id3v2_version": "0"}) as container:
        stream = container.add_stream("libmp3lame", rate=FILE_RATE, bit_rate=320_000)
        frame = av.AudioFrame.from_ndarray(music(20), format="fltp", layout="stereo")
        frame.sample_rate = FILE_RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    path.write_bytes(path.read_bytes() * (3 * minutes))
    return path


def watched(*arguments: object) -> tuple[Any, float, float]:
    """Run `python -m ARGUMENTS` with an empty cache: the JSON it prints, its peak MB with children, its CPU seconds."""
    from rtengine._folders import code_folder

    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile() as printed:
        own = {"RTENGINE_CACHE": home, "RTENGINE_DATA": home, "RTENGINE_CODE_CACHE": str(code_folder())}
        before, peak = os.times(), 0
        child = psutil.Popen([sys.executable, "-m", *map(str, arguments)], env=os.environ | own, stdout=printed)
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(part.memory_info().rss for part in (child, *child.children(recursive=True))))
            time.sleep(0.05)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, child.args)
        after = os.times()
        printed.seek(0)
        text = printed.read()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return json.loads(text) if text.startswith(b"{") else None, peak / 1e6, seconds


def _ours(path: str) -> dict[str, float]:
    import rtengine

    with rtengine.Engine(device="null", samplerate=ENGINE_RATE) as engine:
        deck = engine.add_deck("a")
        start = time.perf_counter()
        deck.load(path)
        playable = time.perf_counter()
        track = engine._console.decks[0].player.track
        assert track is not None
        while not track.tape.complete:
            time.sleep(0.01)
        whole = time.perf_counter()
        track.prefetch(0.9 * track.seconds)
        fetched = time.perf_counter()
        deck.load(path)
        again = time.perf_counter()
    return {"first": playable - start, "whole": whole - start, "jump": fetched - whole, "again": again - fetched}


def _peer(path: str) -> dict[str, float]:
    import soundfile
    import soxr

    start = time.perf_counter()
    soxr.resample(soundfile.read(path, dtype="float32")[0], FILE_RATE, ENGINE_RATE)
    return {"whole": time.perf_counter() - start}


def rows() -> Iterator[Row]:
    """Wall-clock times, and resident memory summed over all processes."""
    with tempfile.TemporaryDirectory() as folder:
        track = write_mp3(Path(folder, "track.mp3"), 5)
        watched("bench.loading", "ours", track)  # compiles, if that is needed
        ours, memory, _ = watched("bench.loading", "ours", track)
        peer = watched("bench.loading", "peer", track)[0]["whole"]
        for key, what in [("first", "playable, first load"), ("again", "playable, later loads"), ("whole", "decoded")]:
            beside = f"decoded by soundfile and soxr: {peer:.2f} s"
            yield f"a 5-minute MP3 {what}", f"{ours[key]:.2f} s", beside, f"{times(ours[key] / peer)} the time"
        yield "peak memory while the 5 minutes load, all processes", f"{memory:.0f} MB", "", ""
        ours, memory, _ = watched("bench.loading", "ours", write_mp3(Path(folder, "mix.mp3"), 120))
        yield "a 2-hour MP3 playable; decoded", f"{ours['first']:.2f} s; {ours['whole']:.0f} s", "", ""
        yield "paging in a far place of the 2 hours", f"{1000 * ours['jump']:.1f} ms", "", ""
        yield "peak memory while the 2 hours load, all processes", f"{memory:.0f} MB", "", ""


if __name__ == "__main__":
    print(json.dumps({"ours": _ours, "peer": _peer}[sys.argv[1]](sys.argv[2])))
