"""What the live effect keeps, shared between the audio thread and the control thread."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtengine.plugin import Atomic, Fft, Floats, Floats2, Ints, Spectrum, State, Stft

HISTORY_SECONDS = 20.0  # what the learner hears
LONGEST_HIT_SECONDS = 0.5
LOG_LENGTH = 64


class Timing(State):
    """In samples. Every `hop` the detector looks at the last `size` for an attack that is about `look` old.

    A hit's waveform begins `lead` before its attack and is subtracted `delay` behind the input. The mask for its
    rattle then takes `mask_size` more.
    """

    samplerate: int
    size: int
    hop: int
    bins: int  # up to 4 kHz
    look: int
    lead: int
    delay: int
    mask_size: int


def timing_for(samplerate: int) -> Timing:
    """The timing that keeps the whole latency under 50 ms."""
    mask_size = max(1 << math.floor(math.log2(0.012 * samplerate)), 128)
    size, hop = 1 << math.ceil(math.log2(0.04 * samplerate)), mask_size // 2
    delay, lead = int(0.0495 * samplerate) - mask_size, round(0.004 * samplerate)
    look = min(delay - lead - hop // 2, round(0.031 * samplerate))
    bins = min(size // 2, round(4000 * size / samplerate))
    return Timing(
        samplerate=samplerate, size=size, hop=hop, bins=bins, look=look, lead=lead, delay=delay, mask_size=mask_size
    )


def look_window(timing: Timing) -> NDArray[Any]:
    """Flat over a hit's first moments, with slopes of 10 ms before its attack and at the present."""
    age, slope = np.arange(timing.size, 0, -1), 0.01 * timing.samplerate
    return (np.sin(np.pi / 2 * np.clip(np.minimum(age, timing.look + slope - age) / slope, 0, 1)) ** 2).astype("f4")


class Kit(State):
    """What was learnt of one drum. Spectra are the detector's; `serial` is 0 when nothing is known.

    `wave` is the left, right and mid channels after `Timing.size` zeros, and `level` the RMS of its start on each side.
    `rattle` is the power of its noise in each frame of the mask, from the frame centred on the attack.
    """

    serial: int
    wave: Floats2
    level: Floats
    rattle: Floats2
    pattern_real: Floats  # the spectrum of its first moments, half a hop late
    pattern_imag: Floats
    envelope: Floats  # the magnitudes that a hit adds
    emphasis: Floats  # each bin's weight when waveforms are compared
    bands: Floats  # and when magnitudes are
    floor: Floats  # the least power that the rest of the music is taken to have
    scale: float  # makes a typical hit score 1
    threshold: float


class Line(State):
    """The weighted sums that fit a straight line, y = a + b t."""

    weight: float = 0.0
    t: float = 0.0
    tt: float = 0.0
    y: float = 0.0
    ty: float = 0.0


class Stroke(State):
    """One hit as it plays. It has its own copy of the waveform, so that a new Kit cannot change it midway."""

    serial: int
    wave: Floats2
    level: Floats
    attack: int  # in samples of input
    end: int  # when it has faded out
    score: float = 0.0
    gain: float = 0.0  # glides to `agreement / energy`, which sum the evidence so far
    agreement: float = 0.0
    energy: float = 1.0
    shift: float = 0.0  # glides to `late + stretch × age`: how many samples the hit lags behind the waveform
    late: float = 0.0
    stretch: float = 0.0
    lags: Line


class Lane(State):
    """One drum. Hit number n is played by `strokes[n & 1]`, so that the last can fade while the next begins."""

    kit: Kit
    strokes: tuple[Stroke, ...]
    sample: Floats2  # what plays in its place, if anything
    recent: Floats2  # the detector's last power spectra, in a ring
    background: Floats  # the power of what sounded before the attack that is looked for
    log: Ints  # the attack of each hit, in a ring
    count: Atomic = 0
    started: int = 0  # strokes, which include second tries at a hit
    forced: bool = False
    trust: float = 0.0  # the control thread's confidence that this drum is there


class Listener(State):
    """The detector's window and working memory."""

    fft: Fft
    window: Floats
    samples: Floats
    heard: Spectrum
    model: Spectrum
    product: Spectrum
    cells: Floats
    power: Floats
    match: Floats
    phase: int


class Live(State):
    """`left` and `right` are rings of the input, and `clock` counts what went into them."""

    timing: Timing
    left: Floats
    right: Floats
    lanes: tuple[Lane, ...]  # kick, snare
    listener: Listener
    stft: Stft
    smoothed: Floats
    mask: Floats
    clock: Atomic = 0
    rounds: int = 0
