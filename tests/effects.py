"""Small effects whose results are easy to predict."""

import numpy as np

from rtengine.plugin import Effect, Floats2, Param, State, db_to_gain, zeros


def _gain(audio, params, state):
    for samples in audio:
        for i in range(len(samples)):
            samples[i] *= db_to_gain(params.level)


class Line(State):
    past: Floats2
    place: int = 0


def _delay(audio, params, line):
    for i in range(len(audio[0])):
        for channel in range(2):
            old = line.past[channel, line.place]
            line.past[channel, line.place] = audio[channel][i] + params.feedback * old
            audio[channel][i] = old
        line.place = (line.place + 1) % line.past.shape[1]


def _eavesdrop(audio, side, params, state):
    for channel in range(2):
        for i in range(len(audio[0])):
            audio[channel][i] -= side[channel][i]


def _fragile(audio, params, state):
    if params.fault == 1:
        audio[0][0] = np.nan
    elif params.fault == 2:
        audio[1][0] = 1e9
    elif params.fault == 3:
        raise ValueError("broken")


def _line(frames):
    return lambda _: Line(past=zeros((2, frames)))


GAIN = Effect("gain", [Param("level", -60, 12, unit="dB")], _gain)
LATE = Effect("late", [Param("feedback")], _delay, setup=_line(700), latency=700)
ECHO = Effect("echo", [Param("feedback", 0, 1, 0.5)], _delay, setup=_line(4800), tail_seconds=1)
SUBTRACT = Effect("subtract", [], _eavesdrop, sidechain=True)
FRAGILE = Effect("fragile", [Param.choice("fault", ("none", "nan", "blast", "raise"))], _fragile)
