"""Keylock: a stream that moves along the reel at any tempo, at the recorded pitch. Audio thread.

Attacks are never stretched. All frames that hold one are cut exactly one hop apart, and placed so that it sounds at
the right moment; the frames between two attacks make up the difference.
"""

import math

from ..._dsp.attacks import AttackFinder, forget, make_attack_finder, next_attack, scan_block
from ..._dsp.pitches import hear, start_again
from ..._dsp.vocoder import (
    CUT_SHORT,
    OVERLAP,
    WHOLE,
    Vocoder,
    admit_attack,
    carry_on,
    make_vocoder,
    next_frame,
    straighten,
    synthesise,
    transform,
)
from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.state import Floats2, State, zeros
from .reel import Reel, read

_FRAME_SECONDS = 0.045
_SCAN_BLOCKS = 32  # in a frame
_HELD = 0.4  # frames are not stretched until their centre is this share of their size past an attack
_SIGHT = 3  # in frame sizes: half of the pitch finder's window, which so has the frame at its centre


class Stretcher(State):
    """Places count along the reel in the `direction` of play, and indexes along the stream.

    The voice says that the index `ideal_index` should sound `ideal_place`, and that `tempo` places pass per index.
    `stream` is a ring, which is finished up to `ready`. `centre` is the place of the last frame, and `attack`
    that of the last attack.
    """

    reel: Reel
    vocoder: Vocoder
    finder: AttackFinder
    frame: Floats2
    stream: Floats2
    size: int
    stagger: int  # the index at which the voice starts
    fresh: bool = True
    direction: int = 1
    tempo: float = 1.0
    ideal_index: float = 0.0
    ideal_place: float = 0.0
    ready: int = 0
    centre: int = 0
    attack: int = 0


def make_stretcher(samplerate: int, reel: Reel, stagger: float) -> Stretcher:
    """A stretcher at rest. `stagger`, from 0 to 1, keeps its work out of other decks' blocks. Control thread."""
    size = 2 ** min(max(round(math.log2(_FRAME_SECONDS * samplerate)), 9), 13)
    return Stretcher(
        reel=reel,
        vocoder=make_vocoder(size),
        finder=make_attack_finder(samplerate, size // _SCAN_BLOCKS),
        frame=zeros((2, 2 * size)),
        stream=zeros((2, max(2 * size, 4096))),
        size=size,
        stagger=round(stagger * size / OVERLAP),
    )


@audio_thread
def _fetch(stretcher: Stretcher, place: int, frames: int) -> None:
    left, right = stretcher.frame[0][:frames], stretcher.frame[1][:frames]
    read(stretcher.reel, place if stretcher.direction > 0 else 1 - place - frames, left, right)
    if stretcher.direction < 0:
        for i in range(frames // 2):
            left[i], left[-1 - i] = left[-1 - i], left[i]
            right[i], right[-1 - i] = right[-1 - i], right[i]


@audio_thread
def _begin(stretcher: Stretcher) -> None:
    """Start as if an attack lay at the ideal place, so that the first sound is the recording itself."""
    size, place = stretcher.size, math.floor(stretcher.ideal_place + 0.5)
    stretcher.fresh = False
    stretcher.ready = -size  # the first whole sums come one hop before 0, which is beyond any filter's reach
    hop_before = stretcher.ready + size // 2 - size // OVERLAP
    stretcher.centre = place + hop_before - math.floor(stretcher.ideal_index + 0.5)
    stretcher.attack = place
    straighten(stretcher.vocoder)
    forget(stretcher.finder, place - size // 2)
    start_again(stretcher.vocoder.bass.finder)


@audio_thread
def _look_ahead(stretcher: Stretcher) -> None:
    finder, block = stretcher.finder, stretcher.finder.block
    last = (stretcher.centre + _SIGHT * stretcher.size) // block
    while finder.scanned < last:
        frames = min(last - finder.scanned, _SCAN_BLOCKS) * block
        _fetch(stretcher, finder.scanned * block, frames)
        left, right = stretcher.frame[0][:frames], stretcher.frame[1][:frames]
        hear(stretcher.vocoder.bass.finder, left, right)
        for first in range(0, frames, block):
            scan_block(finder, left[first : first + block], right[first : first + block])


@audio_thread
def _plan(stretcher: Stretcher, attack: float) -> tuple[int, bool]:
    """The place of the next frame on the way to `attack`, and whether it is the first to hold that."""
    size, last, tempo = stretcher.size, stretcher.centre, stretcher.tempo
    hop = size // OVERLAP
    ideal = stretcher.ideal_place + tempo * (stretcher.ready + size // 2 - stretcher.ideal_index)
    if attack == math.inf:
        onward = last + tempo * hop
        return math.floor(max(onward + (ideal - onward) / 2, last) + 0.5), False
    on_time = attack - (attack - ideal) / tempo  # from here, unstretched frames would bring the attack when it is due
    hops_left = max(math.ceil((attack - size // 2 - on_time) / hop), 0)
    return math.floor(last + (on_time + hops_left * hop - last) / (hops_left + 1) + 0.5), hops_left == 0


@audio_thread
def _add_frame(stretcher: Stretcher) -> None:
    vocoder, frame, size = stretcher.vocoder, stretcher.frame, stretcher.size
    hop, held = size // OVERLAP, int(_HELD * size)
    centre = onward = stretcher.centre + hop
    attacked, shape = False, WHOLE
    if onward > stretcher.attack + held:
        attack = next_attack(stretcher.finder, stretcher.centre + size // 2, size // 2 + held + hop)
        centre, attacked = _plan(stretcher, attack)
        shape = CUT_SHORT if centre + size > attack else WHOLE
        if attacked:
            stretcher.attack = int(attack)
    next_frame(vocoder, shape)
    if centre != onward:
        _fetch(stretcher, onward - size, 2 * size)
        transform(vocoder, frame, vocoder.other)
    _fetch(stretcher, centre - size, 2 * size)
    if centre != onward or vocoder.turned:
        transform(vocoder, frame, vocoder.own)
    if centre != onward:
        carry_on(vocoder)
    if attacked and vocoder.turned:
        _fetch(stretcher, stretcher.attack + size // 8 - size, 2 * size)
        transform(vocoder, frame, vocoder.other)
        admit_attack(vocoder)
    synthesise(vocoder, frame)
    for channel in range(2):
        ring = stretcher.stream[channel]
        for part in range(OVERLAP):
            at = (stretcher.ready + part * hop) & (len(ring) - 1)
            sums, samples = ring[at : at + hop], frame[channel][size // 2 + part * hop :]
            for i in range(hop):
                sums[i] = samples[i] + sums[i] if part < OVERLAP - 1 else samples[i]
    stretcher.centre, stretcher.ready = centre, stretcher.ready + hop


@audio_thread
def stretch(stretcher: Stretcher, until: int) -> None:
    """Finish the stream up to the index `until`. A `fresh` one starts just before the index 0."""
    if stretcher.fresh:
        _begin(stretcher)
    while stretcher.ready < until:
        _look_ahead(stretcher)
        _add_frame(stretcher)


STRETCH = Entry(stretch, Stretcher, int)
