"""Changes of sample rate, channel count and block length, on streams of (channels, frames) blocks."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

LOUDEST = 1e3  # +60 dB: a float file may hold anything, and sums of such samples must stay finite

_HALF_POWER = 0.5**0.5
# Each channel's share of (left, right), after ITU-R BS.775, which leaves the LFE channel out.
_PANS = {
    "L": (1.0, 0.0),
    "R": (0.0, 1.0),
    "C": (_HALF_POWER, _HALF_POWER),
    "-": (0.0, 0.0),
    "l": (_HALF_POWER, 0.0),
    "r": (0.0, _HALF_POWER),
    "c": (0.5, 0.5),
}
_SURROUND_ORDERS = {3: "LRC", 4: "LRlr", 5: "LRClr", 6: "LRC-lr", 7: "LRC-clr", 8: "LRC-lrlr"}


def finite(samples: NDArray[Any]) -> Samples:
    """float32 samples, with silence for NaN and infinity, and nothing beyond LOUDEST."""
    if samples.size and not (samples.min() >= -LOUDEST and samples.max() <= LOUDEST):
        samples = np.clip(np.nan_to_num(samples, nan=0.0, posinf=0.0, neginf=0.0), -LOUDEST, LOUDEST)
    return samples.astype(np.float32, copy=False)


def to_stereo(block: Samples) -> Samples:
    """Mono goes to both sides at its own level, and surround sound is mixed down."""
    if len(block) <= 2:
        return block if len(block) == 2 else np.repeat(block, 2, axis=0)
    order = _SURROUND_ORDERS.get(len(block)) or ("lr" * len(block))[: len(block)]
    return np.einsum("cs,cf->sf", np.array([_PANS[place] for place in order], np.float32), block)


def to_channels(block: Samples, channels: int) -> Samples:
    """`block` with another number of channels, by way of stereo."""
    if len(block) == channels:
        return block
    stereo = to_stereo(block)
    return stereo.mean(axis=0, keepdims=True) if channels == 1 else np.pad(stereo, ((0, channels - 2), (0, 0)))


def resample(blocks: Iterable[Samples], from_rate: int, to_rate: int) -> Iterator[Samples]:
    """The stream at another rate, with no delay. Equal rates leave it untouched."""
    if from_rate == to_rate:
        yield from blocks
        return
    import soxr

    step = max(1, 2**16 * from_rate // to_rate)  # bounds the output of one call, however low `from_rate` is
    stream, channels = None, 0
    for block in blocks:
        channels = len(block)
        stream = stream or soxr.ResampleStream(from_rate, to_rate, channels, "float32", "HQ")
        for start in range(0, block.shape[1], step):
            yield stream.resample_chunk(np.ascontiguousarray(block[:, start : start + step].T)).T
    if stream:
        yield stream.resample_chunk(np.zeros((0, channels), np.float32), last=True).T


def reblock(blocks: Iterable[Samples], frames: int) -> Iterator[Samples]:
    """The stream in blocks of exactly `frames`, but for the last."""
    held: list[Samples] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += block.shape[1]
        if count >= frames:
            joined = np.concatenate(held, axis=1) if len(held) > 1 else block
            whole = count - count % frames
            yield from (joined[:, start : start + frames] for start in range(0, whole, frames))
            count -= whole
            held = [joined[:, whole:]] if count else []
    if count:
        yield np.concatenate(held, axis=1)
