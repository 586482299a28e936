"""Plays a track to the live effect, to see what it would find. Worker process."""

from collections.abc import Iterator

import numpy as np

from rtengine.plugin import Params, Setup, Track

from ._live import process
from ._live_control import LEARNER, set_up
from ._live_state import LOG_LENGTH, Live
from ._sounds import NAMES
from ._spectra import Array


def rehearse(track: Track, params: Params, state: Live) -> Iterator[Array]:
    """The output, a piece at a time, with the learner's rounds timed as in a render."""
    step, every = round(LEARNER.delay_seconds * track.samplerate), round(LEARNER.every_seconds / LEARNER.delay_seconds)
    lessons = None
    for turn, start in enumerate(range(0, track.frames + state.timing.delay, step), 1):
        audio = np.array(track.read(start, start + step)[[0, min(1, track.channels - 1)]], np.float32, order="C")
        process((audio[0], audio[1]), params, state)
        yield audio
        if lessons:
            LEARNER.adopt(state, lessons)
        heard = None if turn % every else LEARNER.collect(state)
        lessons = heard and LEARNER.learn(heard)


def live_hit_times(track: Track, params: Params) -> dict[str, list[float]]:
    """Each drum's hits in seconds."""
    state = set_up(Setup(track.samplerate))
    attacks: list[dict[int, int]] = [{}, {}]
    for _ in rehearse(track, params, state):
        for lane, known in zip(state.lanes, attacks):
            known |= {n: int(lane.log[n % LOG_LENGTH]) for n in range(max(len(known) - 1, 0), lane.count)}
    return {
        name: [round(at / track.samplerate, 4) for at in known.values() if at < track.frames]
        for name, known in zip(NAMES, attacks)
    }
