"""A small network that decides, cell by cell, how much of each of two signals is reverberation. Worker process."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ._features import Features
from ._stft import Reals, Spectra, power

Weights = Sequence[tuple[Reals, Reals]]
"""Each layer's matrix (output, input) and bias (output, 1)."""

QUIET = 1e-6
"""Of the mean frame's power: what is under this does not count."""

_CELLS_AT_ONCE = 4096  # so that a layer stays in the processor's cache


def weights_path(name: str) -> Path:
    """Where `_training` writes the network of the "first" or the "second" pass."""
    return Path(__file__).with_name(f"_{name}.npz")


@cache
def trained(name: str) -> Weights:
    """The weights at `weights_path(name)`."""
    with np.load(weights_path(name)) as stored:
        return [(stored[f"matrix{layer}"], stored[f"bias{layer}"]) for layer in range(len(stored) // 2)]


def activations(weights: Weights, features: Reals) -> list[Reals]:
    """The input (feature, cell) and each layer's output.

    The last has three rows, each from 0 to 1: the share to remove of the linear estimate, the share to remove of the
    rest, and the chance that the cell was recorded in a room.
    """
    outputs = [features]
    for depth, (matrix, bias) in enumerate(weights, 1):
        output = matrix @ outputs[-1]
        output += bias
        outputs.append(np.maximum(output, 0, out=output) if depth < len(weights) else 0.5 + 0.5 * np.tanh(output))
    return outputs


def votes(cells: Reals) -> Reals:
    """How much each cell (bin, frame) of this power counts: all audible ones alike, and an octave like any other."""
    audible = cells / (cells + (QUIET * cells.sum(0).mean() + 1e-20))
    return audible / (np.arange(len(cells), dtype=np.float32)[:, None] + 8)


def masked_reverb(weights: Weights, heard: Spectra, late: Spectra, bin_hz: float) -> tuple[Spectra, float]:
    """The reverberation in `heard`, given the linear estimate `late`, and the cells' belief that there is any."""
    features, (bins, _, frames) = Features(heard, late, bin_hz), heard.shape
    reverb, chances, step = np.empty_like(heard), np.empty((bins, frames)), max(_CELLS_AT_ONCE // frames, 1)
    for low in range(0, bins, step):
        cells, own = features.of_bins(low, low + step), slice(low, low + step)
        of_late, of_rest, chance = activations(weights, cells.reshape(len(cells), -1))[-1].reshape(3, -1, 1, frames)
        reverb[own] = (of_late - of_rest) * late[own] + of_rest * heard[own]
        chances[own] = chance[:, 0]
    weight = votes(power(heard))
    return reverb, float(np.sum(weight * chances) / (weight.sum() + 1e-20))
