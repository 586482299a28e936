"""Takes sinusoids of known pitch out of a frame's spectrum, however their peaks overlap, and puts them back.

Their amplitudes are a least-squares fit, so they follow the frame itself and smear nothing in time. Audio thread.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from .._native.kernel import audio_thread, audio_thread_inline
from .._native.lanes import Spectrum
from .._native.state import ArrayOf, Doubles, Floats2, Ints, State, zeros

Complexes = Annotated[NDArray[np.complex64], ArrayOf(np.complex64)]
Complexes2 = Annotated[NDArray[np.complex64], ArrayOf(np.complex64, 2)]
Complexes3 = Annotated[NDArray[np.complex64], ArrayOf(np.complex64, 3)]

WIDTH = 12  # bins of a peak
_STEPS = 128  # from one bin to the next
_WINDOW_POINTS = 128  # enough of a smooth window, for so few bins
_DAMPING = 1e-3  # keeps a fit from explaining noise by loud partials that cancel


class Partials(State):
    """The first `count` are in use. Each has a row of `peaks`: its spectrum, of unit power, from the bin in `starts`.

    `table` has such a row for each window and each pitch between two bins.
    `overlaps` is the matrix of the peaks' inner products, in LU form.
    """

    table: Complexes3
    starts: Ints
    peaks: Complexes2
    overlaps: Complexes2
    count: int = 0


def make_partials(windows: Floats2, most: int) -> Partials:
    """Room for `most`, in frames that are cut by any row of `windows`. Control thread."""
    coarse = windows.reshape(len(windows), _WINDOW_POINTS, -1).mean(axis=2)
    times = (np.arange(_WINDOW_POINTS) + 0.5) / _WINDOW_POINTS - 0.5
    distances = np.arange(WIDTH) - (WIDTH // 2 - 1) - np.arange(_STEPS + 1)[:, None] / _STEPS
    table = np.einsum("wt,sbt->wsb", coarse, np.exp(-2j * np.pi * distances[..., None] * times))
    table *= (-1) ** np.arange(WIDTH) / np.linalg.norm(table, axis=2, keepdims=True)
    return Partials(
        table=table.astype(np.complex64, order="C"),
        starts=zeros(most, np.int64),
        peaks=zeros((most, WIDTH), np.complex64),
        overlaps=zeros((most, most), np.complex64),
    )


@audio_thread_inline
def power_of(value: complex) -> float:
    """The square of its magnitude."""
    return value.real * value.real + value.imag * value.imag


@audio_thread
def _factorise(partials: Partials) -> None:
    """Gaussian elimination. The matrix is positive definite, so it needs no pivots, and distant peaks leave zeros."""
    starts, overlaps, count = partials.starts, partials.overlaps, partials.count
    for p in range(count):
        end = p + 1
        while end < count and starts[end] - starts[p] < WIDTH:
            end += 1
        for row in range(p + 1, end):
            overlaps[row, p] *= 1 / overlaps[p, p].real
            for column in range(p + 1, end):
                overlaps[row, column] -= overlaps[row, p] * overlaps[p, column]


@audio_thread
def tune(partials: Partials, pitches: Doubles, window: int) -> None:
    """Prepare for these rising pitches, in bins."""
    starts, peaks, overlaps, count = partials.starts, partials.peaks, partials.overlaps, len(pitches)
    partials.count = count
    for p in range(count):
        starts[p], step = int(pitches[p]) - (WIDTH // 2 - 1), int(pitches[p] % 1 * _STEPS + 0.5)
        for i in range(WIDTH):
            peaks[p, i] = partials.table[window, step, i] if starts[p] + i >= 0 else 0
        for q in range(p + 1):
            total, apart = np.complex64(0), starts[p] - starts[q]
            for i in range(WIDTH - apart):
                total += peaks[p, i].conjugate() * peaks[q, i + apart]
            overlaps[p, q], overlaps[q, p] = total, total.conjugate()
        overlaps[p, p] += _DAMPING
    _factorise(partials)


@audio_thread
def add_partial(partials: Partials, p: int, amplitude: complex, spectrum: Spectrum) -> None:
    """Add one to a spectrum."""
    start, peak, real, imag = partials.starts[p], partials.peaks[p], spectrum.real, spectrum.imag
    for i in range(max(-start, 0), WIDTH):
        value = amplitude * peak[i]
        real[start + i] += value.real
        imag[start + i] += value.imag


@audio_thread
def take_out(partials: Partials, spectrum: Spectrum, amplitudes: Complexes) -> None:
    """Set `amplitudes`, and leave in `spectrum` what they do not explain."""
    overlaps, count, real, imag = partials.overlaps, partials.count, spectrum.real, spectrum.imag
    for p in range(count):
        total, start, peak = 0j, partials.starts[p], partials.peaks[p]
        for i in range(max(-start, 0), WIDTH):
            total += peak[i].conjugate() * complex(real[start + i], imag[start + i])
        for q in range(p):
            total -= overlaps[p, q] * amplitudes[q]
        amplitudes[p] = total
    for p in range(count - 1, -1, -1):
        for q in range(p + 1, count):
            amplitudes[p] -= overlaps[p, q] * amplitudes[q]
        amplitudes[p] *= 1 / overlaps[p, p].real
        add_partial(partials, p, -amplitudes[p], spectrum)
