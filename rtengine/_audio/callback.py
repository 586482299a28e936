"""The callback that PortAudio calls, and the two other clocks that call it: the null device and the renderer."""

from .._declare.effect import MAX_FRAMES
from .._native import loader
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import call_c, call_kernel, flush_denormals, full_fence, restore_float_mode
from .._native.state import Atomic, State
from .clock import Load, Stopwatch, count_block, make_load, make_stopwatch, seconds_now
from .messages import Message, MessageRing, deliver, deliver_ring
from .schedule import Bus, Row, run_rows

XRUN_FLAGS = 0b1111  # PortAudio's input and output underflow and overflow
_OUTPUT_UNDERFLOW = 0b100
_C_LONG = 0xFFFFFFFF  # on Windows the upper half of an `unsigned long` argument's register is undefined


class Buffers(State):
    """The device's interleaved float32 buffers for this block, and the frame at which the chunk in hand starts."""

    inputs: int = 0
    outputs: int = 2
    input: int = 0
    output: int = 0
    offset: int = 0


class Timed(State):
    """A message for the frame `time`. It may pass from graph to graph, and is delivered once."""

    time: int
    message: Message
    done: bool = False


class Graph(State):
    """All that one block needs. `buses` are cleared and given the time before each chunk; `timeline` is sorted."""

    rows: tuple[Row, ...]
    buses: tuple[Bus, ...]
    timeline: tuple[Timed, ...]
    next_timed: int = 0


class Core(State):
    """The callback's `userData`. `clock` counts frames; `block_started` is `seconds_now` as the last block began."""

    graph: Graph
    ring: MessageRing
    buffers: Buffers
    stopwatch: Stopwatch
    load: Load
    samplerate: float
    run_block: int
    cycles: Atomic = 0
    clock: Atomic = 0
    block_started: float = 0.0
    faults: int = 0


def make_core(samplerate: int, ring: MessageRing) -> Core:
    """A core with an empty graph. Control thread."""
    return Core(
        graph=Graph(rows=(), buses=(), timeline=()),
        ring=ring,
        buffers=Buffers(),
        stopwatch=make_stopwatch(),
        load=make_load(),
        samplerate=samplerate,
        run_block=loader.address(BLOCK),
    )


@audio_thread
def _deliver_due(graph: Graph, now: int) -> int:
    """Deliver the timeline up to `now`, and return how many frames may pass before its next message."""
    while graph.next_timed < len(graph.timeline):
        timed = graph.timeline[graph.next_timed]
        if timed.time > now:
            return timed.time - now
        if not (timed.done or deliver(timed.message)):
            break
        timed.done = True
        graph.next_timed += 1
    return MAX_FRAMES


@audio_thread
def run_block(core: Core, frames: int) -> None:
    """Cut a block into chunks, on a fixed grid and at timed messages, so that its size changes nothing."""
    graph, buffers, now = core.graph, core.buffers, core.clock
    core.block_started = seconds_now(core.stopwatch)
    delivered = deliver_ring(core.ring, core.ring.delivered)
    buffers.offset = 0
    while buffers.offset < frames:
        chunk = min(frames - buffers.offset, MAX_FRAMES - now % MAX_FRAMES, _deliver_due(graph, now))
        for bus in graph.buses:
            bus.time = now
            bus.left[:] = 0
            bus.right[:] = 0
        run_rows(graph.rows, chunk)
        buffers.offset += chunk
        now += chunk
    core.ring.delivered = delivered
    core.clock = now
    count_block(core.load, seconds_now(core.stopwatch) - core.block_started, frames / core.samplerate)


@audio_thread
def stream_callback(inputs: int, outputs: int, frames: int, time_info: int, status: int, core: Core) -> int:
    """PortAudio's `PaStreamCallback`. It always answers "continue"."""
    core.cycles += 1
    full_fence()  # whoever sees an even count from now on can be sure that we will read their new pointers
    mode = flush_denormals()
    core.buffers.input, core.buffers.output = inputs, outputs
    core.load.xruns += (status & XRUN_FLAGS) != 0
    if frames & _C_LONG:
        core.faults += not call_kernel(core.run_block, (core, frames & _C_LONG))
    restore_float_mode(mode)
    core.cycles += 1
    return 0


class Driver(State):
    """A clock other than PortAudio's, and the buffers that it hands to `callback`."""

    core: Core
    callback: int
    blocksize: int
    stopwatch: Stopwatch
    input: int = 0
    output: int = 0
    sleep: int = 0
    sleep_units_per_second: int = 0
    running: Atomic = 0


@audio_thread
def drive(driver: Driver, frames: int) -> int:
    """Render `frames` through the buffers as fast as possible or, with 0, keep real time while `running`."""
    core, done = driver.core, 0
    while done < frames:
        block = min(driver.blocksize - core.clock % driver.blocksize, frames - done)
        inputs = driver.input + 4 * core.buffers.inputs * done if driver.input else 0
        call_c(driver.callback, (inputs, driver.output + 4 * core.buffers.outputs * done, block, 0, 0, core))
        done += block
    period, due = driver.blocksize / core.samplerate, seconds_now(driver.stopwatch)
    while driver.running:
        early = due - seconds_now(driver.stopwatch)
        if early > 0:
            call_c(driver.sleep, (int(early * driver.sleep_units_per_second) + 1,))
        late = early < -max(2 * period, 0.02)  # a sound card's buffer would have run dry
        due += period - early * late
        call_c(driver.callback, (0, driver.output, driver.blocksize, 0, _OUTPUT_UNDERFLOW * late, core))
    return 0


BLOCK = Entry(run_block, Core, int)
CALLBACK = Entry(stream_callback, int, int, int, int, int, Core, c_abi=True)
DRIVE = Entry(drive, Driver, int, c_abi=True)
