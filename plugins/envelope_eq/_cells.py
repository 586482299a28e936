"""Cells: runs of neighbouring bins that share one gain. Audio thread, but for the functions that make them."""

import numpy as np

from rtengine.plugin import Floats, Ints, State, audio_thread, copy, zeros

SINGLE_CELLS = 128
"""Up to about 3 kHz, where partials stand apart, each bin is a cell of its own."""
CELLS = 192
NOMINAL_BIN_HZ = 22.5
"""Between the bin widths at 44.1 and 48 kHz."""

_TOP_BIN = 896  # about 20 kHz
_RANGE = np.float32(1e-10)  # 100 dB. The floor follows the frame, so that nothing depends on the input's level.
_SILENCE = np.float32(1e-24)


class Cells(State):
    """Cell i has the bins from `edges[i]` up to `edges[i + 1]`. The first `singles` cells have one each."""

    edges: Ints
    singles: int
    magnitude: Floats


def pooled_edges() -> Ints:
    """CELLS cells, some 3% wide above the single bins."""
    wide = np.geomspace(SINGLE_CELLS, _TOP_BIN, CELLS - SINGLE_CELLS + 1).round()
    return np.concatenate([np.arange(SINGLE_CELLS), wide]).astype(np.int64)


def single_edges(bins: int) -> Ints:
    """A cell for each bin."""
    return np.arange(bins + 1, dtype=np.int64)


def centres(edges: Ints) -> np.ndarray:
    """The middle of each cell, in bins."""
    return (edges[:-1] + edges[1:] - 1) / 2


def make_cells(edges: Ints, bins: int) -> Cells:
    """At a low sample rate, the cells beyond the last bin are empty."""
    edges = np.minimum(edges, bins)
    singles = int(np.sum(edges[1:] == np.arange(1, len(edges))))
    return Cells(edges=edges, singles=singles, magnitude=zeros(len(edges) - 1))


@audio_thread
def pool(cells: Cells, power: Floats) -> bool:
    """Set each cell's RMS `magnitude`, which is never zero. Returns whether there is any sound."""
    magnitude, edges = cells.magnitude, cells.edges
    copy(magnitude[: cells.singles], power)
    for cell in range(cells.singles, len(magnitude)):
        total = np.float32(0)
        for k in range(np.uint64(edges[cell]), np.uint64(edges[cell + 1])):
            total += power[k]
        magnitude[cell] = total / np.float32(max(edges[cell + 1] - edges[cell], 1))
    total = np.float32(0)
    for cell in range(len(magnitude)):
        total += magnitude[cell]
    floor = max(total, _SILENCE) * _RANGE
    for cell in range(len(magnitude)):
        magnitude[cell] = np.sqrt(magnitude[cell] + floor)
    return bool(total > _SILENCE)


@audio_thread
def spread(cells: Cells, values: Floats, per_bin: Floats) -> None:
    """Give each bin its cell's value. Bins above the last cell take that cell's."""
    copy(per_bin[: cells.singles], values)
    for cell in range(cells.singles, len(values)):
        value, stop = values[cell], cells.edges[cell + 1] if cell + 1 < len(values) else len(per_bin)
        for k in range(np.uint64(cells.edges[cell]), np.uint64(stop)):
            per_bin[k] = value
