"""The network in JAX, what it is marked on, and an optimiser to fit it."""

# mypy: disable-error-code="import-not-found"

from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from .._network import FIELDS, KNOTS, LAYERS, MEMORY, knot_shapes
from .examples import STEPS, STRIDE, Example

Weights = dict[str, Any]
"""A matrix for each of LAYERS, with a row for each input and a last row of biases."""

BATCH = 8
EXCERPT_STEPS = STEPS // 2

_CUT = 10 ** (-12 / 20)  # the move of a slider at which separation is marked
_SEPARATION_WORTH = 0.35  # dB of error that one dB of separation is worth
_SMALL = 0.002  # a part or an error with less than this share of a cell's power hardly counts
_OUTPUT_WORTH = np.array([1, 0.3], np.float32)
_RATE = 4e-3


def first_guess(rng: Generator) -> Weights:
    """Random weights, and a memory whose cells start with spans from a frame to a second."""
    weights = {}
    for name, (inputs, outputs) in LAYERS.items():
        weights[name] = np.pad(rng.normal(0, 0.7 * inputs**-0.5, (inputs, outputs)), ((0, 1), (0, 0))).astype("f4")
    weights["gates"][-1, :MEMORY] = np.linspace(-5, 1, MEMORY)
    return weights


def log_odds(weights: Weights, batch: Example) -> Any:
    """Of the tonal share, by (example, marked step, cell, output)."""

    def apply(name: str, inputs: Any) -> Any:
        return inputs @ weights[name][:-1] + weights[name][-1]

    def remember(memory: Any, from_summary: Any) -> tuple[Any, Any]:
        openings, news = jnp.split(from_summary + memory @ weights["gates"][MEMORY:-1], 2, axis=-1)
        memory += jax.nn.sigmoid(openings) * (jnp.tanh(news / 2) - memory)
        return memory, memory

    summary = jax.nn.relu(apply("summary", batch.band_cues.swapaxes(0, 1).astype("f4")))
    from_summary = summary @ weights["gates"][:MEMORY] + weights["gates"][-1]
    _, memory = jax.lax.scan(remember, jnp.zeros(summary.shape[1:]), from_summary)
    context = jnp.concatenate([summary[::STRIDE], memory[::STRIDE]], axis=-1).swapaxes(0, 1)
    fields = apply("fields", context).reshape(*context.shape[:2], FIELDS, KNOTS)
    fields = jnp.einsum("btfk,bck->btcf", fields, jnp.asarray(knot_shapes().T)[batch.cells])
    inputs = jnp.concatenate([batch.cell_cues.astype("f4"), fields], axis=-1)
    return apply("last", jax.nn.relu(apply("second", jax.nn.relu(apply("first", inputs)))))


@jax.jit
def marks(weights: Weights, batch: Example) -> tuple[Any, Any, Any]:
    """For each output: the error beside a fixed gain's (dB), how far two cuts part the stems (dB), and cross-entropy.

    The last keeps a share that has stuck at 0 or 1 learning.
    """
    odds = log_odds(weights, batch)
    share, tonal = jax.nn.sigmoid(odds), batch.power - 2 * batch.shared + batch.noise
    power, noise, shared = batch.power.mean(axis=1) + 1e-9, batch.noise.mean(axis=1), batch.shared.mean(axis=1)
    error = ((1 - share) * ((1 - share) * batch.power - 2 * batch.shared) + batch.noise).mean(axis=1)
    overlap = jnp.maximum(noise - shared**2 / power, 0)
    error_db = 10 * jnp.log10((error + _SMALL * power) / (overlap + _SMALL * power))
    of_tonal, of_noise = ((share * part).mean(axis=1) / (part.mean(axis=1) + 1e-12) for part in (tonal, batch.noise))
    down = (_CUT + (1 - _CUT) * of_tonal) / (_CUT + (1 - _CUT) * of_noise)
    up = (1 - (1 - _CUT) * of_noise) / (1 - (1 - _CUT) * of_tonal)
    separation_db = 20 * jnp.log10(down * up) * overlap / (overlap + _SMALL * power)
    worth = (overlap + _SMALL * power) ** 0.3
    worth /= worth.sum(axis=1, keepdims=True)
    truth = jnp.clip(1 - batch.shared / (batch.power + 1e-12), 0, 1)
    entropy = (jnp.sqrt(batch.power / power[:, None]) * (jax.nn.softplus(odds) - truth * odds)).mean(axis=1)
    return tuple((worth * mark).sum(axis=1).mean(axis=0) for mark in (error_db, separation_db, entropy))


@jax.jit
@jax.grad
def _slopes(weights: Weights, batch: Example) -> Any:
    error_db, separation_db, entropy = marks(weights, batch)
    return (error_db - _SEPARATION_WORTH * separation_db + entropy) @ _OUTPUT_WORTH


class _Descent:
    """Adam for one matrix, along the principal axes of its slopes. The cues are too alike for plain Adam."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean, self.square = np.zeros((2, *shape), np.float32)
        self.spreads = [np.zeros((count, count), np.float32) for count in shape]
        self.axes = [np.eye(count, dtype=np.float32) for count in shape]

    def direction(self, slope: np.ndarray, step: int) -> np.ndarray:
        for spread, matrix in zip(self.spreads, (slope, slope.T)):
            spread += 0.02 * (matrix @ matrix.T - spread)
        if step % 40 == 1:
            self.axes = [np.linalg.eigh(spread)[1] for spread in self.spreads]
        rows, columns = self.axes
        self.mean += 0.1 * (slope - self.mean)
        self.square += max(0.03, 1 / step) * ((rows.T @ slope @ columns) ** 2 - self.square)
        turned = (rows.T @ self.mean @ columns) / (np.sqrt(self.square) + 1e-8)
        return rows @ np.clip(turned, -1, 1) @ columns.T


def stack(examples: Sequence[Example]) -> Example:
    """A batch."""
    return Example(*map(np.stack, zip(*examples)))


def _excerpt(rng: Generator, example: Example) -> Example:
    start = max(0, int(rng.integers(-STEPS // 8, STEPS - EXCERPT_STEPS))) // STRIDE
    marked = (part[start:][: EXCERPT_STEPS // STRIDE] for part in example[2:])
    return Example(example.band_cues[start * STRIDE :][:EXCERPT_STEPS], example.cells, *marked)


def fit(rng: Generator, weights: Weights, examples: Sequence[Example], steps: int) -> Iterator[int]:
    """Improve `weights` in place, and yield the number of each step."""
    descents = {name: _Descent(matrix.shape) for name, matrix in weights.items()}
    for step in range(1, steps + 1):
        rate = _RATE * min(step / 30, 1, 1.3 * (1 - step / steps) + 0.01)
        batch = stack([_excerpt(rng, examples[index]) for index in rng.integers(len(examples), size=BATCH)])
        slopes = {name: np.asarray(slope) for name, slope in _slopes(weights, batch).items()}
        scale = 1 / max(1, float(np.sqrt(sum((slope**2).sum() for slope in slopes.values()))))
        for name, slope in slopes.items():
            weights[name] = (1 - 0.05 * rate) * weights[name] - rate * descents[name].direction(scale * slope, step)
        yield step
