"""Loudness and true peak after ITU-R BS.1770, in pieces, so that a long mix never has to fit in memory."""

import math

import numpy as np
import scipy.signal
from numpy.typing import NDArray

from .._declare.render import Track

_STEP_SECONDS, _STEPS_PER_BLOCK = 0.1, 4
_ABSOLUTE_GATE_LUFS, _RELATIVE_GATE_DB, _OFFSET_DB = -70.0, -10.0, -0.691
_WEIGHTS = {5: (1, 1, 1, 1.41, 1.41), 6: (1, 1, 1, 0, 1.41, 1.41)}  # surrounds count more, and the LFE not at all
_OVERSAMPLING, _OVERLAP = 4, 32


def _k_weighting(samplerate: int) -> NDArray[np.float64]:
    """The standard's two sections, from their analogue prototypes, so that they hold at any rate."""
    warped, q, shelf = math.tan(math.pi * min(1681.9745 / samplerate, 0.45)), 0.70717524, 10 ** (3.99984385 / 20)
    middle = shelf**0.49966677 * warped / q
    top = [shelf + middle + warped**2, 2 * (warped**2 - shelf), shelf - middle + warped**2]
    first = np.array([*top, 1 + warped / q + warped**2, 2 * (warped**2 - 1), 1 - warped / q + warped**2])
    warped, q = math.tan(math.pi * 38.135471 / samplerate), 0.50032704
    poles = np.array([1 + warped / q + warped**2, 2 * (warped**2 - 1), 1 - warped / q + warped**2])
    return np.array([first / first[3], [1, -2, 1, *poles / poles[0]]])


def integrated_lufs(track: Track) -> float:
    """Gated loudness. Silence is -inf."""
    step = round(_STEP_SECONDS * track.samplerate)
    steps = max(track.frames // step, _STEPS_PER_BLOCK)
    sections, memory = _k_weighting(track.samplerate), np.zeros((2, track.channels, 2))
    weights = np.array(_WEIGHTS.get(track.channels, [1.0] * track.channels))
    powers = []
    for first in range(0, steps, 100):
        audio = track.read(first * step, min(first + 100, steps) * step)
        weighted, memory = scipy.signal.sosfilt(sections, audio, zi=memory)
        powers.append((weights @ weighted**2).reshape(-1, step).mean(axis=1))
    blocks = np.convolve(np.concatenate(powers), np.full(_STEPS_PER_BLOCK, 1 / _STEPS_PER_BLOCK), "valid")
    blocks = blocks[blocks > 10 ** ((_ABSOLUTE_GATE_LUFS - _OFFSET_DB) / 10)]
    if not len(blocks):
        return -math.inf
    return _OFFSET_DB + 10 * math.log10(blocks[blocks > blocks.mean() * 10 ** (_RELATIVE_GATE_DB / 10)].mean())


def true_peak_db(track: Track) -> float:
    """The highest point of the waveform between its samples, at four times the rate."""
    peak, margin = 0.0, _OVERLAP * _OVERSAMPLING
    for start in range(0, track.frames, track.samplerate):
        audio = track.read(start - _OVERLAP, start + track.samplerate + _OVERLAP)
        if (highest := float(np.abs(audio).max())) > peak / 2:  # music never peaks 6 dB over its samples
            between = scipy.signal.resample_poly(audio, _OVERSAMPLING, 1, axis=1)[:, margin:-margin]
            peak = max(peak, highest, float(np.abs(between).max()))
    return 20 * math.log10(peak) if peak else -math.inf
