"""The part of a drum whose phase never repeats, such as a snare's wires: a mask takes it. Worker process."""

import numpy as np

from ._spectra import TINY, Array, blur, power
from ._template import Grid

RATTLE_SECONDS = 0.25


def learn_rattle(grid: Grid, cells: Array) -> Array:
    """The power that nearly all hits have beyond what is there anyway. `cells` is (hits, ..., frames, bins)."""
    typical = np.sort(blur(cells, 1, 2), axis=0)[len(cells) // 4]
    late = np.median(typical[..., grid.times > RATTLE_SECONDS / 2, :], axis=-2, keepdims=True)
    anyway = np.maximum(typical[..., 1:2, :], late)
    rattle = 1.4 * np.maximum(typical - 1.6 * anyway, 0) * (grid.times >= 0)[:, None]  # a quartile is under the mean
    falling = grid.times > 0.03
    rattle[..., falling, :] = np.minimum.accumulate(rattle[..., falling, :], axis=-2)
    return rattle


def take_rattle(grid: Grid, rattle: Array, pieces: Array, gains: Array) -> Array:
    """The rattle in `pieces` (hits, axes, samples), by a Wiener mask that never takes all of a cell."""
    spectra, expected = grid.analyse(pieces), gains[:, None, None, None] ** 2 * rattle
    return grid.synthesise(spectra * (expected / np.maximum(blur(power(spectra)), 1.3 * expected + TINY)))
