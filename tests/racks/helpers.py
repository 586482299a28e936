"""What the rack tests share."""

import os
from pathlib import Path

import numpy as np
import psutil
import pytest

from rtengine import Engine
from rtengine._racks.catalog import installed_plugins

RATE = 48000


def zam(name):
    """The path of one of Debian's zam-plugins. Without them a test is skipped, except in CI."""
    for path in installed_plugins():
        if path.stem == name:
            return str(path)
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is missing; install zam-plugins")


def offline(effects, blocksize=128, **options):
    """An engine whose live input `a` has these effects, with the limiter off."""
    engine = Engine("offline", RATE, blocksize, **options)
    try:
        engine.add_input("a", effects=effects)
    except BaseException:
        engine.close()
        raise
    engine["master.limiter"] = 0
    return engine


def latency(engine, channel="a"):
    return engine.stats().latency_samples[channel]


def play(engine, audio, changes=None):
    """The output for `audio`, in time with it. `changes` maps a frame to a function to call there."""
    late = latency(engine)
    padded, pieces, done = np.pad(audio, ((0, 0), (0, late))), [], 0
    for frame, change in [*sorted((changes or {}).items()), (padded.shape[1], lambda: None)]:
        pieces.append(engine.render(frame - done, padded[:, done:frame]))
        change()
        done = frame
    return np.hstack(pieces)[:, late:]


def notices(engine):
    return [notice.text for notice in engine._console.host.notices]


def rack_processes(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        try:
            if any("racks" in Path(word).name for word in child.cmdline()):
                found.append(child)
        except psutil.Error:
            continue
    return found
