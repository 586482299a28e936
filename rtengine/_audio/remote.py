"""The audio thread's end of a round trip to a rack process. Live it never waits: what is late is replaced.

The replacement is the dry signal, delayed to match. The wet signal cannot be faded out once it is missing, so the
output's own past is played backwards for the length of the fade.
"""

import math

from .._dsp.samples import all_within, copy, read_ring, write_ring
from .._native.kernel import audio_thread
from .._native.memory import call_c, load_acquire, pointer_to, store_release
from .._native.state import Atomic, Doubles, Doubles2, Floats2, Ints, State, Stereo
from .remote_link import ANSWERED, CHANGE_SLOTS, CHANGES, SENT, VALID_FROM
from .stage import BLAST, effect_entry

_SLOPE_FRAMES = 24.0  # how long the mirror image also keeps the signal's direction
_FREE_DROPOUTS = 4  # each one beyond these, in quick succession, keeps the rack dry for longer
_FORGIVENESS = 8  # frames on time that undo one frame of `strain`


class Knobs(State):
    """One plugin's parameter values, and where they start in the shared table."""

    targets: Doubles
    first: int


class Panel(State):
    """The parameters of every plugin in the rack."""

    plugins: tuple[Knobs, ...]


class Bell(State):
    """One end of a doorbell, and the C function that rings it or waits for it."""

    function: int
    handle: int
    scratch: Ints


class Cover(State):
    """Hides dropouts. `wet` and `ghost` count frames of a fade; the dry signal has whatever share they leave."""

    past: Floats2
    fade: int
    longest_hold: int
    wet: int
    ghost: int = 0
    lost_at: int = 0
    hold: int = 0
    strain: int = 0


class Port(State):
    """`round_trip` is the delay of the shared rings; `latency` adds the plugins' own.

    A `patient` port belongs to a render, and waits for each answer while the process is `alive`.
    """

    header: Ints
    values: Doubles
    changes: Doubles2
    inputs: Floats2
    outputs: Floats2
    panel: Panel
    wake: Bell
    answer: Bell
    dry: Floats2
    wet: Floats2
    cover: Cover
    round_trip: int
    latency: int
    blocksize: int
    patient: bool
    alive: Atomic = 1
    sent: int = 0
    late_blocks: int = 0
    last_late_block: int = -1


class NoParams(State):
    """A rack's parameters go through its Panel, and glide in the rack process."""


@audio_thread
def _send_changes(port: Port) -> None:
    count = port.header[CHANGES]
    for knobs in port.panel.plugins:
        for i in range(len(knobs.targets)):
            value, index = knobs.targets[i], knobs.first + i
            if value != port.values[index]:
                port.values[index] = value
                change = port.changes[count % CHANGE_SLOTS]
                change[0], change[1], change[2] = port.sent, index, value
                count += 1
    store_release(port.header, CHANGES, count)


@audio_thread
def _locate(ring: Floats2, frame: int) -> tuple[int, int]:
    """The row and column of a frame's left sample in a shared ring. The right one is a row further on."""
    quantum = ring.shape[1]
    return 2 * (frame // quantum) % len(ring), frame % quantum


@audio_thread
def _fetch(port: Port, frames: int) -> bool:
    """Read the answer for the next frames into `wet`. False if it is not there, or is not sound."""
    start = port.sent - port.round_trip
    if start < 0:
        port.wet[:] = 0
        return True
    answer = port.answer
    while port.patient and port.alive and load_acquire(port.header, ANSWERED) < start + frames:
        call_c(answer.function, (answer.handle, pointer_to(answer.scratch), len(answer.scratch)))
    if load_acquire(port.header, ANSWERED) < start + frames or start < port.header[VALID_FROM]:
        return False
    (row, column), sound = _locate(port.outputs, start), True
    for side in range(2):
        copy(port.wet[side][:frames], port.outputs[row + side][column:])
        sound &= all_within(port.wet[side][:frames], BLAST)
    return sound


@audio_thread
def _note_dropout(port: Port) -> None:
    cover, block = port.cover, port.sent // port.blocksize
    if block > port.last_late_block + 1:
        cover.strain = min(cover.strain + _FORGIVENESS * cover.fade, _FORGIVENESS * cover.longest_hold)
    port.late_blocks += block != port.last_late_block
    port.last_late_block = block
    if cover.wet:
        cover.wet, cover.ghost, cover.lost_at = 0, cover.fade, port.sent
    cover.hold = max(0, cover.strain // _FORGIVENESS - _FREE_DROPOUTS * cover.fade)


@audio_thread
def _blend(port: Port, audio: Stereo, on_time: bool) -> None:
    """Mix the answer, the mirror image of the past, and the dry signal that is in `audio`."""
    cover, mask = port.cover, port.cover.past.shape[1] - 1
    for i in range(len(audio[0])):
        if on_time and cover.hold:
            cover.hold -= 1
        elif on_time:
            cover.wet = min(cover.wet + 1, cover.fade)
        cover.ghost = max(cover.ghost - 1, 0)
        age = port.sent + i - cover.lost_at + 1
        for side in range(2):
            dry = sample = audio[side][i]
            if cover.wet:
                sample += cover.wet / cover.fade * (port.wet[side, i] - dry)
            if cover.ghost:
                last = cover.past[side, (cover.lost_at - 1) & mask]
                mirrored = cover.past[side, (cover.lost_at - 1 - age) & mask]
                mirrored += 2 * (last - mirrored) * math.exp(-((age / _SLOPE_FRAMES) ** 2))
                sample += cover.ghost / cover.fade * (mirrored - dry)
            audio[side][i] = sample


@audio_thread
def _exchange_piece(port: Port, audio: Stereo) -> None:
    """Send and receive a stretch that lies within one quantum."""
    frames, cover = len(audio[0]), port.cover
    row, column = _locate(port.inputs, port.sent)
    for side in range(2):
        if not all_within(audio[side], BLAST):  # or the first plugin would take the blame
            audio[side][:] = 0
        copy(port.inputs[row + side][column : column + frames], audio[side])
        write_ring(port.dry[side], port.sent, audio[side])
    store_release(port.header, SENT, port.sent + frames)
    if (port.sent + frames) % port.inputs.shape[1] == 0:
        call_c(port.wake.function, (port.wake.handle, pointer_to(port.wake.scratch), 1))
    on_time = _fetch(port, frames)
    if on_time:
        cover.strain = max(cover.strain - frames, 0)
    else:
        _note_dropout(port)
    if cover.wet == cover.fade:
        for side in range(2):
            copy(audio[side], port.wet[side])
    else:
        for side in range(2):
            read_ring(audio[side], port.dry[side], port.sent - port.latency)
        _blend(port, audio, on_time)
    for side in range(2):
        write_ring(cover.past[side], port.sent, audio[side])
    port.sent += frames


@audio_thread
def exchange(audio: Stereo, params: NoParams, port: Port) -> None:
    """Hand a chunk to the rack process, and put its answer to an earlier one in its place."""
    _send_changes(port)
    left, right = audio
    quantum, start = port.inputs.shape[1], 0
    while start < len(left):
        stop = min(len(left), start + quantum - port.sent % quantum)
        _exchange_piece(port, (left[start:stop], right[start:stop]))
        start = stop


REMOTE = effect_entry(exchange, False, NoParams, Port)
