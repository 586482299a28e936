"""The smart mixer's state, and what it does with each frame. Audio thread, but for `setup` and `latency`."""

import math
from typing import cast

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
from ._partials import Partials, foresee, locate, make_partials, take_channel
from ._roughness import Field, chart, look_up, make_field
from ._soft import SoftMask, cut_softly, make_soft_mask

MODES = ("soft", "method_1", "method_2")
MAX_LATENCY = 1024

_WINDOW_SECONDS = 0.09
_GLIDE_SECONDS = 0.012
_INAUDIBLE = np.float32(1e-5)  # a cut that has fallen below this everywhere is over
_MONO = cast(int, np.int64(0))  # a plain 0 would have its callees compiled a second time
_GLANCE_UPDATES = 12  # with nothing to cut, it makes two updates in this many, for the display


class Mixer(State):
    """`cut` is the share of each bin that is being removed; it glides at `speed` towards `depth` times `wanted`.

    To spread the work, the side-chain is charted at the start of an update, and the mask is made half-way through.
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
    interval = max(stft.size // 16, stft.hop)
    hops_per_update = 1 if by_paper else 2 * interval // stft.hop
    own, gain = make_partials(rate, stft.size, interval, channels=2), zeros(stft.bins)
    masked_bins, gain[:] = stft.bins if by_paper else len(own.place), 1
    return Mixer(
        stft=stft,
        own=own,
        side=make_partials(rate, stft.size, interval, channels=1),
        field=make_field(),
        by_paper=by_paper,
        soft=make_soft_mask(own, hops_per_update * stft.hop / rate),
        paper=make_paper_mask(rate, by_pitch=mode == "method_2"),
        roughness=zeros(len(own.place)),
        wanted=zeros(masked_bins),
        cut=zeros(masked_bins),
        gain=gain,
        speed=np.float32(1 if by_paper else min(stft.hop / rate / _GLIDE_SECONDS, 1)),
        hops_per_update=hops_per_update,
    )


@audio_thread
def _listen(stft: Stft, state: Mixer, starting: bool, half_way: bool) -> None:
    analyse_side(stft)
    if starting:
        take_channel(state.side, _MONO, stft.side)
        state.hears = locate(state.side)
        chart(state.field, state.side)
    if half_way:
        foresee(state.side, _MONO, stft.side)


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
    starting, half_way = phase == 0, phase == state.hops_per_update // 2
    glancing, wanted = update % _GLANCE_UPDATES < 2, params.depth > 0
    if (starting or half_way) and (wanted or glancing):
        _listen(stft, state, starting, half_way)
    if state.cutting or ((starting or half_way) and (glancing or (wanted and state.hears))):
        analyse(stft)
        if half_way:
            _choose_cut(stft, state)
        if starting:
            for channel in range(2):
                foresee(state.own, channel, stft.right if channel else stft.left)
        if half_way or state.cutting:
            state.cutting = _glide(state, np.float32(params.depth))
        if state.cutting:
            apply_gain(stft, state.gain)
