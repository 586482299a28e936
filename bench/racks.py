"""A pedalboard chain in a rack, beside the same chain in a plain sounddevice callback, on a JACK dummy server.

Each contestant plays in a process of its own, idle and then with a Python thread that serialises JSON and collects
garbage. A block is lost if the wall clock called for it and no callback made it, or if the rack was late for it.
The machine's speed drifts by more than the overhead, so the idle runs take turns, and a cost is the rounds' median.
"""

import gc
import json
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard
import psutil

import rtengine
from bench.table import Row, times
from rtengine._audio.clock import Load, make_load
from rtengine._devices import portaudio
from rtengine._native import loader
from rtengine._native.entry import Entry
from tests.support import JackServer, noise

RATE, BLOCK = 48000, 128
BUSY_SECONDS = 8.0
IDLE_SECONDS, ROUNDS = 3.0, 5

Counter = Callable[[], int]


def chain() -> pedalboard.Pedalboard:
    return pedalboard.Pedalboard([pedalboard.Compressor(-20, 4), pedalboard.HighpassFilter(80), pedalboard.Reverb()])


def _count(inputs: int, outputs: int, frames: int, time_info: int, status: int, load: Load) -> int:
    load.blocks += 1
    return 0


@contextmanager
def empty() -> Iterator[Counter]:
    """A compiled callback that only counts."""
    load, callback = make_load(), loader.address(Entry(_count, int, int, int, int, int, Load, c_abi=True))
    stream = portaudio.open_stream(portaudio.find_output("system"), 2, 2, RATE, BLOCK, callback, load)
    yield lambda: load.blocks
    portaudio.close_stream(stream)


@contextmanager
def plain() -> Iterator[Counter]:
    """The loop that pedalboard's users write."""
    import sounddevice

    board, blocks = chain(), 0

    def callback(inputs: Any, outputs: Any, *_: object) -> None:
        nonlocal blocks
        outputs[:] = board(inputs, RATE, reset=False)
        blocks += 1

    with sounddevice.Stream(RATE, BLOCK, "system", 2, "float32", "low", callback=callback):
        yield lambda: blocks


@contextmanager
def engine(effects: Any = ()) -> Iterator[Counter]:
    """A live input with these effects."""
    with rtengine.Engine("system", RATE, BLOCK) as running:
        running.add_input("a", effects=effects)

        def delivered() -> int:
            return running._console.core.load.blocks - sum(
                slot.lane.port.late_blocks for slot in running.channels["a"].effects[:1]
            )

        yield delivered
        if running._console.host.rack_blocks != 2:
            sys.exit("the machine is so busy that the rack took a longer round trip; run this again")


CONTESTANTS = {"empty": empty, "plain": plain, "bare": engine, "rack": lambda: engine(chain())}


def _keep_python_busy(stop: threading.Event) -> None:
    records = [{"number": number, "tags": [number, str(number)]} for number in range(100_000)]
    while not stop.is_set():
        json.dumps(records)
        gc.collect()


def _processor_seconds() -> float:
    """Of this process and its children. Linux has a finer count for those than the 10 ms ticks that psutil reads."""
    children = psutil.Process().children()
    if sys.platform == "linux":
        threads = [path for child in children for path in Path(f"/proc/{child.pid}/task").glob("*/schedstat")]
        if threads:
            return time.process_time() + sum(int(path.read_text().split()[0]) for path in threads) / 1e9
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)


def _watch(delivered: Counter, duration: float) -> dict[str, float]:
    used, blocks, started = _processor_seconds(), delivered(), time.monotonic()
    time.sleep(duration)
    blocks, seconds = delivered() - blocks, time.monotonic() - started
    due = seconds * RATE / BLOCK
    return {"lost": max(0.0, 1 - blocks / due), "core": (_processor_seconds() - used) / seconds}


def _compete(name: str, load: str) -> dict[str, float]:
    with CONTESTANTS[name]() as delivered:
        time.sleep(0.5)
        if load == "idle":
            return _watch(delivered, IDLE_SECONDS)
        stop = threading.Event()
        worker = threading.Thread(target=_keep_python_busy, args=[stop])
        worker.start()
        result = _watch(delivered, BUSY_SECONDS)
        stop.set()
        worker.join()
    return result


def _run(jack: JackServer, name: str, load: str) -> dict[str, float]:
    command = [sys.executable, "-m", "bench.racks", name, load]
    return dict(json.loads(subprocess.run(command, env=jack.env, stdout=subprocess.PIPE, check=True).stdout))


def _added_latency() -> float:
    """In blocks, from where a click comes out."""
    arrivals = []
    for effects in ([], chain()):
        with rtengine.Engine("offline", RATE, BLOCK) as offline:
            offline.add_input("a", effects=effects)
            arrivals.append(np.abs(offline.render(2048, 0.05 * np.eye(1, 2048).repeat(2, 0))[0]).argmax())
    return float(arrivals[1] - arrivals[0]) / BLOCK


def _chain_alone() -> float:
    """The share of a core that the chain's arithmetic takes, in one call over a long array."""
    audio, board, started = noise(20), chain(), time.process_time()
    board(audio, RATE)
    return (time.process_time() - started) / 20


def rows() -> Iterator[Row]:
    yield "rack: added latency", f"{_added_latency():g} blocks", "", ""
    with JackServer(RATE, BLOCK, synchronous=False) as jack:
        idle = [{name: _run(jack, name, "idle") for name in CONTESTANTS} for _ in range(ROUNDS)]
        busy = [{name: _run(jack, name, "busy") for name in ("empty", "plain", "rack")}]
    for rounds, label in ((idle, "idle"), (busy, "Python busy")):
        for peer, title in (("plain", "pedalboard in a Python callback"), ("empty", "empty native callback")):
            ours, theirs = (statistics.mean(turn[name]["lost"] for turn in rounds) for name in ("rack", peer))
            ratio = times(ours / theirs) if theirs else ""
            yield f"rack: lost blocks, {label}", f"{ours:.3%}", f"{theirs:.3%} ({title})", ratio
    ours, theirs = (
        statistics.median(turn[name]["core"] - turn[without]["core"] for turn in idle)
        for name, without in (("rack", "bare"), ("plain", "empty"))
    )
    peer = f"{theirs:.1%} (pedalboard in a Python callback)"
    yield "rack: share of a core for the chain, both processes", f"{ours:.1%}", peer, times(ours / theirs)
    yield "rack: of that, overhead beyond the Python callback", f"{ours - theirs:.1%}", "", ""
    alone = _chain_alone()
    peer = f"{theirs - alone:.1%} (pedalboard in a Python callback)"
    yield "rack: of that, overhead beyond the chain's arithmetic", f"{ours - alone:.1%}", peer, ""


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(_compete(*sys.argv[1:])))
    else:
        for row in rows():
            print(*row, sep=" | ")
