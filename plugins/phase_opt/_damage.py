"""How far the auditory-band levels of a changed piece are from the original's, with the gradient. Worker process."""

from functools import cache

import numpy as np

from ._frames import Frames, Reals, Spectra, power, sine_window

_FLOOR = 1e-6  # of the mean frame's power: errors 60 dB down do not count
_DB_PER_NEPER = 4.342945
_NARROWEST_BINS = 3
_TOP_HZ = 16000.0  # all above is one band
_BROADBAND_VOTES = 2
_ONSET_RATIO = 8.0  # a band that rises so much within _ONSET_FRAMES is about to be struck
_ONSET_FRAMES = 5
_WORST_SECONDS = 0.1
_BAD_DB = 1.0  # beyond this error, a frame's cost grows with the fourth power, which spreads the damage thin


@cache
def band_matrix(size: int, samplerate: int) -> Reals:
    """A (bin, band) matrix that sums power in bands one ERB wide, or as narrow as the window can resolve."""
    hertz = np.minimum(np.fft.rfftfreq(size, 1 / samplerate), _TOP_HZ)
    erbs = 21.4 * np.log10(1 + 0.00437 * hertz)
    band = np.r_[0, np.cumsum(np.minimum(np.diff(erbs), 1 / _NARROWEST_BINS))].astype(int)
    return (band[:, None] == np.arange(band[-1] + 1)).astype(np.float32)


def floor_of(bands: Reals) -> float:
    """The power under which a band (frame, band) is not heard."""
    return _FLOOR * float(bands.sum(1).mean()) + 1e-15


class BandLevels:
    """The band powers of `original` under `window`, to hold other versions of it against.

    Just before an onset, where nothing masks it, an error counts `1 + pre_echo_weight` times.
    """

    def __init__(self, original: Reals, window: Reals, samplerate: int, pre_echo_weight: float = 0.0) -> None:
        self._frames = Frames(window)
        bands = band_matrix(len(window), samplerate)
        self._bands = np.hstack([bands, np.ones((len(bands), _BROADBAND_VOTES), np.float32)])
        levels = power(self._frames.analyse(original)) @ self._bands
        self._floor = floor_of(levels[:, :-_BROADBAND_VOTES])
        self._reference = levels + self._floor
        ahead = self._reference.copy()
        for later in range(1, _ONSET_FRAMES + 1 if pre_echo_weight else 0):
            np.maximum(ahead[:-later], self._reference[later:], out=ahead[:-later])
        struck = (ahead > _ONSET_RATIO * self._reference).astype(np.float32)
        self._shares = (1 + pre_echo_weight * struck) / levels.shape[1]

    def errors_db(self, audio: Reals) -> Reals:
        """Each frame's RMS error over the bands."""
        return np.sqrt(np.sum(self._shares * self._compare(self._frames.analyse(audio))[1] ** 2, axis=1))

    def add_cost(self, audio: Reals, weight: float, gradient: Reals) -> float:
        """The damage in `audio`, times `weight`. Adds its gradient by each sample to `gradient`."""
        spectra = self._frames.analyse(audio)
        levels, error = self._compare(spectra)
        counted = self._shares * error
        squared = np.einsum("fb,fb->f", counted, error)[:, None]
        by_squared = weight * (1 + 2 * squared / _BAD_DB**2)
        by_level = by_squared * (2 * _DB_PER_NEPER * self._frames.size) * counted / levels
        self._frames.add_synthesis(gradient, spectra, by_level @ self._bands.T)
        return weight * float(np.sum(squared + squared**2 / _BAD_DB**2, dtype=np.float64))

    def _compare(self, spectra: Spectra) -> tuple[Reals, Reals]:
        levels = power(spectra) @ self._bands + self._floor
        return levels, _DB_PER_NEPER * np.log(levels / self._reference)


class HarmMeter:
    """The band error of the worst tenth of a second in samples `start` to `stop`, as the mean of several windows.

    The optimiser learns the gaps in its own frames, so these have another shape and lie between them.
    """

    def __init__(self, original: Reals, start: int, stop: int, sizes: tuple[int, ...], samplerate: int) -> None:
        self._views = []
        for size in sizes:
            hop, skipped = size // 2, size // 4
            levels = BandLevels(np.ascontiguousarray(original[:, skipped:]), sine_window(size) ** 2, samplerate)
            frames = slice(max((start - skipped) // hop - 1, 0), (stop - skipped) // hop)
            self._views.append((levels, skipped, frames, max(1, round(_WORST_SECONDS * samplerate / hop))))

    def read_db(self, audio: Reals) -> float:
        """The harm in `audio`."""
        total = 0.0
        for levels, skipped, frames, count in self._views:
            worst = np.sort(levels.errors_db(np.ascontiguousarray(audio[:, skipped:]))[frames])[-count:]
            total += float(np.sqrt(np.mean(worst**2)))
        return total / len(self._views)
