"""One channel gives way to another, by losing only the partials that beat against it."""

from typing import Any

import numpy as np

from rtengine.plugin import (
    Effect,
    Floats,
    Floats2,
    Param,
    Params,
    Setup,
    State,
    Stft,
    analyse,
    analyse_side,
    apply_gain,
    audio_thread,
    make_stft,
    spectral,
    zeros,
)

from ._roughness import Partials, locate, make_field, make_partials, roughness_at, track

__all__ = ["EFFECT"]

_f = np.float32
_HZ = np.geomspace(30, 8000, 192)


class Mixer(State):
    stft: Stft
    own: Partials
    side: Partials
    field: Floats2
    roughness: Floats
    gain: Floats


def setup(setup: Setup) -> Mixer:
    stft = make_stft(setup, 4096, 1024, 256)
    own, side = (make_partials(stft, setup.samplerate) for _ in range(2))
    gain = zeros(stft.bins)
    gain[:] = 1
    return Mixer(stft=stft, own=own, side=side, field=make_field(), roughness=zeros(len(own.place)), gain=gain)


@audio_thread
def frame(stft: Stft, params: Params, state: Mixer) -> None:
    if params.depth == 0:
        return
    analyse(stft)
    analyse_side(stft)
    track(state.own, 0, stft.left)
    track(state.own, 1, stft.right)
    locate(state.own, 2)
    track(state.side, 0, stft.side)
    locate(state.side, 1)
    roughness_at(state.own, state.side, state.field, state.roughness)
    for k in range(len(state.roughness)):
        ratio = state.roughness[k] / (_f(20) * state.own.magnitude[k] + _f(1e-12))
        state.gain[k] += _f(0.25) * (1 - params.depth * 0.9 * ratio / (1 + ratio) - state.gain[k])
    apply_gain(stft, state.gain)


def display(state: Mixer) -> dict[str, Any]:
    hz = np.arange(len(state.roughness)) * state.own.bin_hz
    own, side, gain = state.own.magnitude, state.side.magnitude, state.gain[: len(hz)]
    curves = {"own": own, "side": side, "mask": gain}
    scale = float(own.sum() * side.sum()) / 20 + 1e-20
    return {
        "hz": _HZ,
        **{name: 20 * np.log10(np.maximum(np.interp(_HZ, hz, curve), 1e-6)) for name, curve in curves.items()},
        "dissonance_before": float(own @ state.roughness) / scale,
        "dissonance_after": float((own * gain) @ state.roughness) / scale,
        "loss_db": float(10 * np.log10((own @ own + 1e-20) / ((own * gain) @ (own * gain) + 1e-20))),
    }


EFFECT = Effect(
    "smart_mix",
    (Param("depth", 0, 1, 1, help="How far the clashing partials are turned down."),),
    spectral(frame, sidechain=True),
    help="Gives way to another channel, by removing only the partials that beat against it.",
    setup=setup,
    latency=1024,
    sidechain=True,
    display=display,
)
