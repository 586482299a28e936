"""Small effects whose results can be worked out by hand, for the tests of renders and of `process`."""

import os
import time
from pathlib import Path

import numpy as np

from rtengine.plugin import Effect, Floats2, Option, Param, State, audio_thread, zeros

DELAY = 300


def _pieces(track, size=10_007):
    return [(start, min(start + size, track.frames)) for start in range(0, track.frames, size)]


def _count(job):
    """Note the run in the file `tally`, and hold it up for as long as the file `gate` is missing."""
    if tally := job.settings["tally"]:
        with open(tally, "a") as file:
            file.write(f"{os.getpid()}\n")
    job.progress(0.5)
    while job.settings["gate"] and not Path(job.settings["gate"]).exists():
        time.sleep(0.01)


def runs(tally):
    return [int(line) for line in tally.read_text().split()] if tally.exists() else []


def _render_stem(job):
    _count(job)
    layer = job.layer("stem", offset=-1)
    for start, stop in _pieces(job.track):
        layer.add(start, job.settings["share"] * job.track.read(start, stop))
    return {"frames": job.track.frames, "headroom_db": np.float32(1.5)}


def _render_square(job):
    _count(job)
    layer = job.layer(offset=1)
    for start, stop in _pieces(job.track):
        audio = job.track.read(start, stop)
        layer.add(start, audio**2)
        layer.add(start, -audio)
    return {}


def _render_broken(job):
    return {"ratio": 1 / len(job.settings)}


_WATCH = (Option("tally"), Option("gate"))
STEM = Effect(
    "stem",
    (Param("stem", -60, 12, unit="dB"), Param("share", default=0.5, rebuild=True), *_WATCH),
    render=_render_stem,
    help="Treats `share` of the track as a stem with a fader.",
)
SQUARE = Effect("square", _WATCH, render=_render_square, help="Replaces each sample by its square.")
BROKEN = Effect("broken", render=_render_broken)


class Line(State):
    past: Floats2
    place: int = 0


@audio_thread
def _late(audio, params, state):
    for i in range(len(audio[0])):
        for channel in range(2):
            sample = audio[channel][i]
            audio[channel][i] = params.gain * state.past[channel, state.place]
            state.past[channel, state.place] = sample
        state.place = (state.place + 1) % DELAY


@audio_thread
def _subtract(audio, side, params, state):
    for channel in range(2):
        for i in range(len(audio[0])):
            audio[channel][i] -= side[channel][i]


LATE = Effect("late", (Param("gain", 0, 4, 1),), _late, setup=lambda _: Line(past=zeros((2, DELAY))), latency=DELAY)
SUBTRACT = Effect("subtract", (), _subtract, sidechain=True)


def as_script(folder, name):
    """One of these effects as a .py plugin, for the command line."""
    path = folder / f"{name.lower()}.py"
    root = str(Path(__file__).parents[2])
    path.write_text(f"import sys\nsys.path.append({root!r})\nfrom tests.media.effects import {name} as EFFECT\n")
    return path
