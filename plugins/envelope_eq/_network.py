"""A small network that turns the cues into each cell's tonal share. Audio thread, but for `make_network`.

A gated memory reads the cues of the two envelopes, and so knows of the whole spectrum and of the last second. It
gives each cell a few more cues, and two layers, the same for every cell, decide. `_training` fits the weights.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from rtengine.plugin import Floats, Floats2, State, audio_thread, audio_thread_inline, copy, fast_exp, zeros

from ._cells import CELLS, centres, pooled_edges
from ._cues import BAND_CUES, BANDS, CELL_CUES, Cues

MEMORY = 64
FIELDS = 8
KNOTS = CELL_CUES + FIELDS  # as many as the first layer has inputs, so that one kernel serves both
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
_PER_CELL = ("first", "second", "last")


class Layer(State):
    """`weights`, and its `flat` view, has a row for each input; in a layer that runs on cells, for each output."""

    weights: Floats2
    flat: Floats
    biases: Floats


class Network(State):
    """`context` is this frame's summary followed by the memory. `output` is an index into OUTPUTS."""

    summary: Layer
    gates: Layer
    fields: Layer
    first: Layer
    second: Layer
    last: Layer
    shapes: Floats2
    output: int
    context: Floats
    gate_values: Floats
    field_weights: Floats
    cell_inputs: Floats2
    first_values: Floats2
    second_values: Floats2
    odds: Floats2
    no_biases: Floats


@cache
def knot_shapes() -> Floats2:
    """How a field runs between its KNOTS, which are a bin apart in the bass and further and further apart above."""
    place = np.log1p(np.maximum(centres(pooled_edges()) - 1, 0) / 3.5)
    shapes = zeros((KNOTS, CELLS))
    shapes[:] = np.maximum(1 - np.abs(place * (KNOTS - 1) / place[-1] - np.arange(KNOTS)[:, None]), 0)
    return shapes


@cache
def _layers() -> dict[str, Layer]:
    layers = {}
    with np.load(WEIGHTS_FILE) as stored:
        for name in LAYERS:
            weights, biases = stored[name][:-1], stored[name][-1]
            weights = weights.T if name in _PER_CELL else weights
            aligned = zeros(weights.shape)
            aligned[:] = weights
            layers[name] = Layer(weights=aligned, flat=aligned.reshape(-1), biases=biases.astype(np.float32))
    return layers


def make_network(output: int) -> Network:
    """All networks share one copy of the weights."""
    return Network(
        **_layers(),
        shapes=knot_shapes(),
        output=output,
        context=zeros(2 * MEMORY),
        gate_values=zeros(2 * MEMORY),
        field_weights=zeros(FIELDS * KNOTS),
        cell_inputs=zeros((CELL_CUES + FIELDS, CELLS)),
        first_values=zeros((HIDDEN, CELLS)),
        second_values=zeros((HIDDEN, CELLS)),
        odds=zeros((len(OUTPUTS), CELLS)),
        no_biases=zeros(FIELDS),
    )


@audio_thread
def _apply(layer: Layer, inputs: Floats, outputs: Floats) -> None:
    """Eight inputs in each pass; every layer has a multiple of eight."""
    copy(outputs, layer.biases)
    for row in range(0, len(inputs), 8):
        weights, factors = layer.weights[row:], inputs[row:]
        for i in range(len(outputs)):
            total = outputs[i]
            for j in range(8):
                total += factors[j] * weights[j, i]
            outputs[i] = total


def _cell_product(inputs: int) -> Callable[[Floats, Floats, float, Floats2, Floats2], None]:
    """A kernel for `outputs = max(weights @ rows + biases, floor)`, with `weights` flat.

    With the number of inputs a constant, the compiler keeps the sums in registers.
    """

    def product(weights: Floats, biases: Floats, floor: float, rows: Floats2, outputs: Floats2) -> None:
        for unit in range(len(outputs)):
            factors, bias, values = weights[unit * inputs :], biases[unit], outputs[unit]
            for cell in range(CELLS):
                total = bias
                for row in range(inputs):
                    total += factors[row] * rows[row, cell]
                values[cell] = max(total, _f(floor))

    return audio_thread(product)


_from_cues, _from_hidden = _cell_product(CELL_CUES + FIELDS), _cell_product(HIDDEN)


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
        copy(network.cell_inputs[row], cues.of_cells[row])
    first, second, last, fields = network.first, network.second, network.last, network.cell_inputs[CELL_CUES:]
    _from_cues(network.field_weights, network.no_biases, -np.inf, network.shapes, fields)
    _from_cues(first.flat, first.biases, 0.0, network.cell_inputs, network.first_values)
    _from_hidden(second.flat, second.biases, 0.0, network.first_values, network.second_values)
    _from_hidden(last.flat, last.biases, -np.inf, network.second_values, network.odds)
    odds = network.odds[network.output]
    for cell in range(CELLS):
        share[cell] = _logistic(odds[cell])
