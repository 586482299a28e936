"""Xruns on JACK with the page open in Chromium, the queue full and Python busy, beside an empty native callback.

Xruns are few and come in bursts, so the two play at the same time, to meet the same bursts. Each has its own server,
since JACK tells every client of an xrun. The longest block is by the wall clock, pauses of the machine included.
"""

import gc
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import sync_playwright

import rtengine
from bench.gig import set_the_scene
from bench.table import Row, times
from rtengine._audio.callback import Core
from rtengine._native import loader
from rtengine._native.entry import Entry
from rtengine._queue.queue import Priority, shared_queue
from tests.support import JackServer, wait_until

ROUNDS, ROUND_SECONDS = 3, 60  # a round is shorter than the tracks


def _empty_block(core: Core, frames: int) -> None:
    core.clock += frames


def _churn(stop: threading.Event) -> None:
    data = [{"n": list(range(50))} for _ in range(20000)]
    while not stop.is_set():
        json.dumps(data)
        gc.collect()


def _play_nothing() -> None:
    """The peer. It answers each line of standard input with its count of xruns."""
    with rtengine.Engine("system") as engine:
        core = engine._console.core
        core.run_block = loader.address(Entry(_empty_block, Core, int))
        for _ in sys.stdin:
            print(core.load.xruns, flush=True)


@contextmanager
def _peer() -> Iterator[Callable[[], int]]:
    command, pipes = [sys.executable, "-m", "bench.xruns"], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        JackServer(synchronous=False, suffix="-peer") as jack,
        subprocess.Popen(command, env=jack.env, text=True, **pipes) as process,
    ):

        def xruns() -> int:
            print(file=process.stdin, flush=True)
            return int(process.stdout.readline())

        xruns()  # it has started
        yield xruns


def rows() -> Iterator[Row]:
    stop = threading.Event()
    with _peer() as peer_xruns, JackServer(synchronous=False) as jack:
        os.environ.update(jack.env)
        with rtengine.Engine("system") as engine, sync_playwright() as playwright:
            set_the_scene(engine)
            racks = [deck.effects for deck in engine.channels.values()]
            wait_until(lambda: all(rack[0].status()["state"] == "ready" for rack in racks), "drums", 300)
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            browser.new_page(viewport={"width": 1440, "height": 900}).goto(engine.serve_page(0))
            matrix = np.random.default_rng(0).random((1500, 1500))
            jobs = [shared_queue().submit(np.linalg.eigvals, matrix, priority=Priority.BATCH) for _ in range(1000)]
            threading.Thread(target=_churn, args=[stop]).start()
            try:
                load = engine._console.core.load
                load.worst, before = 0, (load.xruns, peer_xruns())
                for _ in range(ROUNDS):
                    engine.update({"a.position": 0, "b.position": 0, "a.play": 1, "b.play": 1})
                    time.sleep(ROUND_SECONDS)
                    assert engine["a.play"] and engine["b.play"]
                ours, empty, longest = load.xruns - before[0], peer_xruns() - before[1], load.worst
                assert not jobs[-1].done()
            finally:
                stop.set()
                for job in jobs:
                    job.cancel()
    what = f"xruns in {ROUNDS * ROUND_SECONDS} s: gig scene, page open, queue full, Python busy"
    yield what, str(ours), f"an empty callback: {empty}", f"{times(ours / empty)} as many" if empty else ""
    yield "the longest block meanwhile, over its deadline", f"{longest:.0%}", "", ""


if __name__ == "__main__":
    _play_nothing()
