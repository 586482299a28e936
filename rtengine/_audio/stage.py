"""The host's wrapping round an effect's kernel: glides, bypass, mix, tails, fades in and out, and the NaN guard.

It is compiled once for all effects, and reaches each through an address.
"""

from collections.abc import Callable

from .._dsp.ramp import Ramp, advance, aim, fill, rests_at
from .._dsp.samples import all_within, copy, read_ring, write_ring
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.memory import call_kernel
from .._native.state import Atomic, Doubles, Floats, Ints, State
from .schedule import Bus
from .strip import Tap

BLAST = 1e5  # +100 dB: output beyond this, like NaN, means that the effect has blown up
_DECLICK = 0.995  # per sample, of the step that cutting off a broken effect leaves


class Call(State):
    """The stretch of audio for one call of an effect."""

    audio: Bus
    side: Bus
    start: int = 0
    stop: int = 0


class Instance(State):
    """One setting-up of an effect. `serial` goes up with each. Once `broken`, it passes the dry signal."""

    kernel: int
    state: int
    call: Call
    serial: int
    broken: bool = False
    last_left: float = 0.0
    last_right: float = 0.0


class Glide(State):
    """Moves the `values` that an effect sees towards the `targets` that the user set. Only `smooth` ones take time."""

    targets: Doubles
    values: Doubles
    goals: Doubles
    steps: Doubles
    smooth: Ints
    frames: int
    remaining: int = 0


class Listener(State):
    """Where a side-chain comes from, and how far back in the tap its time-aligned audio lies."""

    tap: Tap
    delay: int


class Stage(State):
    """One effect on one bus.

    The control side sets `wanted`; the audio thread primes that as `arriving`, crossfades, and makes it `current`.
    `presence` fades the whole stage, latency and all, in and out of a playing rack, after `wait` frames.
    With a tail, bypass closes `feed`, in front of the effect, and `gate`, behind it, only `tail_frames` later.
    """

    bus: Bus
    params: int
    glide: Glide
    bypass: Doubles
    mix_target: Doubles
    wanted: Instance
    arriving: Instance
    current: Instance
    listens: bool
    listener: Listener
    latency: int
    tail_frames: int
    past_left: Floats
    past_right: Floats
    past_feed: Floats
    dry: Bus
    gains: Floats
    feed: Ramp
    gate: Ramp
    mix: Ramp
    presence: Ramp
    wait: int
    leaving: bool = False
    left_at: int = -1
    written: int = 0
    bypassed_at: int = -1
    fed_fully_from: int = 0
    arrival_age: int = 0
    current_serial: Atomic = 0
    gone: Atomic = 0


def effect_entry(process: Callable[..., None], sidechain: bool, params: type[State], state: type[State]) -> Entry:
    """The entry through which a Stage calls an effect's `process`. Control thread."""

    def plain(call: Call, params: State, state: State) -> None:
        audio, start, stop = call.audio, call.start, call.stop
        process((audio.left[start:stop], audio.right[start:stop]), params, state)

    def listening(call: Call, params: State, state: State) -> None:
        audio, side, start, stop = call.audio, call.side, call.start, call.stop
        heard = (side.left[start:stop], side.right[start:stop])
        process((audio.left[start:stop], audio.right[start:stop]), heard, params, state)

    return Entry(listening if sidechain else plain, Call, params, state, blame=process)


@audio_thread
def _retarget(glide: Glide, jump: bool) -> None:
    moved = False
    for i in range(len(glide.values)):
        target = glide.targets[i]
        if jump or not glide.smooth[i]:
            glide.values[i] = target
        else:
            moved |= target != glide.goals[i]
        glide.goals[i] = target
    if moved:
        glide.remaining = glide.frames
        for i in range(len(glide.values)):
            glide.steps[i] = (glide.goals[i] - glide.values[i]) / glide.frames


@audio_thread
def _call(stage: Stage, instance: Instance, start: int, stop: int) -> None:
    if not instance.broken:
        instance.call.start, instance.call.stop = start, stop
        instance.broken = not call_kernel(instance.kernel, (instance.call, stage.params, instance.state))


@audio_thread
def _process(stage: Stage, frames: int, changing: bool) -> None:
    """While a parameter glides the effect gets one frame at a time, so that it needs no smoothing of its own."""
    glide, start = stage.glide, 0
    while start < frames:
        stop = frames
        if glide.remaining:
            stop = start + 1
            glide.remaining -= 1
            for i in range(len(glide.values)):
                glide.values[i] = glide.goals[i] - glide.steps[i] * glide.remaining
        _call(stage, stage.current, start, stop)
        if changing:
            _call(stage, stage.arriving, start, stop)
        start = stop


@audio_thread
def _guard(stage: Stage, instance: Instance, frames: int) -> None:
    """Put the dry signal in the place of a broken effect's output, joined on to its last good sample."""
    left, right = instance.call.audio.left[:frames], instance.call.audio.right[:frames]
    if not instance.broken and all_within(left, BLAST) and all_within(right, BLAST):
        instance.last_left = left[frames - 1] - stage.dry.left[frames - 1]
        instance.last_right = right[frames - 1] - stage.dry.right[frames - 1]
        return
    instance.broken = True
    for i in range(frames):
        instance.last_left = min(max(instance.last_left * _DECLICK, -2.0), 2.0)
        instance.last_right = min(max(instance.last_right * _DECLICK, -2.0), 2.0)
        left[i], right[i] = stage.dry.left[i] + instance.last_left, stage.dry.right[i] + instance.last_right


@audio_thread
def _change_over(stage: Stage, frames: int) -> None:
    old, new, fade = stage.current.call.audio, stage.arriving.call.audio, stage.glide.frames
    for i in range(frames):
        share = min(max((stage.arrival_age + i - stage.latency) / fade, 0.0), 1.0)
        old.left[i] += share * (new.left[i] - old.left[i])
        old.right[i] += share * (new.right[i] - old.right[i])
    stage.arrival_age += frames


@audio_thread
def _take_in(stage: Stage, frames: int, changing: bool) -> None:
    """Remember the input, fetch the dry signal and the side-chain, and hand the effect its feed."""
    bus, gains = stage.bus, stage.gains[:frames]
    write_ring(stage.past_left, stage.written, bus.left[:frames])
    write_ring(stage.past_right, stage.written, bus.right[:frames])
    read_ring(stage.dry.left[:frames], stage.past_left, stage.written - stage.latency)
    read_ring(stage.dry.right[:frames], stage.past_right, stage.written - stage.latency)
    if not rests_at(stage.feed, 1.0):
        stage.fed_fully_from = stage.written + frames + stage.latency
    fill(gains, stage.feed)
    write_ring(stage.past_feed, stage.written, gains)
    for index in range(1 + changing):
        audio = (stage.arriving if index else stage.current).call.audio
        for target, source in ((audio.left, bus.left), (audio.right, bus.right)):
            for i in range(frames):
                target[i] = gains[i] * source[i]
    if stage.listens:
        listener, side = stage.listener, stage.current.call.side
        read_ring(side.left[:frames], listener.tap.left, bus.time - listener.delay)
        read_ring(side.right[:frames], listener.tap.right, bus.time - listener.delay)


@audio_thread
def _put_out(stage: Stage, frames: int) -> None:
    bus, dry, wet, fed = stage.bus, stage.dry, stage.current.call.audio, stage.gains[:frames]
    bypassed = stage.bypassed_at >= 0
    if (
        not (bypassed or stage.leaving or stage.written < stage.fed_fully_from)
        and rests_at(stage.gate, 1.0)
        and rests_at(stage.mix, 1.0)
        and rests_at(stage.presence, 1.0)
    ):
        copy(bus.left[:frames], wet.left)
        copy(bus.right[:frames], wet.right)
        return
    read_ring(fed, stage.past_feed, stage.written - stage.latency)
    for i in range(frames):
        now = stage.written + i
        if bypassed and now >= stage.bypassed_at + stage.tail_frames:
            aim(stage.gate, 0.0)
        if stage.leaving and now >= stage.left_at + stage.latency:
            aim(stage.presence, 0.0)
        elif now >= stage.wait and not stage.leaving:
            aim(stage.presence, 1.0)
        wet_gain, presence = advance(stage.mix) * advance(stage.gate), advance(stage.presence)
        wet_gain, dry_gain = presence * wet_gain, presence * (1 - wet_gain * fed[i])
        bus.left[i] = (1 - presence) * bus.left[i] + dry_gain * dry.left[i] + wet_gain * wet.left[i]
        bus.right[i] = (1 - presence) * bus.right[i] + dry_gain * dry.right[i] + wet_gain * wet.right[i]


@audio_thread
def _read_switches(stage: Stage) -> None:
    bypassed = stage.bypass[0] != 0
    if not bypassed:
        stage.bypassed_at = -1
        aim(stage.gate, 1.0)
    elif stage.bypassed_at < 0:
        stage.bypassed_at = stage.written
        if stage.written == 0:
            aim(stage.gate, 0.0)
    aim(stage.feed, 0.0 if bypassed and stage.tail_frames else 1.0)
    aim(stage.mix, stage.mix_target[0])
    if stage.leaving and stage.left_at < 0:
        stage.left_at = stage.written


@audio_thread
def run_stage(stage: Stage, frames: int) -> None:
    """Run one chunk through the effect, in place."""
    if stage.gone:
        return
    if stage.arriving.serial != stage.current.serial and stage.arrival_age >= stage.latency + stage.glide.frames:
        stage.current = stage.arriving
        stage.current_serial = stage.current.serial
    if stage.arriving.serial == stage.current.serial:
        stage.arriving, stage.arrival_age = stage.wanted, 0
    changing = stage.arriving.serial != stage.current.serial
    _read_switches(stage)
    _retarget(stage.glide, stage.written == 0)
    _take_in(stage, frames, changing)
    _process(stage, frames, changing)
    _guard(stage, stage.current, frames)
    if changing:
        _guard(stage, stage.arriving, frames)
        _change_over(stage, frames)
    _put_out(stage, frames)
    stage.written += frames
    if stage.leaving and rests_at(stage.presence, 0.0):
        stage.gone = 1


STAGE = Entry(run_stage, Stage, int)
