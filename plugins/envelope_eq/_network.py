"""A small network that turns the cues into each cell's tonal share. Audio thread, but for `make_network`.

A gated memory reads the cues of the two envelopes, and so knows of the whole spectrum and of the last second. It
gives each cell a few more cues, and two layers, the same for every cell, decide. `_training` fits the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from rtengine.plugin import Floats, Floats2, State, audio_thread, audio_thread_inline, copy, fast_exp, zeros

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
_PER_CELL = ("first", "second", "last")


class Layer(State):
    """`weights` has a row for each input; in a layer that runs on every cell, a row for each output."""

    weights: Floats2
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
            layers[name] = layer = Layer(weights=zeros(weights.shape), biases=zeros(len(biases)))
            layer.weights[:], layer.biases[:] = weights, biases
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
    )


@audio_thread
def _add_rows(total: Floats, factors: Floats, rows: Floats2) -> None:
    """total += factors @ rows, eight rows in each pass. Every layer has a multiple of eight inputs."""
    for row in range(0, len(rows), 8):
        a, b, c, d, e, f, g, h = factors[row : row + 8]
        eight = rows[row:]
        for i in range(len(total)):
            first = a * eight[0, i] + b * eight[1, i] + c * eight[2, i] + d * eight[3, i]
            total[i] += first + (e * eight[4, i] + f * eight[5, i] + g * eight[6, i] + h * eight[7, i])


@audio_thread
def _combine(total: Floats, bias: np.float32, factors: Floats, rows: Floats2) -> None:
    for i in range(len(total)):
        total[i] = bias
    _add_rows(total, factors, rows)


@audio_thread
def _apply(layer: Layer, inputs: Floats, outputs: Floats) -> None:
    copy(outputs, layer.biases)
    _add_rows(outputs, inputs, layer.weights)


@audio_thread
def _apply_to_cells(layer: Layer, inputs: Floats2, outputs: Floats2) -> None:
    for unit in range(len(outputs)):
        values = outputs[unit]
        _combine(values, layer.biases[unit], layer.weights[unit], inputs)
        for cell in range(len(values)):
            values[cell] = max(values[cell], _f(0))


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
    for field in range(FIELDS):
        _combine(network.cell_inputs[CELL_CUES + field], _f(0), network.field_weights[field * KNOTS :], network.shapes)
    _apply_to_cells(network.first, network.cell_inputs, network.first_values)
    _apply_to_cells(network.second, network.first_values, network.second_values)
    _combine(share, network.last.biases[network.output], network.last.weights[network.output], network.second_values)
    for cell in range(len(share)):
        share[cell] = _logistic(share[cell])
