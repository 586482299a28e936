"""Tempo and beats.

The onsets' autocorrelation gives a rough period. Dynamic programming (Ellis, "Beat Tracking by Dynamic Programming",
2007) follows a drummer who drifts from it. If the onsets keep one phase from end to end, the track was made to a
clock, and a straight grid, whose tempo is far more exact, is used instead.
"""

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from .bands import Bands

Curve = NDArray[np.float64]

BPM_RANGE = (60.0, 200.0)
_ONE_OCTAVE_BPM = (88.0, 176.0)
LIKELIEST_BPM, LIKELY_OCTAVES = 120.0, 0.8
SHORTEST_SECONDS = 3.0

_BAND_WEIGHTS = (1.0, 1.0, 0.4)  # hi-hats often mark the off-beat
_WINDOW_SECONDS = 10.0
_MULTIPLES = (1, 2, 4)  # of the period: beats come in pairs and bars
_LEAST_CLARITY = 0.13
_LEAST_RISE = 0.01
_TIGHTNESS = 400.0
_LEAST_STEADINESS = 0.7
_ROUND_BPM_DRIFT_SECONDS = 0.004  # over the track; within it the tempo is taken to be a whole number
_ONSET_DELAY_SECONDS = 0.001  # from a hit to the peak of its rise


def find_beats(bands: Bands) -> tuple[float | None, Curve]:
    """The tempo, and the time of each beat in seconds. None and no beats if nothing repeats."""
    rise = bands.rise.astype(np.float64) @ _BAND_WEIGHTS
    onsets = rise - uniform_filter1d(rise, max(1, round(0.4 * bands.rate)))
    edge, slow = round(0.25 * bands.rate), gaussian_filter1d(onsets, 0.02 * bands.rate)  # a low tone only ripples
    if len(onsets) < SHORTEST_SECONDS * bands.rate or slow[edge:-edge].std() < _LEAST_RISE:
        return None, np.zeros(0)
    onsets = np.minimum(onsets / onsets.std(), 6.0)
    period, clarity = _rough_period(gaussian_filter1d(onsets, 0.008 * bands.rate), bands.rate)
    if clarity < _LEAST_CLARITY:
        return None, np.zeros(0)
    accents = gaussian_filter1d(onsets, 0.005 * bands.rate) * _emphasis(bands)
    exact = _exact_period(onsets, period, bands.rate)
    if _steadiness(onsets, exact) >= _LEAST_STEADINESS:
        return round(60 * bands.rate / exact, 6), _in_seconds(_straight_grid(accents, exact), bands.rate)
    followed = _follow(accents, period)
    gaps = np.diff(followed)
    usual = gaps[np.abs(gaps / np.sort(gaps)[len(gaps) // 2] - 1) < 0.1]
    return float(60 * bands.rate / usual.mean()), _in_seconds(followed, bands.rate)


def _in_seconds(frames: Curve, rate: float) -> Curve:
    """A beat found just before the start is on it. All move with it, or a loop from there would be short."""
    seconds = frames / rate - _ONSET_DELAY_SECONDS
    return seconds - min(float(seconds[0]), 0.0)


def _emphasis(bands: Bands) -> Curve:
    """More for an onset that leads into a loud moment, which a hi-hat after a silence does not."""
    level = np.roll(np.linalg.norm(bands.level.astype(np.float64), axis=1), -round(0.015 * bands.rate))
    return np.minimum(level / (uniform_filter1d(level, round(2 * bands.rate)).clip(0) + 1e-9), 3.0) ** 0.5


def _rough_period(onsets: Curve, rate: float) -> tuple[float, float]:
    """In frames; and how alike the onsets are one, two and four periods apart, from 0 to 1."""
    size = min(len(onsets), round(_WINDOW_SECONDS * rate))
    likeness = np.zeros(size)
    for start in range(0, len(onsets) - size + 1, size // 2):
        piece = onsets[start : start + size]
        likeness += scipy.fft.irfft(np.abs(scipy.fft.rfft(piece - piece.mean(), 2 * size)) ** 2)[:size]
    likeness /= likeness[0] + 1e-12

    def fit(bpm: Curve) -> tuple[Curve, Curve]:
        def at(multiple: float) -> Curve:
            return np.interp(multiple * 60 * rate / bpm, np.arange(size), likeness, right=0.0)

        clarity = np.mean([at(multiple) for multiple in _MULTIPLES], axis=0)
        divides = np.maximum(at(1 / 2), at(1 / 3)).clip(0)  # a true beat splits evenly; five sixteenths do not
        return clarity + 0.25 * divides, clarity

    # What is likely chooses only the octave, which the user can correct, and never between ratios such as 2:3.
    bpm = np.geomspace(*_ONE_OCTAVE_BPM, 800)
    bpm = bpm[fit(bpm)[0].argmax()] * np.array([0.5, 1, 2])
    bpm = bpm[(bpm >= BPM_RANGE[0]) & (bpm <= BPM_RANGE[1])]
    score, clarity = fit(bpm)
    best = np.argmax(score * np.exp(-0.5 * (np.log2(bpm / LIKELIEST_BPM) / LIKELY_OCTAVES) ** 2))
    return float(60 * rate / bpm[best]), float(clarity[best])


def _follow(accents: Curve, period: float) -> Curve:
    """The beats that gather the most accent, less a cost for each gap that is not the period."""
    gaps = np.arange(round(0.6 * period), round(1.6 * period))
    costs = _TIGHTNESS * np.log(gaps / period) ** 2
    lead = int(gaps[-1])
    score, previous = np.zeros(lead + len(accents)), np.zeros(lead + len(accents), np.int64)
    for start in range(lead, len(score), int(gaps[0])):  # frames this close cannot follow each other
        frames = np.arange(start, min(start + gaps[0], len(score)))
        options = score[frames[:, None] - gaps] - costs
        previous[frames] = frames - gaps[options.argmax(axis=1)]
        score[frames] = options.max(axis=1) + accents[frames - lead]
    last_period = len(score) - round(period)
    beats = [last_period + int(score[last_period:].argmax())]
    while previous[beats[-1]] >= lead:
        beats.append(int(previous[beats[-1]]))
    return np.array(beats[::-1], np.float64) - lead


def _exact_period(onsets: Curve, period: float, rate: float) -> float:
    """The period nearby at whose harmonics the whole track's onsets add up best."""
    size = scipy.fft.next_fast_len(max(4 * len(onsets), 2**20), real=True)
    spectrum = np.abs(scipy.fft.rfft(onsets.astype(np.float32), size))
    bins = size / period * (1 + np.arange(-0.015, 0.015, period / size / 16))
    total = sum(np.interp(harmonic * bins, np.arange(len(spectrum)), spectrum) for harmonic in range(1, 17))
    bpm = 60 * rate * bins[np.argmax(total)] / size
    whole = round(2 * bpm) / 2
    return float(60 * rate / (whole if abs(whole / bpm - 1) * len(onsets) / rate < _ROUND_BPM_DRIFT_SECONDS else bpm))


def _steadiness(onsets: Curve, period: float) -> float:
    """How well the phase of each two bars agrees with all the others, from 0 to 1."""
    starts = np.arange(0, len(onsets), 8 * period).astype(int)
    turns = np.arange(len(onsets)) / period
    phasors = np.array([np.add.reduceat(onsets * np.exp(2j * np.pi * split * turns), starts) for split in (2, 3, 4, 8)])
    return float(np.sum(np.abs(phasors.sum(axis=1)) ** 2) / np.sum(np.abs(phasors).sum(axis=1) ** 2))


def _straight_grid(accents: Curve, period: float) -> Curve:
    grid = np.arange(0, len(accents), period)
    phases = np.arange(-1, period - 1, 0.25)
    grid = grid + phases[np.argmax([_strength(accents, grid + phase) for phase in phases])]
    return grid[grid < len(accents)]


def _strength(accents: Curve, beats: Curve) -> float:
    whole = np.clip(np.floor(beats).astype(int), 0, len(accents) - 2)
    values = accents[whole] + (beats - whole).clip(0, 1) * (accents[whole + 1] - accents[whole])
    return float(values[beats < len(accents)].sum())
