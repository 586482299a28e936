"""A drum's waveform at full bandwidth: learnt from many hits, and fitted to each. Worker process.

A hit is the waveform, with a gain, a delay and a pitch of its own, plus the rest of the music. Every estimate weighs
a time-frequency cell by the inverse of the rest's power in it, so what lies between the notes counts most.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._spectra import TINY, Array, blur, hann, istft, power, stft

_SPREAD = np.array([0.001, 0.005])  # how far hits are expected to differ in delay (seconds) and in pitch (a share)
_SHADING_VARIANCE = 0.12  # and in the complex gain of a patch of cells
_PATCH = (1, 1, 3, 7)


class Grid:
    """The time-frequency cells of a hit that lasts `seconds`, in frames of about `frame_seconds`, half overlapped."""

    def __init__(self, samplerate: int, seconds: float, frame_seconds: float) -> None:
        self.samplerate = samplerate
        self.hop = 1 << round(np.log2(samplerate * frame_seconds / 2))
        self.window = np.sqrt(hann(2 * self.hop))
        self.lead = max(2, round(0.04 * samplerate / self.hop)) * self.hop
        self.length = self.lead + round(seconds * samplerate / self.hop) * self.hop
        self.times = (np.arange(self.length // self.hop + 1, dtype=np.float32) * self.hop - self.lead) / samplerate
        self.hz = np.fft.rfftfreq(2 * self.hop, 1 / samplerate).astype(np.float32)
        self.low = slice(int(np.searchsorted(self.hz, 3000)))  # the bins that settle a hit's gain, delay and pitch
        since = (np.arange(self.length, dtype=np.float32) - self.lead) / samplerate
        self._fades = np.clip(np.minimum((since + 0.005) / 0.003, (since[-1] - since) / 0.05), 0, 1)

    def analyse(self, pieces: Array) -> Array:
        """Spectra of pieces that begin `lead` samples before the attack."""
        return stft(pieces, self.window, self.hop)

    def synthesise(self, spectra: Array) -> Array:
        """The inverse of `analyse`, but silent before the attack, where long frames would leave a pre-echo."""
        return istft(spectra, self.window, self.hop, self.length) * self._fades


class Strokes(NamedTuple):
    """How each hit differs from the waveform. It is late by `delay + stretch × t` seconds at time t."""

    gain: Array
    delay: Array
    stretch: Array

    def turn(self, grid: Grid, bins: slice = slice(None)) -> Array:
        """The change of phase in each cell: (hits, frames, bins)."""
        late = self.delay[:, None] + self.stretch[:, None] * grid.times
        angle = late[..., None] * (-2 * np.pi * grid.hz[bins])
        turn = np.empty(angle.shape, np.complex64)
        turn.real, turn.imag = np.cos(angle), np.sin(angle)
        return turn


def learn_wave(grid: Grid, spectra: Array, gains: Array, valid: Array) -> Array:
    """From `spectra` (hits, axes, frames, bins). `valid` (hits, frames, 1) is 0 from the drum's next hit on."""
    strokes, low = _plain(gains), spectra[:, 0, :, grid.low]
    for _ in range(2):
        wave = _mean(grid, low * strokes.turn(grid, grid.low).conj(), strokes.gain, valid, rounds=2)
        gain, delay, stretch = _refit(grid, wave, low, strokes, valid)
        gain = np.clip(gain / (np.median(gain) + TINY), 0.1, 100)  # the median may be all but silent
        strokes = Strokes(gain, delay - np.median(delay), stretch - np.median(stretch))
    aligned = (spectra * strokes.turn(grid).conj()[:, None]).swapaxes(0, 1)
    wave = grid.synthesise(np.stack([_mean(grid, axis, strokes.gain, valid, rounds=3) for axis in aligned]))
    return grid.analyse(_dying(grid, wave))


def fit(grid: Grid, wave: Array, spectra: Array, gains: Array, valid: Array) -> tuple[Array, Array]:
    """The share of `wave` in `spectra` (hits, axes, frames, bins), and each hit's gain."""
    strokes, low = _plain(gains), grid.low
    for _ in range(3):
        strokes = _refit(grid, wave[0, :, low], spectra[:, 0, :, low], strokes, valid)
    drum = (strokes.gain[:, None, None] * strokes.turn(grid))[:, None] * wave
    drum[..., low] *= 1 + _shading(drum[:, :1, :, low], spectra[:, :1, :, low], valid[:, None])
    return drum, strokes.gain


def _plain(gains: Array) -> Strokes:
    return Strokes(gains.astype(np.float32), *np.zeros((2, len(gains)), np.float32))


def _mean(grid: Grid, spectra: Array, gains: Array, valid: Array, rounds: int) -> Array:
    """The waveform that aligned hits share, without what does not stand out from its own standard error.

    It starts from the hits that have least power in each cell, or a clap on every other kick would join the kick.
    """
    gains, taken = gains[:, None, None], valid + np.float32(1e-6)
    crowd = blur(power(spectra), 2, 2) / gains**2
    crowd += 1e-7 * crowd.mean() + TINY
    excess = crowd / crowd.min(axis=0)
    noise, penalty = crowd * excess**2, np.sqrt(np.sqrt(excess))
    for _ in range(rounds):
        weights = taken * gains / noise
        precision = (weights * gains).sum(axis=0)
        mean = (weights * spectra).sum(axis=0) / precision
        rest = spectra - gains * mean
        scatter = blur(power(rest), 1, 0)
        noise = (scatter + 0.3 * scatter.mean(axis=0) + 1e-4 * crowd) * penalty
    shares = weights / precision
    count = 1 / ((shares * gains) ** 2).sum(axis=0)
    error = (shares**2 * scatter).sum(axis=0) * count / np.maximum(count - 1, 0.3) * _repeats(rest[..., grid.low])
    known = (valid.sum(axis=0) > 2) & (grid.times > -1.5 * grid.hop / grid.samplerate)[:, None]
    return mean * np.maximum(0, 1 - 3 * error / (blur(power(mean)) + TINY)) * known


def _repeats(rest: Array) -> float:
    """How many hits share each accompaniment. Those of a loop come round again, and then they are no new evidence."""
    rows = (rest / np.sqrt(power(rest).mean(axis=0) + TINY)).reshape(len(rest), -1).view(np.float32)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)
    return max(1.0, float(np.sum((rows @ rows.T) ** 2)) / len(rows))


def _dying(grid: Grid, wave: Array) -> Array:
    """`wave` (axes, samples) without what swells or holds on once it has begun to die: a note that follows each hit."""
    window = hann(grid.hop // 2)
    hop, span = len(window) // 4, 6
    spectra = stft(wave, window, hop)
    cells = blur(power(spectra).sum(axis=0), 4, 1) + TINY
    ceiling = cells.copy()
    for frame in range(round((grid.lead + 0.08 * grid.samplerate) / hop), len(cells)):
        last = ceiling[frame - 1]
        expected = last * np.minimum(last / ceiling[frame - 1 - span], 1) ** (0.45 / span)
        expected[:-1] = np.maximum(expected[:-1], 0.5 * last[1:])  # a drum's pitch falls
        ceiling[frame] = np.clip(expected, TINY, cells[frame])
    return istft(spectra * np.minimum(1, 2.2 * ceiling / cells), window, hop, grid.length)


def _refit(grid: Grid, wave: Array, spectra: Array, strokes: Strokes, valid: Array) -> Strokes:
    """One Gauss-Newton step for each hit's gain, delay and stretch."""
    model, own = strokes.turn(grid, grid.low) * wave, power(wave)
    misfit = 0.01 * blur(own) + 1e-6 * own.max() + TINY
    weights = valid / (blur(power(spectra - strokes.gain[:, None, None] * model), 1, 0) + misfit)
    products, energy = spectra * model.conj() * weights, own * weights
    gains = np.clip(products.real.sum(axis=(1, 2)) / (energy.sum(axis=(1, 2)) + TINY), 0, 4)
    omega, basis = 2 * np.pi * grid.hz[grid.low], np.stack([np.ones_like(grid.times), grid.times]).astype(float)
    slope = -gains[:, None] * ((products.imag @ omega) @ basis.T)
    curvature = np.einsum("nt,it,jt->nij", gains[:, None] ** 2 * (energy @ omega**2), basis, basis)
    now = np.stack([strokes.delay, strokes.stretch], axis=1)
    step = np.linalg.solve(curvature + np.diag(_SPREAD**-2), (slope - now / _SPREAD**2)[..., None])[..., 0]
    return Strokes(gains, *(now + step).astype(np.float32).T)


def _shading(drum: Array, spectra: Array, valid: Array) -> Array:
    """A smooth complex gain for each cell, for the ways in which one stroke's tone and decay differ from the next's."""
    rest, own = spectra - drum, power(drum)
    weights = valid / (blur(power(rest)) + 1e-3 * own + TINY)

    def around(cells: Array) -> Array:
        return ndimage.uniform_filter(blur(cells), _PATCH, mode="constant")

    prior = 1 / (_SHADING_VARIANCE * _PATCH[2] * _PATCH[3])
    return around(rest * drum.conj() * weights) / (np.abs(around(own * weights)) + prior)
