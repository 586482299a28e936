"""A tremolo. Put this file's path in a rack, then edit it and save while the music plays."""

import math

from rtengine.plugin import Effect, Param, Params, Setup, State, Stereo, audio_thread

PARAMS = [
    Param("rate", 0.1, 20, 4, unit="Hz", log=True, help="Dips a second."),
    Param("depth", 0, 1, 0.5, help="How far the level dips; 1 reaches silence."),
]


class Tremolo(State):
    samplerate: float
    phase: float = 0.0  # in cycles


def setup(setup: Setup) -> Tremolo:
    return Tremolo(samplerate=setup.samplerate)


@audio_thread
def process(audio: Stereo, params: Params, state: Tremolo) -> None:
    left, right = audio
    for i in range(len(left)):
        gain = 1 - params.depth * math.sin(math.pi * state.phase) ** 2
        left[i] *= gain
        right[i] *= gain
        state.phase = (state.phase + params.rate / state.samplerate) % 1.0


EFFECT = Effect("tremolo", PARAMS, process, setup=setup, help="Makes the level pulse.")
