"""Short-time spectra of whole signals and of stacks of hits. Worker process; float32 throughout."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

Array = NDArray[Any]
TINY = 1e-14  # a power far below any music, which keeps divisions finite in silence


def hann(size: int) -> Array:
    """The periodic Hann window."""
    return (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)


def stft(samples: Array, window: Array, hop: int) -> Array:
    """Spectra (..., frames, bins) along the last axis. Frame k is centred on sample k × hop."""
    size, length = len(window), samples.shape[-1]
    padded = np.zeros((*samples.shape[:-1], -(-length // hop) * hop + size), np.float32)
    padded[..., size // 2 : size // 2 + length] = samples
    return fft.rfft(sliding_window_view(padded, size, -1)[..., ::hop, :] * window)


def istft(spectra: Array, window: Array, hop: int, length: int) -> Array:
    """The inverse of `stft`."""
    size = len(window)
    frames = fft.irfft(spectra, size)
    frames *= window
    total = _overlap_add(frames, hop)
    weight = _overlap_add(np.broadcast_to(window**2, (spectra.shape[-2], size)), hop)
    kept = slice(size // 2, size // 2 + length)
    return total[..., kept] / weight[kept]


def _overlap_add(frames: Array, hop: int) -> Array:
    *outer, count, size = frames.shape
    total = np.zeros((*outer, count + -(-size // hop), hop), np.float32)
    for part, start in enumerate(range(0, size, hop)):
        piece = frames[..., start : start + hop]
        total[..., part : part + count, : piece.shape[-1]] += piece
    return total.reshape(*outer, -1)


def power(spectra: Array) -> Array:
    """Squared magnitudes."""
    return np.square(np.abs(spectra))


def blur(cells: Array, frames: int = 1, bins: int = 1) -> Array:
    """Smooth (..., frames, bins) with so many passes of ¼ ½ ¼ along each axis."""
    for axis, passes in ((-2, frames), (-1, bins)):
        for _ in range(passes):
            source = np.moveaxis(cells, axis, 0)
            pairs = source[1:] + source[:-1]
            cells = np.empty_like(cells)
            target = np.moveaxis(cells, axis, 0)
            np.add(pairs[1:], pairs[:-1], out=target[1:-1])
            target[0], target[-1] = 2 * pairs[0], 2 * pairs[-1]
            cells *= 0.25
    return cells


def cut(samples: Array, starts: Array, length: int) -> Array:
    """Pieces (len(starts), ..., length) of the last axis, with zeros beyond its ends."""
    pieces = np.zeros((len(starts), *samples.shape[:-1], length), np.float32)
    for piece, start in zip(pieces, starts.astype(int).tolist()):
        part = samples[..., max(start, 0) : max(start + length, 0)]
        piece[..., max(-start, 0) : max(-start, 0) + part.shape[-1]] = part
    return pieces


def paste(samples: Array, start: int, piece: Array) -> None:
    """Add `piece` to the last axis of `samples` from `start` on, dropping what falls outside."""
    part = samples[..., max(start, 0) : max(start + piece.shape[-1], 0)]
    part += piece[..., max(-start, 0) : max(-start, 0) + part.shape[-1]]


def peaks(curve: Array, reach: int) -> Array:
    """The places where `curve` is positive and the highest within `reach` either side."""
    top = (curve == ndimage.maximum_filter1d(curve, 2 * reach + 1)) & (curve > 0)
    top[1:] &= curve[1:] > curve[:-1]
    return np.flatnonzero(top)
