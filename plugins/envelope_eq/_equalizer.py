"""The equalizer's state, and what it does with each frame. Audio thread, but for `setup` and `latency`."""

import numpy as np

from rtengine.plugin import (
    Doubles,
    Floats,
    Params,
    Setup,
    State,
    Stft,
    analyse,
    apply_gain,
    audio_thread,
    make_stft,
    zeros,
)

from ._cells import Cells, centres, make_cells, pool, spread
from ._envelopes import Envelopes, estimate, make_envelopes, refine, share_by_position
from ._sliders import Sliders, blend, make_sliders, read_sliders

MODES = ("paper",)


class Equalizer(State):
    stft: Stft
    hz: Doubles
    cells: Cells
    envelopes: Envelopes
    sliders: Sliders
    share: Floats
    gain: Floats
    bin_gain: Floats


def latency(setup: Setup) -> int:
    return 1024


def setup(setup: Setup) -> Equalizer:
    stft = make_stft(setup, 2048, 1024, 256)
    edges = np.arange(stft.bins + 1)
    hz = centres(edges) * setup.samplerate / stft.size
    return Equalizer(
        stft=stft,
        hz=hz,
        cells=make_cells(edges, stft.bins),
        envelopes=make_envelopes(hz),
        sliders=make_sliders(hz),
        share=zeros(len(hz)),
        gain=zeros(len(hz)),
        bin_gain=zeros(stft.bins),
    )


@audio_thread
def frame(stft: Stft, params: Params, state: Equalizer) -> None:
    moved = read_sliders(state.sliders, params)
    analyse(stft)
    pool(state.cells, stft.power)
    estimate(state.envelopes, state.cells.magnitude)
    refine(state.envelopes, state.cells.magnitude)
    share_by_position(state.envelopes, state.cells.magnitude, state.share)
    blend(state.sliders, state.share, state.gain)
    if moved:
        spread(state.cells, state.gain, state.bin_gain)
        apply_gain(stft, state.bin_gain)
