"""`Template`: a drum sound at full bandwidth, and its share of each hit. Worker process.

A hit is the template's waveform, with a gain, a delay and a pitch of its own, plus a rattle whose phase never
repeats, plus the rest of the music. Every estimate weighs a cell by the inverse of the rest's power in it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._spectra import TINY, Array, blur, hann, istft, power, stft

Q = {
    "be": 0.3,
    "pw": 2,
    "lo": 0.3,
    "sh": 3,
    "me": 0.01,
    "sg": 0.06,
    "bt": 3,
    "bf": 5,
    "uq": 0.25,
    "ub": 2,
    "ug": 1,
    "dk": 0.45,
    "tol": 2.2,
    "up": 0.5,
    "dn": 6,
    "db": 4,
    "pre": 0.005,
    "it": 2,
    "eps": 0.005,
    "kl": 0.5,
    "sl": 0.35,
    "n": 48,
    "um": 1.3,
    "size": 0.09,
    "rsize": 0.023,
    "rl": 0.25,
    "rk": 0,
    "nt": 1,
    "nf": 0,
    "sf": 1,
    "sw": 1,
    "rf": 0,
    "d0": 0.08,
    "ov": 2,
    "ri": 3,
}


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

    def analyse(self, pieces: Array) -> Array:
        """Spectra of pieces that begin `lead` samples before the attack."""
        return stft(pieces, self.window, self.hop)

    def synthesise(self, spectra: Array) -> Array:
        """The inverse of `analyse`, silent before the attack."""
        since = (np.arange(self.length, dtype=np.float32) - self.lead) / self.samplerate
        fades = np.clip(np.minimum((since + Q["pre"]) / 0.003, (since[-1] - since) / 0.05), 0, 1)
        return istft(spectra, self.window, self.hop, self.length) * fades


class Strokes(NamedTuple):
    """How each hit differs from the template. It is late by `delay + stretch × t` seconds at time t."""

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


def fit(grid: Grid, wave: Array, spectra: Array, gains: Array, valid: Array) -> tuple[Array, Array]:
    """The share of `wave` in `spectra` (hits, axes, frames, bins), and each hit's gain."""
    strokes, low = _plain(gains), grid.low
    for _ in range(int(Q["ri"])):
        strokes = _refit(grid, wave[0, :, low], spectra[:, 0, :, low], strokes, valid)
    drum = (strokes.gain[:, None, None] * strokes.turn(grid))[:, None] * wave
    drum[..., low] *= 1 + _shading(drum[..., low], spectra[..., low], valid[:, None])
    return drum, strokes.gain


def learn_wave(grid: Grid, spectra: Array, gains: Array, valid: Array) -> Array:
    """From `spectra` (hits, axes, frames, bins). `valid` (hits, frames, 1) is 0 from the drum's next hit on."""
    strokes, low = _plain(gains), spectra[:, 0, :, grid.low]
    for _ in range(int(Q["it"])):
        wave = _mean(grid, low * strokes.turn(grid, grid.low).conj(), strokes.gain, valid, 2)
        strokes = _refit(grid, wave, low, strokes, valid)
        strokes = Strokes(
            np.maximum(strokes.gain / (np.median(strokes.gain) + TINY), 0.1),
            strokes.delay - np.median(strokes.delay),
            strokes.stretch - np.median(strokes.stretch),
        )
    aligned = (spectra * strokes.turn(grid).conj()[:, None]).swapaxes(0, 1)
    wave = grid.synthesise(np.stack([_mean(grid, axis, strokes.gain, valid, 3) for axis in aligned]))
    return grid.analyse(_dying(grid, wave))


def _plain(gains: Array) -> Strokes:
    return Strokes(gains.astype(np.float32), *np.zeros((2, len(gains)), np.float32))


def _mean(grid: Grid, spectra: Array, gains: Array, valid: Array, rounds: int) -> Array:
    """The waveform that aligned hits share."""
    gains = gains[:, None, None]
    crowd = blur(power(spectra), 2, 2) / gains**2
    crowd += 1e-7 * crowd.mean() + TINY
    excess = crowd / crowd.min(axis=0)
    valid = valid + np.float32(1e-6)
    noise, penalty = crowd * excess ** Q["pw"], excess ** Q["be"]
    for _ in range(rounds):
        weights = valid * gains / noise
        precision = (weights * gains).sum(axis=0)
        mean = (weights * spectra).sum(axis=0) / precision
        rest = spectra - gains * mean
        scatter = blur(power(rest), int(Q["nt"]), int(Q["nf"]))
        noise = (scatter + Q["lo"] * scatter.mean(axis=0) + 1e-4 * crowd) * penalty
    shares = weights / precision
    count = 1 / ((shares * gains) ** 2).sum(axis=0)
    error = (shares**2 * scatter).sum(axis=0) * count / np.maximum(count - 1, 0.3) * _repeats(rest[..., grid.low])
    mean *= np.maximum(0, 1 - Q["sh"] * error / (blur(power(mean), 1, int(Q["sf"])) + TINY)) ** Q["sw"] * (
        valid.sum(axis=0) > 2.5
    )
    return mean * (grid.times > -1.5 * grid.hop / grid.samplerate)[:, None]


def _repeats(rest: Array) -> float:
    """How many hits share each accompaniment. Those of a loop come round again, and then they are no new evidence."""
    rows = (rest / np.sqrt(power(rest).mean(axis=0) + TINY)).reshape(len(rest), -1).view(np.float32)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)
    return max(1.0, float(np.sum((rows @ rows.T) ** 2)) / len(rows))


def _dying(grid: Grid, wave: Array) -> Array:
    """`wave` (axes, samples) without what swells again or holds on once it has begun to die: another instrument."""
    window = hann(grid.hop // 2)
    hop = len(window) // 4
    spectra = stft(wave, window, hop)
    cells = blur(power(spectra).sum(axis=0), int(Q["db"]), 1) + TINY
    ceiling, start, span = cells.copy(), round((grid.lead + Q["d0"] * grid.samplerate) / hop), int(Q["dn"])
    for frame in range(start, len(cells)):
        slope = np.minimum(ceiling[frame - 1] / ceiling[frame - 1 - span], 1) ** (Q["dk"] / span)
        expected = ceiling[frame - 1] * slope
        expected[:-1] = np.maximum(expected[:-1], Q["up"] * ceiling[frame - 1, 1:])  # a drum's pitch falls
        ceiling[frame] = np.clip(expected, TINY, cells[frame])
    return istft(spectra * np.minimum(1, Q["tol"] * ceiling / cells), window, hop, grid.length)


def _refit(grid: Grid, wave: Array, spectra: Array, strokes: Strokes, valid: Array) -> Strokes:
    """One Gauss-Newton step for each hit's gain, delay and stretch."""
    model = strokes.turn(grid, grid.low) * wave
    gain = strokes.gain[:, None, None]
    own = power(wave)
    weights = valid / (
        blur(power(spectra - gain * model), 1, int(Q["rf"])) + Q["me"] * blur(own) + 1e-6 * own.max() + TINY
    )
    products, energy = spectra * model.conj() * weights, own * weights
    gains = np.clip(products.real.sum(axis=(1, 2)) / (energy.sum(axis=(1, 2)) + TINY), 0, 4)
    omega, basis = 2 * np.pi * grid.hz[grid.low], np.stack([np.ones_like(grid.times), grid.times]).astype(float)
    slope = -gains[:, None] * ((products.imag @ omega) @ basis.T)
    curvature = np.einsum("nt,it,jt->nij", gains[:, None] ** 2 * (energy @ omega**2), basis, basis)
    prior = np.array([0.001, Q["eps"]]) ** -2.0
    now = np.stack([strokes.delay, strokes.stretch], axis=1)
    step = np.linalg.solve(curvature + np.diag(prior), (slope - prior * now)[..., None])[..., 0]
    return Strokes(gains, *(now + step).astype(np.float32).T)


def _shading(drum: Array, spectra: Array, valid: Array) -> Array:
    """A smooth complex gain for each cell, for the ways in which one stroke's tone and decay differ from the next's."""
    rest, own = spectra - drum, power(drum)
    weights = valid / (blur(power(rest)) + 1e-3 * own + TINY)
    size = (1, 1, int(Q["bt"]), int(Q["bf"]))

    def around(cells: Array) -> Array:
        return ndimage.uniform_filter(blur(cells), size, mode="constant")

    return around(rest * drum.conj() * weights) / (around(own * weights) + 1 / (Q["sg"] * size[2] * size[3]))
