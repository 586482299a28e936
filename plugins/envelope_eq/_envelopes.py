"""The top and bottom envelopes of a spectrum, after Kameoka, Goto and Sagayama. Audio thread, once made.

Each envelope is a weighted sum of Gaussian kernels Ψ. The paper makes thirty updates from a flat start; one update
from the weights' local means comes within a decibel of that.
"""

import numpy as np

from rtengine.plugin import Floats, Floats2, Ints, State, audio_thread, fast_exp, fast_log, zeros

KERNELS = 24
DEVIATION = 0.6  # in kernel spacings
PRIOR = np.float32(4)  # the paper's η, per unit of a kernel's area: how far the top is pushed above the bottom
SOFTNESS = np.float32(0.2)  # the paper's α

_NARROWEST = np.float32(1e-3)  # of ln(top / bottom), which eq. 28 lets reach zero
_ONE = np.float32(1)


class Envelopes(State):
    """`kernels` has a row for each Ψ, which is zero outside `starts` to `stops`, and sums to `areas`."""

    kernels: Floats2
    starts: Ints
    stops: Ints
    areas: Floats
    top_weights: Floats
    bottom_weights: Floats
    top: Floats
    bottom: Floats
    terms: Floats
    sums: Floats2


def kernel_bank(hz: np.ndarray) -> np.ndarray:
    """KERNELS rows that sum to one at each frequency: 100 Hz apart in the bass, and 16% apart in the treble."""
    place = np.minimum(np.log1p(0.0015 * hz) / 0.15, KERNELS - 1)
    distance = (place - np.arange(KERNELS)[:, None]) / DEVIATION
    bank = np.exp(-0.5 * distance**2) * (np.abs(distance) < 3)
    return bank / bank.sum(axis=0)


def make_envelopes(hz: np.ndarray) -> Envelopes:
    """For spectra that are sampled at these frequencies."""
    bank = kernel_bank(hz)
    bank = bank[bank.any(axis=1)]
    kernels = zeros(bank.shape)
    kernels[:] = bank
    return Envelopes(
        kernels=kernels,
        starts=(bank > 0).argmax(axis=1),
        stops=len(hz) - (bank[:, ::-1] > 0).argmax(axis=1),
        areas=kernels.sum(axis=1),
        top_weights=zeros(len(bank)),
        bottom_weights=zeros(len(bank)),
        top=zeros(len(hz)),
        bottom=zeros(len(hz)),
        terms=zeros(len(hz)),
        sums=zeros((2, len(bank))),
    )


@audio_thread
def _weigh(envelopes: Envelopes, values: Floats, sums: Floats) -> None:
    """Σ Ψᵢ · values, for each kernel."""
    for i in range(len(sums)):
        kernel, total = envelopes.kernels[i], np.float32(0)
        for k in range(np.uint64(envelopes.starts[i]), np.uint64(envelopes.stops[i])):
            total += kernel[k] * values[k]
        sums[i] = total


@audio_thread
def _weigh_inverse(envelopes: Envelopes, values: Floats, sums: Floats) -> None:
    """Σ Ψᵢ / values, for each kernel."""
    for k in range(len(values)):
        envelopes.terms[k] = _ONE / values[k]
    _weigh(envelopes, envelopes.terms, sums)


@audio_thread
def _draw(envelopes: Envelopes, weights: Floats, curve: Floats) -> None:
    for k in range(len(curve)):
        curve[k] = 0
    for i in range(len(weights)):
        kernel, weight = envelopes.kernels[i], weights[i]
        for k in range(np.uint64(envelopes.starts[i]), np.uint64(envelopes.stops[i])):
            curve[k] += weight * kernel[k]


@audio_thread
def estimate(envelopes: Envelopes, magnitude: Floats) -> None:
    """Start the bottom at the harmonic mean under each kernel, and the top above the arithmetic mean."""
    top, bottom, areas = envelopes.top_weights, envelopes.bottom_weights, envelopes.areas
    _weigh_inverse(envelopes, magnitude, bottom)
    _weigh(envelopes, magnitude, top)
    for i in range(len(top)):
        bottom[i] = areas[i] / bottom[i]
        top[i] = top[i] / areas[i] + PRIOR * bottom[i]
    _draw(envelopes, bottom, envelopes.bottom)
    _draw(envelopes, top, envelopes.top)


@audio_thread
def refine(envelopes: Envelopes, magnitude: Floats) -> None:
    """One of the paper's updates of both envelopes."""
    top, bottom, over, under = envelopes.top_weights, envelopes.bottom_weights, envelopes.sums[0], envelopes.sums[1]
    _weigh_inverse(envelopes, envelopes.bottom, over)
    _weigh_inverse(envelopes, magnitude, under)
    for i in range(len(bottom)):
        bottom[i] *= over[i] / under[i]
    _weigh_inverse(envelopes, envelopes.top, under)
    for k in range(len(magnitude)):
        envelopes.terms[k] = magnitude[k] / (envelopes.top[k] * envelopes.top[k])
    _weigh(envelopes, envelopes.terms, over)
    for i in range(len(top)):
        pull = top[i] * top[i] * over[i] + PRIOR * envelopes.areas[i] * bottom[i]
        top[i] = max(bottom[i], np.sqrt(pull / under[i]))
    _draw(envelopes, bottom, envelopes.bottom)
    _draw(envelopes, top, envelopes.top)


@audio_thread
def share_by_position(envelopes: Envelopes, magnitude: Floats, share: Floats) -> None:
    """The paper's tonal share: near 1 for a bin at the top envelope, and near 0 at the bottom one (eq. 29)."""
    top, bottom = envelopes.top, envelopes.bottom
    for k in range(len(share)):
        position = fast_log(magnitude[k] / bottom[k]) / max(fast_log(top[k] / bottom[k]), _NARROWEST)
        share[k] = _ONE / (_ONE + fast_exp((np.float32(0.5) - position) / SOFTNESS))
