"""The smart mixer's state, and what it does with each frame. Audio thread, but for `setup` and `latency`."""

import math

import numpy as np

from rtengine.plugin import (
    Floats,
    Params,
    Setup,
    State,
    Stft,
    analyse,
    analyse_side,
    apply_gain,
    audio_thread,
    make_stft,
    zeros,
)

from . import _paper
from ._paper import PaperMask, cut_by_paper, make_paper_mask
from ._partials import Partials, locate, make_partials, take_channel
from ._roughness import Field, chart, look_up, make_field
from ._soft import SoftMask, cut_softly, make_soft_mask

MODES = ("soft", "method_1", "method_2")
MAX_LATENCY = 1024

_WINDOW_SECONDS = 0.09
_GLIDE_SECONDS = 0.012
_INAUDIBLE = np.float32(1e-5)  # a cut that has fallen below this everywhere is over
_GLANCE_UPDATES = 12  # with nothing to cut, it makes two updates in this many, for the display


class Mixer(State):
    """`cut` is the share of each bin that is being removed; it glides at `speed` towards `depth` times `wanted`.

    An update takes `hops_per_update`: the side-chain is charted in the first, and the mask is made half-way through.
    """

    stft: Stft
    own: Partials
    side: Partials
    field: Field
    by_paper: bool
    soft: SoftMask
    paper: PaperMask
    roughness: Floats
    wanted: Floats
    cut: Floats
    gain: Floats
    speed: np.float32
    hops_per_update: int
    hops: int = 0
    hears: bool = False
    cutting: bool = False


def _window_samples(samplerate: int) -> int:
    return 2 ** max(round(math.log2(samplerate * _WINDOW_SECONDS)), 8)


def latency(setup: Setup) -> int:
    """A quarter of the window, within the limit."""
    if setup.settings["mode"] != "soft":
        return _paper.WINDOW
    return min(_window_samples(setup.samplerate) // 4, MAX_LATENCY)


def setup(setup: Setup) -> Mixer:
    """The paper's methods keep the paper's sizes, in samples, at every rate."""
    rate, mode = setup.samplerate, setup.settings["mode"]
    if by_paper := mode != "soft":
        stft = make_stft(setup, _paper.SIZE, _paper.WINDOW, _paper.HOP, _paper.windows())
    else:
        stft = make_stft(setup, _window_samples(rate), latency(setup), latency(setup) // 4)
    interval = max(stft.size // 8, stft.hop)
    own, gain = make_partials(rate, stft.size, interval, channels=2), zeros(stft.bins)
    masked_bins, gain[:] = stft.bins if by_paper else len(own.place), 1
    return Mixer(
        stft=stft,
        own=own,
        side=make_partials(rate, stft.size, interval, channels=1),
        field=make_field(),
        by_paper=by_paper,
        soft=make_soft_mask(own, interval / rate),
        paper=make_paper_mask(rate, by_pitch=mode == "method_2"),
        roughness=zeros(len(own.place)),
        wanted=zeros(masked_bins),
        cut=zeros(masked_bins),
        gain=gain,
        speed=np.float32(1 if by_paper else min(stft.hop / rate / _GLIDE_SECONDS, 1)),
        hops_per_update=interval // stft.hop,
    )


@audio_thread
def _choose_cut(stft: Stft, state: Mixer) -> None:
    for channel in range(2):
        take_channel(state.own, channel, stft.right if channel else stft.left)
    locate(state.own)
    look_up(state.field.roughness, state.own, state.roughness)
    if state.by_paper:
        cut_by_paper(state.paper, stft.power, stft.side, state.wanted)
    else:
        cut_softly(state.soft, state.own, state.field, state.roughness, state.wanted)


@audio_thread
def _glide(state: Mixer, depth: np.float32) -> bool:
    """Move the gains on by one hop. Returns whether any is below 1."""
    cut, wanted, gain, speed, audible = state.cut, state.wanted, state.gain, state.speed, 0
    for k in range(len(cut)):
        cut[k] += speed * (depth * wanted[k] - cut[k])
        gain[k] = np.float32(1) - cut[k]
        audible |= cut[k] > _INAUDIBLE
    return audible != 0


@audio_thread
def frame(stft: Stft, params: Params, state: Mixer) -> None:
    """At depth 0, or under a silent side-chain, the sound is not touched and is hardly looked at."""
    update, phase = state.hops // state.hops_per_update, state.hops % state.hops_per_update
    state.hops += 1
    glancing, wanted = update % _GLANCE_UPDATES < 2, params.depth > 0
    if phase == 0 and (wanted or glancing):
        analyse_side(stft)
        take_channel(state.side, np.int64(0), stft.side)
        state.hears = locate(state.side)
        chart(state.field, state.side)
    due = phase == state.hops_per_update // 2 and ((wanted and state.hears) or state.cutting or glancing)
    if due or state.cutting:
        analyse(stft)
        if due:
            _choose_cut(stft, state)
        state.cutting = _glide(state, np.float32(params.depth))
        if state.cutting:
            apply_gain(stft, state.gain)
