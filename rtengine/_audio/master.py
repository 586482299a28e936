"""The rows at the end of the graph: the send's return, the master gain, the headphone mix, limiters and the output."""

import numpy as np

from .._dsp.limiter import Limiter, limit
from .._dsp.ramp import Ramp, advance, aim, fill, rests_at
from .._dsp.samples import db_to_gain, write_ring
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import array_at
from .._native.state import Atomic, Floats, State
from .callback import Buffers
from .schedule import Bus
from .strip import Meter, add_scaled, follow_peak


class MasterKnobs(State):
    """What the user has set, levels in dB. `send_open` and `audible` are the engine's own switches."""

    gain: float = 0.0
    limiter: float = 1.0
    ceiling: float = -0.1
    headphone_mix: float = 0.0
    headphone_gain: float = 0.0
    headphone_split: float = 0.0
    send_volume: float = 1.0
    send_open: float = 0.0
    audible: float = 1.0


class Return(State):
    """Adds the send rack's output to the main bus."""

    knobs: MasterKnobs
    send: Bus
    main: Bus
    level: Ramp
    gains: Floats


class Recording(State):
    """The master output, on its way to the recorder's thread. Rings with no samples record nothing."""

    left: Floats
    right: Floats
    written: Atomic = 0


class Output(State):
    """Finishes the main and headphone buses and writes them to the device."""

    knobs: MasterKnobs
    buffers: Buffers
    main: Bus
    cue: Bus
    main_limiter: Limiter
    cue_limiter: Limiter
    gain: Ramp
    headphone_mix: Ramp
    headphone_gain: Ramp
    split: Ramp
    gains: Floats
    meter: Meter
    recording: Recording


@audio_thread
def run_return(back: Return, frames: int) -> None:
    """An empty send rack returns nothing: it would only double the channels."""
    aim(back.level, back.knobs.send_volume * back.knobs.send_open)
    fill(back.gains[:frames], back.level)
    add_scaled(back.main, back.send, back.gains[:frames])


@audio_thread
def _mix_headphones(output: Output, frames: int) -> None:
    knobs, main, cue = output.knobs, output.main, output.cue
    aim(output.headphone_mix, knobs.headphone_mix)
    aim(output.headphone_gain, db_to_gain(knobs.headphone_gain) * knobs.audible)
    for i in range(frames):
        share, gain = advance(output.headphone_mix), advance(output.headphone_gain)
        cue.left[i] = gain * (cue.left[i] + share * (main.left[i] - cue.left[i]))
        cue.right[i] = gain * (cue.right[i] + share * (main.right[i] - cue.right[i]))
    limit(output.cue_limiter, cue.left[:frames], cue.right[:frames], db_to_gain(knobs.ceiling), 1.0)


@audio_thread
def _write_device(output: Output, frames: int) -> None:
    buffers, main, cue = output.buffers, output.main, output.cue
    width = buffers.outputs
    out = array_at(buffers.output + 4 * width * buffers.offset, width * frames, np.float32)
    if width == 2 and rests_at(output.split, 0.0):
        for i in range(frames):
            out[2 * i], out[2 * i + 1] = main.left[i], main.right[i]
        return
    for i in range(frames):
        left, right, split = main.left[i], main.right[i], advance(output.split)
        if width == 1:
            out[i] = (left + right) / 2
            continue
        out[width * i] = left + split * ((left + right) / 2 - left)
        out[width * i + 1] = right + split * ((cue.left[i] + cue.right[i]) / 2 - right)
        if width == 4:
            out[4 * i + 2], out[4 * i + 3] = cue.left[i], cue.right[i]


@audio_thread
def run_output(output: Output, frames: int) -> None:
    """The last row of every graph."""
    knobs, gains, recording = output.knobs, output.gains[:frames], output.recording
    left, right = output.main.left[:frames], output.main.right[:frames]
    aim(output.split, knobs.headphone_split)
    if output.buffers.outputs == 4 or not rests_at(output.split, 0.0):
        _mix_headphones(output, frames)
    aim(output.gain, db_to_gain(knobs.gain) * knobs.audible)
    fill(gains, output.gain)
    for i in range(frames):
        left[i] *= gains[i]
        right[i] *= gains[i]
    limit(output.main_limiter, left, right, db_to_gain(knobs.ceiling), knobs.limiter)
    follow_peak(output.meter, output.main, frames)
    if len(recording.left):
        write_ring(recording.left, recording.written, left)
        write_ring(recording.right, recording.written, right)
        recording.written += frames
    _write_device(output, frames)


RETURN, OUTPUT = Entry(run_return, Return, int), Entry(run_output, Output, int)
