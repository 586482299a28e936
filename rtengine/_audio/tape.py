"""A deck's audio as the audio thread reads it: stereo pages in memory, and rendered layers to add to them.

The control side (`_engine/pager.py`) brings pages in and out. A page that is not there reads as silence, so the audio
thread never waits for the disk.
"""

import numpy as np

from .._dsp.ramp import Ramp, aim
from .._dsp.samples import db_to_gain
from .._native.kernel import audio_thread
from .._native.memory import array_at, load_acquire
from .._native.state import Atomic, Doubles, Floats, Ints, State, zeros

PAGE_BITS = 15
PAGE_FRAMES = 1 << PAGE_BITS

_SPEEDS = (0.2, 5.0)  # outside these, the playhead has stopped or jumped


class Layer(State):
    """Audio to add to the track. `fader`, `bypass` and `mix` are one-element views of its effect's controls."""

    pages: Ints
    fader: Doubles
    bypass: Doubles
    mix: Doubles
    offset: float
    in_db: bool
    weight: Ramp


class Stack(State):
    """The first `heard` layers follow their controls, and the rest fade out. A new Stack is one crossfade."""

    layers: tuple[Layer, ...]
    heard: int


class Tape(State):
    """`pages` has the address of each page of PAGE_FRAMES interleaved frames, or 0.

    `frames` can be played so far, and `complete` says that no more will come.
    `playhead` is the frame that the deck reads next; the deck writes it.
    """

    pages: Ints
    stack: Stack
    frames: Atomic = 0
    complete: bool = False
    playhead: int = 0
    glided_at: int = 0
    glided_frames: int = 0
    speed: float = 1.0


def empty_tape() -> Tape:
    """The tape of a deck with no track. Control thread."""
    return Tape(pages=zeros(1, np.int64), stack=Stack(layers=(), heard=0), complete=True)


@audio_thread
def glide(tape: Tape, frames: int) -> None:
    """Move the layers' weights on. Call it for each chunk, after setting `playhead` and before `gather`."""
    passed, stack = tape.glided_frames, tape.stack
    if passed and _SPEEDS[0] <= abs(tape.playhead - tape.glided_at) / passed <= _SPEEDS[1]:
        tape.speed = (tape.playhead - tape.glided_at) / passed
    tape.glided_at, tape.glided_frames = tape.playhead, frames
    for index in range(len(stack.layers)):
        layer = stack.layers[index]
        weight = layer.weight
        weight.remaining = max(0, weight.remaining - passed)
        weight.value = weight.goal - weight.step * weight.remaining
        fader = db_to_gain(layer.fader[0]) if layer.in_db else layer.fader[0]
        heard = index < stack.heard and layer.bypass[0] == 0
        aim(weight, (layer.offset + fader) * layer.mix[0] if heard else 0.0)


@audio_thread
def _add(
    pages: Ints, start: int, left: Floats, right: Floats, goal: float, step: float, due: float, pace: float
) -> None:
    """Add pages from frame `start`. At frame `i`, the share `due - i * pace` of the `step` to `goal` is to come."""
    done = max(0, -start)
    while done < len(left):
        page, place = (start + done) >> PAGE_BITS, (start + done) & (PAGE_FRAMES - 1)
        count = min(len(left) - done, PAGE_FRAMES - place)
        address = load_acquire(pages, page) if page < len(pages) else 0
        if address:
            source = array_at(address + 8 * place, 2 * count, np.float32)
            to_left, to_right = left[done : done + count], right[done : done + count]
            if step == 0:
                gain = np.float32(goal)
                for i in range(count):
                    to_left[i] += gain * source[2 * i]
                    to_right[i] += gain * source[2 * i + 1]
            else:
                for i in range(count):
                    weight = goal - step * min(max(due - (done + i) * pace, 0.0), 1.0)
                    to_left[i] += weight * source[2 * i]
                    to_right[i] += weight * source[2 * i + 1]
        done += count


@audio_thread
def gather(tape: Tape, start: int, left: Floats, right: Floats) -> None:
    """Fill `left` and `right` with the track and its layers from frame `start`, which may lie outside it.

    A weight that is gliding is laid along the track from the playhead, so that reads which overlap agree.
    """
    for i in range(len(left)):
        left[i] = right[i] = 0
    stack = tape.stack
    for index in range(-1, len(stack.layers)):
        pages, goal, step, due, pace = tape.pages, 1.0, 0.0, 0.0, 0.0
        if index >= 0:
            pages, weight = stack.layers[index].pages, stack.layers[index].weight
            goal = weight.goal
            if weight.remaining:
                step, pace = weight.step * weight.frames, 1 / (tape.speed * weight.frames)
                due = weight.remaining / weight.frames - (start - tape.glided_at) * pace
        if goal != 0 or step != 0:
            _add(pages, start, left, right, goal, step, due, pace)
