"""Keylock: a stream that moves along the reel at any tempo, at the recorded pitch. Audio thread.

Attacks are never stretched. All frames that hold one are cut exactly one hop apart, and placed so that it sounds at
the right moment; the frames between two attacks make up the difference.
"""

import math

from ..._dsp.attacks import AttackFinder, forget, make_attack_finder, next_attack, scan_block
from ..._dsp.vocoder import OVERLAP, Vocoder, admit_attack, carry_on, make_vocoder, straighten, synthesise, transform
from ..._native.entry import Entry
from ..._native.kernel import audio_thread
from ..._native.state import Floats2, State, zeros
from .reel import Reel, read

_FRAME_SECONDS = 0.045
_SCAN_BLOCKS = 32  # in a frame
_HELD_BEFORE = 0.5  # frames whose centres are within these shares of their size from an attack are not stretched
_HELD_AFTER = 0.4
_SIGHT = 3  # frames


class Stretcher(State):
    """Places count along the reel in the `direction` of play, and indexes along the stream.

    The voice says that the index `ideal_index` should sound `ideal_place`, and that `tempo` places pass per index.
    `stream` is a ring, which is finished up to `ready`. `centre` is the place of the last frame.
    """

    reel: Reel
    vocoder: Vocoder
    finder: AttackFinder
    frame: Floats2
    stream: Floats2
    size: int
    fresh: bool = True
    direction: int = 1
    tempo: float = 1.0
    ideal_index: float = 0.0
    ideal_place: float = 0.0
    ready: int = 0
    centre: int = 0
    held_until: int = 0


def make_stretcher(samplerate: int, reel: Reel) -> Stretcher:
    """A stretcher at rest. Control thread."""
    size = 2 ** min(max(round(math.log2(_FRAME_SECONDS * samplerate)), 9), 13)
    return Stretcher(
        reel=reel,
        vocoder=make_vocoder(size),
        finder=make_attack_finder(samplerate, size // _SCAN_BLOCKS),
        frame=zeros((2, size)),
        stream=zeros((2, max(2 * size, 4096))),
        size=size,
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
    stretcher.held_until = place + int(_HELD_AFTER * size)
    straighten(stretcher.vocoder)
    forget(stretcher.finder, place - size // 2)


@audio_thread
def _look_ahead(stretcher: Stretcher) -> None:
    finder, block = stretcher.finder, stretcher.finder.block
    last = (stretcher.centre + _SIGHT * stretcher.size) // block
    while finder.scanned < last:
        frames = min(last - finder.scanned, _SCAN_BLOCKS) * block
        _fetch(stretcher, finder.scanned * block, frames)
        for first in range(0, frames, block):
            scan_block(finder, stretcher.frame[0][first : first + block], stretcher.frame[1][first : first + block])


@audio_thread
def _plan(stretcher: Stretcher) -> tuple[int, bool]:
    """The place of the next frame, and whether it is the first to hold an attack."""
    size, last, tempo = stretcher.size, stretcher.centre, stretcher.tempo
    hop, before, after = size // OVERLAP, int(_HELD_BEFORE * size), int(_HELD_AFTER * size)
    if last + hop <= stretcher.held_until:
        return last + hop, False
    ideal = stretcher.ideal_place + tempo * (stretcher.ready + size // 2 - stretcher.ideal_index)
    attack = next_attack(stretcher.finder, last + before, before + after + hop)
    if attack == math.inf:
        onward = last + tempo * hop
        return math.floor(max(onward + (ideal - onward) / 2, last) + 0.5), False
    on_time = attack - (attack - ideal) / tempo  # from here, unstretched frames would bring the attack when it is due
    hops_left = max(math.ceil((attack - before - on_time) / hop), 0)
    if hops_left == 0:
        stretcher.held_until = int(attack) + after
    return math.floor(last + (on_time + hops_left * hop - last) / (hops_left + 1) + 0.5), hops_left == 0


@audio_thread
def _add_frame(stretcher: Stretcher) -> None:
    vocoder, frame, size = stretcher.vocoder, stretcher.frame, stretcher.size
    hop = size // OVERLAP
    centre, attacked = _plan(stretcher)
    moved = centre != stretcher.centre + hop
    if moved:
        _fetch(stretcher, stretcher.centre + hop - size // 2, size)
        transform(vocoder, frame, vocoder.other)
    _fetch(stretcher, centre - size // 2, size)
    if moved or vocoder.turned:
        transform(vocoder, frame, vocoder.own)
    if moved:
        carry_on(vocoder)
    if attacked and vocoder.turned:
        _fetch(stretcher, stretcher.held_until - int(_HELD_AFTER * size) + size // 8 - size // 2, size)
        transform(vocoder, frame, vocoder.other)
        admit_attack(vocoder)
    synthesise(vocoder, frame)
    for channel in range(2):
        ring = stretcher.stream[channel]
        for part in range(OVERLAP):
            at = (stretcher.ready + part * hop) & (len(ring) - 1)
            sums, samples = ring[at : at + hop], frame[channel][part * hop :]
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
