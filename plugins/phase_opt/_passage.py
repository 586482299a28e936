"""Finds the angles that bring one passage under a ceiling with the least damage. Worker process.

The cost is the squared excess over the ceiling, plus the error of the auditory-band levels at two time resolutions,
plus the loss of overall level, plus the angles' size. The ceiling stiffens round by round.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ._damage import BandLevels, HarmMeter, band_matrix, floor_of
from ._field import PhaseField
from ._frames import Reals, power, sine_window
from ._lbfgs import Descent
from ._peaks import BLOCK, add_excess, block_peaks
from ._rotation import Rotation, node_curves

_FREE_HOPS = 3  # on either side of the passage, where angles may change too
_HELD_HOPS = 4  # beyond those, where they may not, but the long window still hears the change

_STIFFNESS = (20.0, 100.0, 500.0, 2500.0)
_EVALUATIONS = 8  # per round
_EASY_DB = 0.3  # under this harm, a round gets half of them
_LANDING_ROUNDS = 6
_LANDING_AIM = 0.997  # of the ceiling: a squared excess comes down to its aim from above and never gets there
_LANDED = 1.001

_LONG_WEIGHT = 16.0  # a long frame stands for 16 short ones
_PRE_ECHO_WEIGHT = 3.0
_LEVEL_WEIGHT = 2000.0  # per hop and squared neper
_ANGLE_WEIGHT = 1.0
_SMOOTHING_FRAMES = 0.6


@dataclass(frozen=True)
class Attempt:
    """Angles for a passage, the true peak that they leave, and the harm that they do."""

    angles: Reals
    peak: float
    harm_db: float


class Passage:
    """Hops `first` to `last` of a track, as they stand in `field`, and what lies around them."""

    def __init__(self, field: PhaseField, first: int, last: int) -> None:
        margin, rate, hop = _FREE_HOPS + _HELD_HOPS, field.track.samplerate, field.hop
        self._field, self._first = field, first - margin
        start, stop = margin * hop, (margin + last - first) * hop
        self._own_blocks = slice(start // BLOCK, stop // BLOCK)
        original = field.original(first - margin, last + margin)
        self._unit = float(np.abs(original).max())  # all is scaled by it, to keep single precision in range
        original /= self._unit
        self._rotation = Rotation(original, rate)
        self._start = field.angles(first - margin, last + margin)
        present = self._turn(self._start)
        self._peaks = block_peaks(present)
        self.peak = self._unit * float(self._peaks[self._own_blocks].max())
        """The passage's true peak before any attempt."""

        # The outermost hops lack a frame, so they sound unlike both the track and the result: leave them out.
        original = np.hstack([present[:, :hop], original[:, hop:-hop], present[:, -hop:]])
        self._short = BandLevels(original, sine_window(hop // 2), rate, _PRE_ECHO_WEIGHT)
        self._long = BandLevels(original, sine_window(8 * hop), rate)
        self._harm = HarmMeter(original, start, stop, (hop // 2, 2 * hop, 8 * hop), rate)
        self._energy = float(np.vdot(original, original))
        self._scale = _step_scale(power(self._rotation.spectra), rate)
        self._free = np.zeros((len(self._start), 1), np.float32)
        self._free[_HELD_HOPS:-_HELD_HOPS] = 1

    def attempt(self, ceiling: float, give_up_db: float) -> Attempt:
        """Bring the passage down to `ceiling`. Stops short once the harm has passed `give_up_db`."""
        self._ceiling = ceiling / self._unit
        self._ceilings = np.maximum(self._peaks, self._ceiling)  # a neighbour's peaks must only not grow
        self._ceilings[self._own_blocks] = self._ceiling
        descent = Descent(self.cost, np.zeros(self._start.size, np.float32))
        harm_db = np.inf
        for self._stiffness in _STIFFNESS:
            descent.run(_EVALUATIONS // 2 if harm_db < _EASY_DB else _EVALUATIONS)
            harm_db = self._harm.read_db(self._turn(self._angles(descent.point)))
            if harm_db > give_up_db:
                return self._outcome(descent.point)
        descent = Descent(self._landing_cost, descent.point)
        for _ in range(_LANDING_ROUNDS):
            if self._overshoot(self._turn(self._angles(descent.point))) < _LANDED:
                break
            descent.run(5)
        return self._outcome(descent.point)

    def keep(self, attempt: Attempt) -> None:
        """Make an attempt part of the field."""
        self._field.set_angles(self._first, attempt.angles)

    def cost(self, point: Reals) -> tuple[float, Reals]:
        """The cost in the present round, and its gradient."""
        audio = self._turn(self._angles(point))
        energy = float(np.vdot(audio, audio))
        loss, weight = float(np.log(energy / self._energy)), _LEVEL_WEIGHT * len(self._start)
        gradient = audio * (4 * weight * loss / energy)
        change = point * self._scale.ravel()
        cost = (
            add_excess(audio, self._ceilings, self._stiffness / self._ceiling**2, gradient)
            + self._short.add_cost(audio, 1.0, gradient)
            + self._long.add_cost(audio, _LONG_WEIGHT, gradient)
            + weight * loss**2
            + _ANGLE_WEIGHT * float(change @ change)
        )
        return cost, self._pull_back(gradient) + 2 * _ANGLE_WEIGHT * change * self._scale.ravel()

    def _landing_cost(self, point: Reals) -> tuple[float, Reals]:
        """The excess alone. What is left of it is small, and so is the damage of removing it."""
        audio = self._turn(self._angles(point))
        gradient = np.zeros_like(audio)
        ceilings = np.where(self._ceilings > self._ceiling, self._ceilings, self._ceilings * _LANDING_AIM)
        return add_excess(audio, ceilings, 1.0, gradient), self._pull_back(gradient)

    def _angles(self, point: Reals) -> Reals:
        return self._start + self._free * _smooth(point.reshape(self._scale.shape) * self._scale)

    def _turn(self, angles: Reals) -> Reals:
        return self._field.trim(self._first, self._rotation.apply(angles))

    def _pull_back(self, gradient: Reals) -> Reals:
        by_angles = self._rotation.pull_back(self._field.trim(self._first, gradient))
        return (_smooth(self._free * by_angles) * self._scale).ravel()

    def _overshoot(self, audio: Reals) -> float:
        return float((block_peaks(audio) / self._ceilings).max())

    def _outcome(self, point: Reals) -> Attempt:
        angles = self._angles(point)
        audio = self._turn(angles)
        return Attempt(angles, self._unit * self._ceiling * self._overshoot(audio), self._harm.read_db(audio))


def _smooth(angles: Reals) -> Reals:
    """Along time. It is its own adjoint."""
    return gaussian_filter1d(angles, _SMOOTHING_FRAMES, axis=0, mode="constant", truncate=3)


def _step_scale(cells: Reals, samplerate: int) -> Reals:
    """A preconditioner (frame, node): small for nodes that carry much of their band's power, or of the whole."""
    bands, reach = band_matrix(2 * cells.shape[1] - 2, samplerate), node_curves(samplerate).T ** 2
    levels = cells @ bands
    share_of_band = gaussian_filter1d(cells * ((1 / (levels + floor_of(levels))) @ bands.T) @ reach, 1.5, axis=0)
    strength = gaussian_filter1d(cells @ reach, 1.0, axis=0)
    scale = (share_of_band + 0.01) ** -0.5
    return scale / np.median(scale) * (strength / (strength.mean() + 1e-20) + 1e-3) ** -0.2
