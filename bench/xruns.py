"""Xruns on JACK with the page open in Chromium, the queue full and Python busy, beside an empty native callback.

The two take turns in one stream, so both meet the same load and the same machine. Xruns are few and come in bursts, so
a ratio needs minutes. The longest block says whether the callback's own work could have caused one.
"""

import gc
import json
import os
import shutil
import threading
import time
from collections.abc import Iterator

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

TURNS, TURN_SECONDS = 45, 4


def _empty_block(core: Core, frames: int) -> None:
    core.clock += frames


def _churn(stop: threading.Event) -> None:
    data = [{"n": list(range(50))} for _ in range(20000)]
    while not stop.is_set():
        json.dumps(data)
        gc.collect()


def _xruns_in_turns(core: Core) -> list[int]:
    core.load.worst = 0
    kernels, counts = (core.run_block, loader.address(Entry(_empty_block, Core, int))), [0, 0]
    for turn in range(2 * TURNS):
        core.run_block, before = kernels[turn % 2], core.load.xruns
        time.sleep(TURN_SECONDS)
        counts[turn % 2] += core.load.xruns - before
    core.run_block = kernels[0]
    return counts


def rows() -> Iterator[Row]:
    stop = threading.Event()
    with JackServer(synchronous=False) as jack:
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
                ours, empty = _xruns_in_turns(engine._console.core)
                longest = engine._console.core.load.worst
                assert not jobs[-1].done()
            finally:
                stop.set()
                for job in jobs:
                    job.cancel()
    what = f"xruns in {TURNS * TURN_SECONDS} s: gig scene, page open, queue full, Python busy"
    yield what, str(ours), f"an empty callback: {empty}", f"{times(ours / empty)} as many" if empty else ""
    yield "the longest block meanwhile, over its deadline", f"{longest:.0%}", "", ""
