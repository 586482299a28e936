"""The equalizer's state, and what it does with each frame. Audio thread, but for `setup` and `latency`."""

import math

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

from ._cells import NOMINAL_BIN_HZ, Cells, centres, make_cells, pool, pooled_edges, single_edges, spread
from ._cues import FRAME_SECONDS, Cues, gather_cues, make_cues
from ._envelopes import Envelopes, estimate, make_envelopes, refine, share_by_position
from ._network import OUTPUTS, Network, make_network, share_by_network
from ._sliders import Sliders, blend, make_sliders, read_sliders

MODES = (*OUTPUTS, "paper")
MAX_LATENCY = 1024

_WAKEFUL_FRAMES = round(2 / FRAME_SECONDS)  # a slider that only passes through 0 dB must not wipe the memory
_GLANCE_FRAMES = 8  # asleep, it looks at one frame in this many, for the display


class Equalizer(State):
    """`hz` is each cell's frequency. `asleep_in` counts the frames down, once every slider is at 0 dB.

    Above 48 kHz the latency's limit makes a hop shorter than a frame, and the gains hold for `hops_per_frame`.
    """

    stft: Stft
    hz: Doubles
    by_paper: bool
    cells: Cells
    envelopes: Envelopes
    cues: Cues
    network: Network
    sliders: Sliders
    share: Floats
    gain: Floats
    bin_gain: Floats
    hops_per_frame: int
    hops: int = 0
    asleep_in: int = 0


def _window_samples(samplerate: int) -> int:
    return 2 ** max(round(math.log2(samplerate / NOMINAL_BIN_HZ)), 7)


def latency(setup: Setup) -> int:
    """Half the window, within the limit."""
    return min(_window_samples(setup.samplerate) // 2, MAX_LATENCY)


def setup(setup: Setup) -> Equalizer:
    """The paper's rule judges every bin. The network knows its cells by number, and takes them as NOMINAL_BIN_HZ."""
    size, mode = _window_samples(setup.samplerate), setup.settings["mode"]
    stft, by_paper = make_stft(setup, size, latency(setup), latency(setup) // 4), mode == "paper"
    edges = single_edges(stft.bins) if by_paper else pooled_edges()
    hz = centres(edges) * setup.samplerate / size
    return Equalizer(
        stft=stft,
        hz=hz,
        by_paper=by_paper,
        cells=make_cells(edges, stft.bins),
        envelopes=make_envelopes(hz if by_paper else centres(edges) * NOMINAL_BIN_HZ),
        cues=make_cues(),
        network=make_network(0 if by_paper else OUTPUTS.index(mode)),
        sliders=make_sliders(hz),
        share=zeros(len(hz)),
        gain=zeros(len(hz)),
        bin_gain=zeros(stft.bins),
        hops_per_frame=size // 8 // stft.hop,
    )


@audio_thread
def judge(stft: Stft, state: Equalizer) -> None:
    """Set each cell's tonal `share` in the frame that was just analysed."""
    magnitude, envelopes = state.cells.magnitude, state.envelopes
    sounding = pool(state.cells, stft.power)
    estimate(envelopes, magnitude)
    if state.by_paper:
        refine(envelopes, magnitude)
    if state.by_paper or state.asleep_in == 0 or not sounding:
        share_by_position(envelopes, magnitude, state.share)
        state.cues.age = 0
    else:
        gather_cues(state.cues, stft, magnitude, envelopes)
        share_by_network(state.network, state.cues, state.share)


@audio_thread
def frame(stft: Stft, params: Params, state: Equalizer) -> None:
    """With every slider at 0 dB the sound is not touched, and after two seconds it is hardly looked at."""
    moved = read_sliders(state.sliders, params)
    if moved:
        if state.asleep_in == 0:
            state.hops = state.cues.age = 0
        state.asleep_in = _WAKEFUL_FRAMES
    due = state.hops % (state.hops_per_frame * (1 if state.asleep_in else _GLANCE_FRAMES)) == 0
    state.hops += 1
    if not (due or moved):
        return
    analyse(stft)
    if due:
        judge(stft, state)
        state.asleep_in = max(state.asleep_in - 1, 0)
    blend(state.sliders, state.share, state.gain)
    if moved:
        spread(state.cells, state.gain, state.bin_gain)
        apply_gain(stft, state.bin_gain)
