"""Reads stereo audio at any speed through a windowed sinc, whose cut-off falls as the speed rises. Audio thread."""

import math
from functools import cache

import numpy as np

from .._native.kernel import audio_thread
from .._native.state import Floats, Floats2, State, zeros

MAX_STEP = 8
_TAPS = 32  # at the recorded speed, and the length of one vectorised run
MAX_REACH = MAX_STEP * _TAPS // 2
_PHASES = 256
_FILTERS_PER_OCTAVE = 6
_TAPER = 10.5  # of the window exp(β (√(1 − x²) − 1)), a close and cheap relative of Kaiser's


class Sinc(State):
    """One low-pass filter. Row p is for a point p / (rows − 1) of a frame after the last tap of the first half."""

    weights: Floats2


class SincBank(State):
    """Filters for steps from 1 to MAX_STEP. The first passes whole frames through unchanged."""

    filters: tuple[Sinc, ...]


@cache
def sinc_bank() -> SincBank:
    """The one bank, which all decks share. Control thread."""
    count = round(_FILTERS_PER_OCTAVE * math.log2(MAX_STEP)) + 1
    return SincBank(filters=tuple(_design(2 ** (index / _FILTERS_PER_OCTAVE)) for index in range(count)))


def _design(step: float) -> Sinc:
    reach, phases = _TAPS // 2 * math.ceil(step), round(_PHASES / step)
    distance = np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases
    shape = np.sinc(distance / step) * np.exp(_TAPER * (np.sqrt(1 - (distance / reach) ** 2) - 1))
    weights = zeros(shape.shape)
    weights[:] = shape / shape.sum(axis=1, keepdims=True)
    return Sinc(weights=weights)


@audio_thread
def filter_for(bank: SincBank, step: float) -> Sinc:
    """The filter for reading `step` frames per frame."""
    index = int(_FILTERS_PER_OCTAVE * math.log2(max(abs(step), 1.0)) + 0.5)
    return bank.filters[min(index, len(bank.filters) - 1)]


@audio_thread
def resample(
    sinc: Sinc, source: Floats2, place: float, step: float, step_change: float, left: Floats, right: Floats
) -> None:
    """Fill `left` and `right` from `place` in `source`, adding `step_change` to `step` after each frame.

    `source` must hold half the filter's length on both sides of every place that is read.
    """
    rows, taps = sinc.weights.shape
    for i in range(len(left)):
        whole = int(place)
        phase = (place - whole) * (rows - 1)
        row = int(phase)
        between = np.float32(phase - row)
        sum_left = sum_right = np.float32(0)
        for run in range(taps // _TAPS):
            tap = run * _TAPS
            at = whole + 1 - taps // 2 + tap
            for k in range(_TAPS):
                # Unsigned indexes spare the check for negative ones, which would keep this from being vectorised.
                before = sinc.weights[np.uintp(row), np.uintp(tap + k)]
                weight = before + between * (sinc.weights[np.uintp(row + 1), np.uintp(tap + k)] - before)
                sum_left += weight * source[0, np.uintp(at + k)]
                sum_right += weight * source[1, np.uintp(at + k)]
        left[i], right[i] = sum_left, sum_right
        place += step
        step += step_change
