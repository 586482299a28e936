"""`Scene`: what the detector sees of a stretch of music, and `Drum`: where it looks for each drum. Worker process."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ._spectra import TINY, Array, blur, hann, istft, power, stft

RATE = 8000  # all detection runs on the mid channel at this rate
HOP = 64
WINDOW = hann(256)
HZ = np.fft.rfftfreq(len(WINDOW), 1 / RATE).astype(np.float32)
_EDGES = np.unique(np.round(np.geomspace(1, len(HZ) - 1, 26)).astype(int))
BAND_HZ = (HZ[_EDGES[:-1]] + HZ[_EDGES[1:] - 1]) / 2


@dataclass(frozen=True, eq=False)
class Drum:
    """What is taken for granted about a kind of drum."""

    name: str
    emphasis: Array  # each bin's weight when waveforms are compared
    bands: Array  # the bands in which its envelope is judged
    threshold: float  # the least score of a hit
    live_threshold: float
    seconds: float  # the longest that a hit rings
    rattles: bool


KICK = Drum(
    "kick",
    emphasis=1 / (1 + (HZ / 300) ** 4) + np.float32(0.01) * (HZ < 2000),
    bands=BAND_HZ < 500,
    threshold=0.55,
    live_threshold=0.47,
    seconds=0.5,
    rattles=False,
)
SNARE = Drum(
    "snare",
    emphasis=(HZ > 130) / (1 + (HZ / 1200) ** 2),
    bands=BAND_HZ > 150,
    threshold=0.41,
    live_threshold=0.45,
    seconds=0.35,
    rattles=True,
)
DRUMS = (KICK, SNARE)


def _running_median(cells: Array, frames: int, step: int) -> Array:
    """Each column's median over about `frames`, from every `step`th frame."""
    columns = np.ascontiguousarray(cells[::step].T)
    medians = np.stack([ndimage.median_filter(column, frames // step | 1) for column in columns], axis=1)
    return np.repeat(medians, step, axis=0)[: len(cells)]


class Scene:
    """Arrays are (frames, bins) or (frames, bands), a frame every HOP samples."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        self._spectra = stft(samples, WINDOW, HOP)
        cells = power(self._spectra)
        self.bands = np.sqrt(np.add.reduceat(cells[:, :-1], _EDGES[:-1], axis=1))
        self.held = _running_median(self.bands, 31, 1)
        self.struck = np.maximum(self.bands - self.held, 0)
        self.rise = np.maximum(self.bands - np.pad(self.bands, ((3, 0), (0, 0)))[:-3], 0)
        cells = blur(cells, 1, 0)
        # The last terms keep the silences of sequenced music from counting for more than its sounds.
        self.floor = _running_median(cells, 34, 3) + 0.03 * cells.mean(axis=0) + 1e-5 * cells.mean() + TINY
        self.trust = 1 / (self.floor + 0.3 * blur(cells))

    def filtered(self, gains: Array, frames: slice = slice(None)) -> Array:
        """The samples under `frames`, with each cell scaled by its gain."""
        spectra = self._spectra[frames] * gains
        return istft(spectra, WINDOW, HOP, (len(spectra) - 1) * HOP)

    def strength(self, drum: Drum) -> Array:
        """How much each frame looks like a hit of any such drum, before the track's own is known."""
        if drum is KICK:
            low = BAND_HZ < 115
            return np.sqrt(self.struck[:, low].sum(axis=1) * self.rise[:, low].sum(axis=1))
        return np.mean(np.sqrt(np.sqrt(self.struck[:, drum.bands])), axis=1) ** 4  # high only if all bands are

    def frame(self, samples: Array, later: Array | int = 0) -> Array:
        """The frames at these places, or so many `later`."""
        return np.clip((samples + HOP // 2) // HOP + later, 0, len(self.bands) - 1)
