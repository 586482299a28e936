"""What the mask's network knows of a cell: the levels around it, before and after linear prediction. Worker process.

Every feature is a ratio, so the track's level does not matter. Changing one means training again.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from ._stft import Reals, Spectra, inner, power

_FLOOR = 1e-9  # of the mean frame's power
_NO_DENORMALS = np.float32(1e-25)
_PER_NEPER = 0.25
_PAD = 12  # the furthest look, in bins or frames


class Features:
    """Those of `heard`, whose reverberation linear prediction takes to be `late`. Both are (bin, channel, frame)."""

    def __init__(self, heard: Spectra, late: Spectra, bin_hz: float) -> None:
        now, direct, tail = power(heard), power(heard - late), power(late)
        mean = now.mean(1, keepdims=True)
        self.floor = _FLOOR * float(mean.sum()) + 1e-20
        recent, older, coming = _fading(now, 0.75), _fading(now, 0.94), _fading(now[:, ::-1], 0.8)[:, ::-1]
        level, cleaned, wide = self._level(now), self._level(direct), self._level(_across(now))
        self._own = level[_PAD:-_PAD, _PAD:-_PAD]

        # (levels, bins up, frames later), each taken against the cell's own level.
        self._around = [
            *((level, 0, later) for later in (-10, -6, -4, -3, -2, -1, 1, 2, 4)),
            *((level, up, 0) for up in (-2, -1, 1, 2)),
            *((cleaned, 0, later) for later in (-3, -1, 0, 1, 3)),
            *((cleaned, up, 0) for up in (-1, 1)),
            *((wide, 0, later) for later in (-3, 0, 2)),
            (self._level(tail), 0, 0),
            (self._level(recent), 0, -2),
            (self._level(older), 0, -2),
            (self._level(coming), 0, 2),
            (self._level(_across(older)), 0, -2),
            (self._level(_across(direct)), 0, 0),
            (self._level(np.broadcast_to(mean, now.shape)), 0, 0),
        ]
        hertz = bin_hz * np.arange(len(now), dtype=np.float32)[:, None]
        self._plain = [
            self._own - np.float32(_PER_NEPER * np.log(1e5 * self.floor)),
            inner(heard, late) / (np.sqrt(now * tail) + self.floor),
            *_steadiness(heard, now, self.floor),
            *(_rise(cells.sum(0), frames, self.floor) for cells, frames in ((now, 3), (now, 9), (now**0.5, 3))),
            _share(np.sqrt(direct).sum(0), np.sqrt(now).sum(0), self.floor**0.5),
            np.log(np.clip(hertz, 40, 8000) / 700) / 2,
            np.full((1, 1), np.any(heard[:, 0] != heard[:, -1]), np.float32),
        ]

    def of_bins(self, low: int, high: int) -> Reals:
        """(feature, bin, frame) for a range of bins."""
        own = self._own[low:high]
        result = np.empty((len(self._around) + len(self._plain), *own.shape), np.float32)
        for row, (levels, up, later) in zip(result, self._around):
            np.subtract(levels[_PAD + low + up :, _PAD + later :][: len(own), : own.shape[1]], own, out=row)
        for row, values in zip(result[len(self._around) :], self._plain):
            row[:] = np.broadcast_to(values, self._own.shape)[low:high]
        return result

    def _level(self, cells: Reals) -> Reals:
        return np.pad(_PER_NEPER * np.log(cells + self.floor), _PAD, mode="edge")


def _fading(cells: Reals, keep: float) -> Reals:
    return lfilter(np.array([1 - keep], np.float32), np.array([1, -keep], np.float32), cells + _NO_DENORMALS)


def _across(cells: Reals) -> Reals:
    """The mean of the nearest 17 bins."""
    return uniform_filter1d(cells, 17, axis=0, mode="nearest").astype(np.float32, copy=False)


def _share(part: Reals, whole: Reals, floor: float) -> Reals:
    return np.log((part + floor) / (whole + floor))


def _rise(total: Reals, frames: int, floor: float) -> Reals:
    """How much a whole frame's level has risen since some frames ago."""
    return np.tanh(_share(total, np.pad(total, (frames, 0))[:-frames], floor) / 2)


def _steadiness(heard: Spectra, now: Reals, floor: float) -> tuple[Reals, Reals]:
    """Whether a cell keeps its frequency, and its place between the channels. Reverberation wanders in both."""
    padded = np.pad(heard, ((0, 0), (0, 0), (1, 1)))
    advance = (padded[:, :, 1:] * padded[:, :, :-1].conj()).mean(1)
    size = np.abs(advance) + np.float32(floor)
    advance /= size
    pitch = advance.real[:, 1:] * advance.real[:, :-1] + advance.imag[:, 1:] * advance.imag[:, :-1]
    norm = np.sqrt(np.pad(now, ((0, 0), (1, 1))) + floor)
    place = (size[:, 1:] + size[:, :-1]) / (norm[:, 1:-1] * (norm[:, 2:] + norm[:, :-2]))
    return np.sqrt(np.maximum(1 - pitch, 0)), np.sqrt(np.maximum(1 - place, 0))
