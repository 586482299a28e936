"""A channel's strip (trim, EQ, filter, volume, crossfader) and the rows that take its output somewhere."""

import math

import numpy as np

from .._declare.effect import MAX_FRAMES
from .._dsp.isolator import Isolator, isolate, make_isolator, set_bands
from .._dsp.limiter import peak_of
from .._dsp.ramp import Ramp, aim, fill, make_ramp, rests_at
from .._dsp.samples import db_to_gain, write_ring
from .._dsp.sweep import Sweep, make_sweep, sweep
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.state import Doubles2, Floats, State, zeros
from .schedule import Bus, make_bus

SIDES = ("left", "thru", "right")
CURVES = ("full", "power", "linear", "cut")
_THRU = SIDES.index("thru")
_FULL, _POWER, _LINEAR = (CURVES.index(name) for name in ("full", "power", "linear"))
_CUT_TRAVEL = 0.05
METER_FALL_DB_PER_SECOND = 24.0


class StripKnobs(State):
    """What the user has set, levels in dB."""

    trim: float = 0.0
    low: float = 0.0
    mid: float = 0.0
    high: float = 0.0
    filter: float = 0.0
    volume: float = 1.0
    side: float = float(_THRU)
    headphones: float = 0.0
    send: float = 0.0


class Crossfader(State):
    """`position` is from -1 to 1, and `curve` is an index into CURVES."""

    position: float = 0.0
    curve: float = 0.0


class Meter(State):
    """A peak level that falls by the factor exp(`fall`) each frame."""

    fall: float
    peak: float = 0.0


class Strip(State):
    """Reads `source` and leaves it alone. `shaped` gets the signal before the faders, and `gains` their product."""

    knobs: StripKnobs
    crossfader: Crossfader
    source: Bus
    shaped: Bus
    gains: Floats
    trim: Ramp
    fader: Ramp
    eq: Isolator
    eq_gains: Doubles2
    filter: Sweep


class Feed(State):
    """Adds a strip's output to the main, send and headphone buses."""

    strip: Strip
    main: Bus
    send: Bus
    cue: Bus
    send_level: Ramp
    cue_level: Ramp
    gains: Floats
    meter: Meter


class Tap(State):
    """A channel as the audience hears it, for side-chains: rings that are indexed by the engine's clock."""

    left: Floats
    right: Floats


class TapFeed(State):
    """Writes a strip's output to a tap."""

    strip: Strip
    tap: Tap


def make_meter(samplerate: int) -> Meter:
    """A meter at rest. Control thread."""
    return Meter(fall=-METER_FALL_DB_PER_SECOND * math.log(10) / 20 / samplerate)


def make_strip(samplerate: int, source: Bus, knobs: StripKnobs, crossfader: Crossfader) -> Strip:
    """A strip that follows `knobs`. Control thread."""
    return Strip(
        knobs=knobs,
        crossfader=crossfader,
        source=source,
        shaped=make_bus(),
        gains=zeros(MAX_FRAMES),
        trim=make_ramp(samplerate),
        fader=make_ramp(samplerate),
        eq=make_isolator(samplerate),
        eq_gains=zeros((4, MAX_FRAMES), np.float64),
        filter=make_sweep(samplerate),
    )


@audio_thread
def crossfade_gain(crossfader: Crossfader, side: float) -> float:
    """The crossfader's gain for a channel on `side`."""
    if side == _THRU:
        return 1.0
    near = (1 + crossfader.position * (side - _THRU)) / 2  # 1 at the channel's own end, 0 at the other
    if crossfader.curve == _LINEAR:
        return near
    if crossfader.curve != _POWER:
        near = min(1.0, near / (0.5 if crossfader.curve == _FULL else _CUT_TRAVEL))
    return math.sin(near * math.pi / 2)


@audio_thread
def follow_peak(meter: Meter, bus: Bus, frames: int) -> None:
    """Bring a meter up to date with one chunk."""
    meter.peak = max(
        meter.peak * math.exp(meter.fall * frames), peak_of(bus.left[:frames]), peak_of(bus.right[:frames])
    )


@audio_thread
def add_scaled(target: Bus, source: Bus, gains: Floats) -> None:
    """Mix `source` into `target`, with a gain for each sample."""
    for into, samples in ((target.left, source.left), (target.right, source.right)):
        for i in range(len(gains)):
            into[i] += gains[i] * samples[i]


@audio_thread
def run_strip(strip: Strip, frames: int) -> None:
    """Shape one chunk."""
    knobs, gains = strip.knobs, strip.gains[:frames]
    left, right = strip.shaped.left[:frames], strip.shaped.right[:frames]
    aim(strip.trim, db_to_gain(knobs.trim))
    fill(gains, strip.trim)
    left[:] = 0
    right[:] = 0
    add_scaled(strip.shaped, strip.source, gains)
    set_bands(strip.eq, db_to_gain(knobs.low), db_to_gain(knobs.mid), db_to_gain(knobs.high), strip.source.time)
    if not rests_at(strip.eq.engaged, 0.0):
        isolate(strip.eq, left, right, strip.eq_gains)
    sweep(strip.filter, knobs.filter, left, right)
    aim(strip.fader, knobs.volume * crossfade_gain(strip.crossfader, knobs.side))
    fill(gains, strip.fader)


@audio_thread
def run_feed(feed: Feed, frames: int) -> None:
    """The headphones hear the channel before its faders, and the send after them."""
    strip, gains = feed.strip, feed.gains[:frames]
    follow_peak(feed.meter, strip.shaped, frames)
    add_scaled(feed.main, strip.shaped, strip.gains[:frames])
    aim(feed.cue_level, strip.knobs.headphones)
    if not rests_at(feed.cue_level, 0.0):
        fill(gains, feed.cue_level)
        add_scaled(feed.cue, strip.shaped, gains)
    aim(feed.send_level, strip.knobs.send)
    if not rests_at(feed.send_level, 0.0):
        fill(gains, feed.send_level)
        for i in range(frames):
            gains[i] *= strip.gains[i]
        add_scaled(feed.send, strip.shaped, gains)


@audio_thread
def run_tap(feed: TapFeed, frames: int) -> None:
    """Apply the faders and store the chunk at its time."""
    strip = feed.strip
    for ring, samples in ((feed.tap.left, strip.shaped.left), (feed.tap.right, strip.shaped.right)):
        for i in range(frames):
            samples[i] *= strip.gains[i]
        write_ring(ring, strip.source.time, samples[:frames])


STRIP, FEED, TAP = Entry(run_strip, Strip, int), Entry(run_feed, Feed, int), Entry(run_tap, TapFeed, int)
