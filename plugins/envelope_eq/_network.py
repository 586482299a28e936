"""A small network that turns the cues into each cell's tonal share. Audio thread, but for `make_network`.

A gated memory reads the cues of the two envelopes, and so knows of the whole spectrum and of the last second. It
gives each cell a few more cues, and two layers, the same for every cell, decide. `_training` fits the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from rtengine.plugin import Floats, Floats2, Shorts2, State, audio_thread, audio_thread_inline, copy, fast_exp, zeros

from ._cells import CELLS, centres, pooled_edges
from ._cues import BAND_CUES, BANDS, CELL_CUES, Cues

MEMORY = 64
FIELDS = 8
KNOTS = 24
HIDDEN = 16
OUTPUTS = ("music", "hiss")
WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
LAYERS = {  # inputs, outputs
    "summary": (BAND_CUES * BANDS, MEMORY),
    "gates": (2 * MEMORY, 2 * MEMORY),
    "fields": (2 * MEMORY, FIELDS * KNOTS),
    "first": (CELL_CUES + FIELDS, HIDDEN),
    "second": (HIDDEN, HIDDEN),
    "last": (HIDDEN, len(OUTPUTS)),
}

_f = np.float32


class Layer(State):
    """`weights` has a row for each output, in units of `step`. At 16 bits they stay in the processor's cache."""

    weights: Shorts2
    step: np.float32
    biases: Floats


class CellLayer(State):
    """`weights` is flat: those of one output, then those of the next."""

    weights: Floats
    biases: Floats


class Network(State):
    """`context` is this frame's summary followed by the memory. Values for cells are flat, in rows of CELLS."""

    summary: Layer
    gates: Layer
    fields: Layer
    first: CellLayer
    second: CellLayer
    last: CellLayer
    shapes: Floats
    context: Floats
    gate_values: Floats
    field_weights: Floats
    cell_inputs: Floats
    first_values: Floats
    second_values: Floats
    no_biases: Floats


@cache
def knot_shapes() -> Floats2:
    """How a field runs between its KNOTS, which are a bin apart in the bass and further and further apart above."""
    place = np.log1p(np.maximum(centres(pooled_edges()) - 1, 0) / 3.5)
    shapes = zeros((KNOTS, CELLS))
    shapes[:] = np.maximum(1 - np.abs(place * (KNOTS - 1) / place[-1] - np.arange(KNOTS)[:, None]), 0)
    return shapes


def _stored(name: str) -> tuple[Floats2, Floats]:
    """A layer's weights, with a row for each output, and its biases."""
    with np.load(WEIGHTS_FILE) as stored:
        matrix = stored[name].astype(np.float32)
    return matrix[:-1].T, matrix[-1]


@cache
def _layer(name: str) -> Layer:
    weights, biases = _stored(name)
    steps, step = zeros(weights.shape, np.int16), _f(np.abs(weights).max() / 32767)
    steps[:] = np.round(weights / step)
    return Layer(weights=steps, step=step, biases=biases)


@cache
def _cell_layer(name: str, first_output: int = 0) -> CellLayer:
    weights, biases = _stored(name)
    return CellLayer(weights=weights[first_output:].ravel(), biases=biases[first_output:])


def make_network(output: int) -> Network:
    """`output` is an index into OUTPUTS. All networks share one copy of the weights."""
    return Network(
        summary=_layer("summary"),
        gates=_layer("gates"),
        fields=_layer("fields"),
        first=_cell_layer("first"),
        second=_cell_layer("second"),
        last=_cell_layer("last", output),
        shapes=knot_shapes().ravel(),
        context=zeros(2 * MEMORY),
        gate_values=zeros(2 * MEMORY),
        field_weights=zeros(FIELDS * KNOTS),
        cell_inputs=zeros((CELL_CUES + FIELDS) * CELLS),
        first_values=zeros(HIDDEN * CELLS),
        second_values=zeros(HIDDEN * CELLS),
        no_biases=zeros(FIELDS),
    )


@audio_thread
def _apply(layer: Layer, inputs: Floats, outputs: Floats) -> None:
    """Four outputs in each pass, so that four sums are in flight; every layer has a multiple of four."""
    for unit in range(0, len(outputs), 4):
        weights = layer.weights[unit:]
        a = b = c = d = _f(0)
        for i in range(len(inputs)):
            a += inputs[i] * _f(weights[0, i])
            b += inputs[i] * _f(weights[1, i])
            c += inputs[i] * _f(weights[2, i])
            d += inputs[i] * _f(weights[3, i])
        for offset, total in enumerate((a, b, c, d)):
            outputs[unit + offset] = layer.biases[unit + offset] + layer.step * total


@audio_thread
def _apply_to_cells(weights: Floats, biases: Floats, floor: float, rows: Floats, outputs: Floats) -> None:
    """`outputs = max(weights @ rows + biases, floor)`, all flat.

    Each pass takes eight inputs to four outputs, which is as much as the compiler will keep in registers.
    """
    inputs = len(weights) // len(biases)
    for unit in range(len(biases)):
        outputs[unit * CELLS : (unit + 1) * CELLS] = biases[unit]
    for unit in range(0, len(biases), 4):
        values = outputs[unit * CELLS :]
        for start in range(0, inputs, 8):
            at, source = unit * inputs + start, rows[start * CELLS :]
            p, q, r, s = weights[at:], weights[at + inputs :], weights[at + 2 * inputs :], weights[at + 3 * inputs :]
            lowest = _f(floor if start + 8 == inputs else -np.inf)
            for cell in range(CELLS):
                a, b, c, d = values[cell], values[CELLS + cell], values[2 * CELLS + cell], values[3 * CELLS + cell]
                for row in range(8):
                    value = source[row * CELLS + cell]
                    a, b, c, d = a + p[row] * value, b + q[row] * value, c + r[row] * value, d + s[row] * value
                values[cell], values[CELLS + cell] = max(a, lowest), max(b, lowest)
                values[2 * CELLS + cell], values[3 * CELLS + cell] = max(c, lowest), max(d, lowest)


@audio_thread_inline
def _logistic(x: np.float32) -> np.float32:
    return _f(1) / (_f(1) + fast_exp(-x))


@audio_thread
def share_by_network(network: Network, cues: Cues, share: Floats) -> None:
    """The share of each cell that is neither drums nor hiss, or for the output "hiss" the share that is not hiss."""
    summary, memory = network.context[:MEMORY], network.context[MEMORY:]
    _apply(network.summary, cues.of_bands_flat, summary)
    for i in range(MEMORY):
        summary[i], memory[i] = max(summary[i], _f(0)), memory[i] if cues.age > 1 else _f(0)
    _apply(network.gates, network.context, network.gate_values)
    openings, news = network.gate_values[:MEMORY], network.gate_values[MEMORY:]
    for i in range(MEMORY):
        memory[i] += _logistic(openings[i]) * (_f(2) * _logistic(news[i]) - _f(1) - memory[i])

    _apply(network.fields, network.context, network.field_weights)
    for row in range(CELL_CUES):
        copy(network.cell_inputs[row * CELLS :][:CELLS], cues.of_cells[row])
    first, second, last, fields = network.first, network.second, network.last, network.cell_inputs[CELL_CUES * CELLS :]
    _apply_to_cells(network.field_weights, network.no_biases, -np.inf, network.shapes, fields)
    _apply_to_cells(first.weights, first.biases, 0.0, network.cell_inputs, network.first_values)
    _apply_to_cells(second.weights, second.biases, 0.0, network.first_values, network.second_values)
    for cell in range(CELLS):
        odds = last.biases[0]
        for row in range(HIDDEN):
            odds += last.weights[row] * network.second_values[row * CELLS + cell]
        share[cell] = _logistic(odds)
