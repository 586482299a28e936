"""The loss, its gradient, and Adam."""

from itertools import pairwise

import numpy as np

from .._mask import Weights, activations
from .._stft import Reals

HIDDEN = (64, 32)
STEPS = 20000
LEVEL_WEIGHT = 0.08
BELIEF_WEIGHT = 0.3

_BATCH = 1024
_RATE = 4e-3
_DECAY = 0.02


def loss(weights: Weights, features: Reals, facts: Reals) -> tuple[float, list[Reals]]:
    """The errors of the waveform, the log level and the belief, and the gradient by each matrix and bias in turn."""
    outputs = activations(weights, features)
    rr, ss, rs, rt, st, tt, by_power, by_level, in_room = facts
    shares, chance = outputs[-1][:2], outputs[-1][2]
    keep_r, keep_s = 1 - shares
    along = np.stack([keep_r * rr + keep_s * rs, keep_r * rs + keep_s * ss])  # the result's products with r and s
    result = np.maximum(keep_r * along[0] + keep_s * along[1], 0)
    level = np.log((result + 1) / (tt + 1))
    value = by_power * (result - 2 * (keep_r * rt + keep_s * st) + tt) + LEVEL_WEIGHT * by_level * level**2
    by_keep = 2 * by_power * (along - (rt, st)) + 4 * LEVEL_WEIGHT * by_level * level / (result + 1) * along
    value -= BELIEF_WEIGHT * by_level * np.log(np.where(in_room, chance, 1 - chance) + 1e-7)

    by_chance = BELIEF_WEIGHT * by_level * (chance - in_room)
    slope = 2 * np.vstack([by_keep * shares * (shares - 1), by_chance]) / len(value)
    gradient: list[Reals] = []
    for (matrix, _), below in zip(weights[::-1], outputs[-2::-1]):
        gradient[:0] = slope @ below.T, slope.sum(1, keepdims=True)
        if below is not features:
            slope = (matrix.T @ slope) * (below > 0)
    return float(value.mean()), gradient


def first_weights(rng: np.random.Generator, features: int) -> Weights:
    """Small random ones."""
    return [
        (rng.standard_normal((above, below), np.float32) / below**0.5, np.zeros((above, 1), np.float32))
        for below, above in pairwise((features, *HIDDEN, 3))
    ]


def fit(features: Reals, facts: Reals, steps: int = STEPS) -> Weights:
    """Weights for these `Examples`."""
    rng = np.random.default_rng(0)
    order, mean, spread = rng.permutation(features.shape[1]), features.mean(1), features.std(1) + 0.05
    rows, facts = (features.T[order] - mean) / spread, facts[:, order]
    weights = first_weights(rng, len(features))
    arrays = [array for layer in weights for array in layer]
    moments = [np.zeros((2, *array.shape), np.float32) for array in arrays]
    for step in range(steps):
        first = rng.integers(len(rows) - _BATCH)
        batch = slice(first, first + _BATCH)
        rate = _RATE * min((step + 1) / 200, 1 - step / steps)
        for array, (average, size), slope in zip(arrays, moments, loss(weights, rows[batch].T, facts[:, batch])[1]):
            average += 0.1 * (slope - average)
            size += max(0.01, 1 / (step + 1)) * (slope**2 - size)
            array -= rate * (average / (np.sqrt(size) + 1e-8) + _DECAY * array)
    matrix, bias = weights[0]
    return [(matrix / spread, bias - (matrix / spread) @ mean[:, None]), *weights[1:]]
