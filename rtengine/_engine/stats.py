"""How the callback is doing."""

from dataclasses import dataclass

import numpy as np

from .._audio import clock


@dataclass(frozen=True)
class Load:
    """The callback's time over the block's duration: 0.05 is 5%. Percentiles are good to 1%."""

    mean: float
    p99: float
    p999: float
    max: float


@dataclass(frozen=True)
class Stats:
    """`latency_samples` is, for each channel, from a deck's command or an input's sample to the engine's output."""

    samplerate: int
    blocksize: int
    blocks: int
    xruns: int
    late_rack_blocks: int
    load: Load
    latency_samples: dict[str, int]


def summarise(load: clock.Load) -> Load:
    """The figures in the audio thread's record."""
    counts = np.cumsum(load.histogram)

    def percentile(share: float) -> float:
        upper_edge = int(np.searchsorted(counts, share * counts[-1])) + 1
        return min(load.worst, 2 ** (upper_edge / clock.BINS_PER_OCTAVE + clock.LOWEST_OCTAVE))

    return Load(load.total / max(load.blocks, 1), percentile(0.99), percentile(0.999), load.worst)
