"""Sets the live effect up, carries its lessons to and from the worker, and shows its state. Control thread."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtengine.plugin import Learner, Setup, make_fft, make_spectrum, make_stft, zeros

from ._live_state import (
    HISTORY_SECONDS,
    LOG_LENGTH,
    LONGEST_HIT_SECONDS,
    Kit,
    Lane,
    Line,
    Listener,
    Live,
    Stroke,
    Timing,
    look_window,
    timing_for,
)
from ._sounds import NAMES, load_sound

_FIRST_LESSON_SECONDS = 3
_SETTLED_SECONDS = 8  # by now a drum that is playing has been heard often enough
_MOST_TRUST = 60.0  # lessons without the drum, two minutes of them, before a well-known kit is given up
_FLASH_SECONDS = 0.15
_LONG_AGO = -(1 << 40)


class Lesson(NamedTuple):
    """How far the best guess at a drum passes for one (above 0 it does), and the fields of its Kit."""

    margin: float
    kit: dict[str, Any]


class Heard(NamedTuple):
    """The latest input, and for each drum whether a mere guess is wanted."""

    audio: NDArray[np.float32]
    samplerate: int
    forced: tuple[bool, ...]


def latency(setup: Setup) -> int:
    """In samples."""
    timing = timing_for(setup.samplerate)
    return timing.delay + timing.mask_size


def wave_length(timing: Timing) -> int:
    """The length of a Kit's `wave`."""
    return timing.size + round(LONGEST_HIT_SECONDS * timing.samplerate)


def set_up(setup: Setup) -> Live:
    """A state that knows no drums yet."""
    timing = timing_for(setup.samplerate)
    ring, spectrum, mask_hop = (
        1 << round((HISTORY_SECONDS + 1) * setup.samplerate).bit_length(),
        timing.size // 2 + 1,
        timing.mask_size // 4,
    )
    listener = Listener(
        fft=make_fft(timing.size),
        window=look_window(timing),
        samples=zeros(timing.size),
        heard=make_spectrum(spectrum),
        model=make_spectrum(spectrum),
        product=make_spectrum(spectrum),
        cells=zeros(timing.bins),
        power=zeros(timing.bins),
        match=zeros(timing.hop),
        phase=mask_hop * (setup.stagger >= 0.5),
    )
    stft = make_stft(Setup(setup.samplerate), timing.mask_size, timing.mask_size, mask_hop)
    return Live(
        timing=timing,
        left=zeros(ring),
        right=zeros(ring),
        lanes=tuple(_lane(setup, timing, name) for name in NAMES),
        listener=listener,
        stft=stft,
        smoothed=zeros(stft.bins),
        mask=zeros(stft.bins),
    )


def _lane(setup: Setup, timing: Timing, name: str) -> Lane:
    sample = setup.settings.get(f"{name}_sample")
    return Lane(
        kit=_no_kit(),
        strokes=(_stroke(timing), _stroke(timing)),
        sample=load_sound(sample, setup.samplerate, 2) if sample else zeros((2, 0)),
        recent=zeros((timing.look // timing.hop + 1, timing.bins)),
        background=zeros(timing.bins),
        log=zeros(LOG_LENGTH, np.int64),
        forced=setup.settings.get("force") in (name, "both"),
    )


def _stroke(timing: Timing) -> Stroke:
    wave = zeros((3, wave_length(timing)))
    return Stroke(serial=0, wave=wave, level=zeros(2), attack=_LONG_AGO, end=_LONG_AGO, lags=Line())


def _no_kit() -> Kit:
    rows = dict.fromkeys(("level", "pattern_real", "pattern_imag", "envelope", "emphasis", "bands", "floor"), zeros(1))
    return Kit(serial=0, wave=zeros((3, 0)), rattle=zeros((0, 0)), scale=0.0, threshold=1.0, **rows)


def _collect(state: Live) -> Heard | None:
    clock, rate = state.clock, state.timing.samplerate
    state.rounds += 1
    if clock < _FIRST_LESSON_SECONDS * rate or (clock > _SETTLED_SECONDS * rate and state.rounds % 2):
        return None
    start, stop = max(clock - round(HISTORY_SECONDS * rate), 0) % len(state.left), clock % len(state.left)
    parts = [slice(start, stop)] if start <= stop else [slice(start, None), slice(stop)]
    audio = np.block([[ring[part] for part in parts] for ring in (state.left, state.right)])
    return Heard(audio, rate, tuple(lane.forced for lane in state.lanes))


def _learn(heard: Heard) -> list[Lesson | None]:
    from ._learn import learn

    return learn(heard)


def _adopt(state: Live, lessons: list[Lesson | None]) -> None:
    """A kit outlives a breakdown, so that the faders work from the first hit of the drop."""
    for lane, lesson in zip(state.lanes, lessons):
        found = lesson is not None and lesson.margin > 0
        lane.trust = (
            min(lane.trust + 2 + 4 * lesson.margin, _MOST_TRUST) if lesson and found else max(lane.trust - 1, 0)
        )
        if lesson and (found or (lane.forced and not lane.trust)):
            newest = max(lane.kit.serial, *(stroke.serial for stroke in lane.strokes))
            lane.kit = Kit(serial=newest + 1, **lesson.kit)
        elif lane.kit.serial and not (lane.trust or lane.forced):
            lane.kit = _no_kit()


LEARNER = Learner(1.0, _collect, _learn, _adopt)


def display(state: Live) -> dict[str, Any]:
    """Whether each drum was found, how many hits it has had, and a flash that fades after each."""
    timing, lanes = state.timing, dict(zip(NAMES, state.lanes))

    def flash(lane: Lane) -> float:
        stroke = lane.strokes[lane.started & 1]
        age = max(state.clock - timing.delay - stroke.attack, 0) / timing.samplerate
        return min(stroke.gain, 1.0) * max(1 - age / _FLASH_SECONDS, 0)

    waiting = "listening" if state.clock < _SETTLED_SECONDS * timing.samplerate else "no drums"
    return {
        "state": "ready" if any(lane.kit.serial for lane in state.lanes) else waiting,
        "found": {name: lane.trust > 0 for name, lane in lanes.items()},
        "hits": {name: lane.count for name, lane in lanes.items()},
        "flash": {name: flash(lane) for name, lane in lanes.items()},
    }
