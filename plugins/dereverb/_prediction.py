"""Weighted linear prediction: the part of each bin that follows from its own past is reverberation. Worker process."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from ._stft import Reals, Spectra

_PADDED_FRAMES = 4  # the last frames reach past the end, and would teach the filter that sound stops dead


def predict(spectra: Spectra, variance: Reals, delay: int, taps: int, load: float = 0.0) -> Spectra:
    """r(n) = Σ g_k* y(n − k) over `taps` lags from `delay` on, with the g that minimises Σ |y − r|² / variance.

    Each channel is predicted from all. The normal equations get 1 on their diagonal, plus `load` times its mean. With
    no load they are solved in double precision, and with one in single, which is twice as fast.
    """
    bins, channels, frames = spectra.shape
    kind = np.complex64 if load else np.complex128
    herk, posv = get_blas_funcs("herk", dtype=kind), get_lapack_funcs("posv", dtype=kind)
    weights = variance**-0.5
    weights[:, -_PADDED_FRAMES:] = 0

    history = np.zeros((channels, frames + delay + taps - 1), kind)
    lagged = sliding_window_view(history, frames, axis=1)[:, :taps]
    order = channels * taps
    rows, weighted = np.empty((2, order + channels, frames), kind)  # the past, then the present
    late = np.zeros_like(spectra)
    for k in range(bins):
        history[:, -frames:] = rows[order:] = spectra[k]
        rows[:order].reshape(lagged.shape)[:] = lagged
        np.multiply(rows.view(rows.real.dtype), weights[k].repeat(2), out=weighted.view(rows.real.dtype))
        products = herk(1, weighted.T, trans=2)
        diagonal = np.einsum("ii->i", products)[:order]
        diagonal += 1 + load * diagonal.real.sum() / order
        _, filters, failed = posv(products[:order, :order], products[:order, order:])
        if not failed:
            late[k] = filters.T @ rows[:order]
    return late
