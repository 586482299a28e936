"""The paper's three models of a dry source. Each fits a variance λ (bin, frame) to the power |s|². Worker process."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from rtengine.plugin import worker_kernel

from ._stft import Reals

POLES = 128

_COMBS = 8
_HARMONICS = 40
_BROAD_BUMPS = 16
_LOBE_BINS = 0.675  # σ of a steady partial's power under the Gaussian window: 29 Hz
_EM_STEPS = 5
_PITCHES_HZ = np.geomspace(65, 2100, 121)
_REACH_BINS = 3  # of a partial's Gaussian, on either side


def nonparametric(power: Reals, bin_hz: float) -> Reals:
    """The power itself."""
    return power


def all_pole(power: Reals, bin_hz: float) -> Reals:
    """The spectrum of each frame's linear predictor."""
    size = 2 * len(power) - 2
    lags = np.ascontiguousarray(fft.irfft(power.T.astype(np.float64))[:, : min(POLES, size // 2) + 1])
    lags[:, 0] = lags[:, 0] * (1 + 1e-9) + 1e-30
    polynomials, errors = _levinson(lags)
    return (errors[:, None] / np.abs(fft.rfft(polynomials, size)) ** 2).T.astype(np.float32)


@worker_kernel
def _levinson(lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    polynomials, errors = np.zeros_like(lags), lags[:, 0].copy()
    for frame in range(len(lags)):
        a, r = polynomials[frame], lags[frame]
        a[0] = 1
        for order in range(1, len(a)):
            reflection = 0.0
            for i in range(order):
                reflection -= a[i] * r[order - i] / errors[frame]
            for i in range(order // 2 + 1):
                low, high = a[i], a[order - i]
                a[i], a[order - i] = low + reflection * high, high + reflection * low
            errors[frame] *= 1 - reflection**2
    return polynomials, errors


def harmonic(power: Reals, bin_hz: float) -> Reals:
    """Combs of narrow Gaussians and a bed of broad ones, equations 3 to 5, fitted to each frame by EM."""
    frames = np.ascontiguousarray(power.T, np.float64)
    centres, spacing = np.linspace(0, len(power) - 1, _BROAD_BUMPS, retstep=True)
    bed = np.exp(-0.5 * ((np.arange(len(power)) - centres[:, None]) / spacing) ** 2)
    bed /= bed.sum(1, keepdims=True)
    return _fit_frames(frames, _first_pitches(frames, bin_hz), bed).T.astype(np.float32)


def _first_pitches(frames: np.ndarray, bin_hz: float) -> np.ndarray:
    """In bins: the pitch whose harmonics hold the most, in each of as many registers as there are combs."""
    pitches = _PITCHES_HZ / bin_hz
    numbers = np.arange(1, 9)[:, None, None]
    combs = np.sum(np.exp(-0.5 * (np.arange(frames.shape[1]) - numbers * pitches[:, None]) ** 2) / numbers**0.5, axis=0)
    salience = np.sqrt(frames) @ combs.T
    registers = np.array_split(np.arange(len(pitches)), _COMBS)
    return np.stack([pitches[register][salience[:, register].argmax(1)] for register in registers], axis=1)


@worker_kernel
def _fit_frames(frames: np.ndarray, pitches: np.ndarray, bed: np.ndarray) -> np.ndarray:
    models = np.empty_like(frames)
    for frame in range(len(frames)):
        power, model = frames[frame], models[frame]
        partials = np.full((_COMBS, _HARMONICS), 0.9 * power.sum() / (_COMBS * _HARMONICS))
        bumps = np.full(len(bed), 0.1 * power.sum() / len(bed))
        _draw(model, pitches[frame], partials, bumps, bed)
        for _ in range(_EM_STEPS):
            _update(power / model, pitches[frame], partials, bumps, bed)
            _draw(model, pitches[frame], partials, bumps, bed)
    return models


@worker_kernel
def _lobe(centre: float, k: int) -> float:
    return float(np.exp(-0.5 * ((k - centre) / _LOBE_BINS) ** 2) / (np.sqrt(2 * np.pi) * _LOBE_BINS))


@worker_kernel
def _near(centre: float, bins: int) -> range:
    return range(max(round(centre) - _REACH_BINS, 0), min(round(centre) + _REACH_BINS + 1, bins))


@worker_kernel
def _draw(model: np.ndarray, pitches: np.ndarray, partials: np.ndarray, bumps: np.ndarray, bed: np.ndarray) -> None:
    """Equation 3."""
    model.fill(1e-30)
    for bump in range(len(bed)):
        for k in range(len(model)):
            model[k] += bumps[bump] * bed[bump, k]
    for comb in range(_COMBS):
        for number in range(1, _HARMONICS + 1):
            for k in _near(number * pitches[comb], len(model)):
                model[k] += partials[comb, number - 1] * _lobe(number * pitches[comb], k)


@worker_kernel
def _update(ratio: np.ndarray, pitches: np.ndarray, partials: np.ndarray, bumps: np.ndarray, bed: np.ndarray) -> None:
    """Give each Gaussian its share of the power, and move each pitch by equation 7. `ratio` is power over model."""
    for bump in range(len(bed)):
        bumps[bump] *= np.sum(ratio * bed[bump])
    for comb in range(_COMBS):
        moment = weight = 0.0
        for number in range(1, _HARMONICS + 1):
            total = 0.0
            for k in _near(number * pitches[comb], len(ratio)):
                share = partials[comb, number - 1] * _lobe(number * pitches[comb], k) * ratio[k]
                total += share
                moment += number * k * share
            partials[comb, number - 1] = total
            weight += number**2 * total
        if weight > 0:
            pitches[comb] = moment / weight


MODELS: dict[str, Callable[[Reals, float], Reals]] = {
    "harmonic": harmonic,
    "all_pole": all_pole,
    "nonparametric": nonparametric,
}
