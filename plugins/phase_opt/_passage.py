"""Finds the angles that bring one passage under a ceiling with the least damage. Worker process.

The cost is the squared excess over the ceiling, plus the error of the auditory-band levels at two time resolutions,
plus the loss of overall level, plus the angles' size. The ceiling stiffens round by round.
"""

from dataclasses import dataclass
from functools import partial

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
_LANDING_EVALUATIONS = 5
_LANDING_AIM = 0.997  # of the ceiling: a squared excess comes down to its aim from above and never gets there
_LANDED = 1.001
_TOO_DEEP = 0.994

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
        self.variables = self._start.size

    def attempt(self, ceiling: float, give_up_db: float) -> Attempt:
        """Bring the passage down to `ceiling`. Stops short once the harm has passed `give_up_db`."""
        ceilings, descent = self.ceilings(ceiling), Descent(np.zeros(self.variables, np.float32))
        evaluations = _EVALUATIONS
        for stiffness in _STIFFNESS:
            descent.run(partial(self.cost, ceilings, stiffness), evaluations)
            harm_db = self._harm.read_db(self._turn(self._angles(descent.point)))
            if harm_db > give_up_db:
                break
            evaluations = _EVALUATIONS // 2 if harm_db < _EASY_DB else _EVALUATIONS
        angles = self._angles(descent.point if harm_db > give_up_db else self._land(ceilings, descent.point))
        audio = self._turn(angles)
        return Attempt(angles, ceiling * _overshoot(audio, ceilings), self._harm.read_db(audio))

    def keep(self, attempt: Attempt) -> None:
        """Make an attempt part of the field."""
        self._field.set_angles(self._first, attempt.angles)

    def ceilings(self, ceiling: float) -> Reals:
        """One for each block. A neighbour's peaks may stay over `ceiling`, but must not grow."""
        ceilings = np.maximum(self._peaks, ceiling / self._unit)
        ceilings[self._own_blocks] = ceiling / self._unit
        return ceilings

    def cost(self, ceilings: Reals, stiffness: float, point: Reals) -> tuple[float, Reals]:
        """The cost in one round, and its gradient."""
        audio = self._turn(self._angles(point))
        energy = float(np.vdot(audio, audio))
        loss, weight = float(np.log(energy / self._energy)), _LEVEL_WEIGHT * len(self._start)
        gradient = audio * (4 * weight * loss / energy)
        change = point * self._scale.ravel()
        cost = (
            add_excess(audio, ceilings, stiffness / float(ceilings.min()) ** 2, gradient)
            + self._short.add_cost(audio, 1.0, gradient)
            + self._long.add_cost(audio, _LONG_WEIGHT, gradient)
            + weight * loss**2
            + _ANGLE_WEIGHT * float(change @ change)
        )
        by_point = self._pull_back(gradient)
        by_point += 2 * _ANGLE_WEIGHT * change * self._scale.ravel()
        return cost, by_point

    def _land(self, ceilings: Reals, start: Reals) -> Reals:
        """Remove the excess that the rounds left, which is small enough for its damage not to count."""
        aims = np.where(ceilings > ceilings.min(), ceilings, ceilings * _LANDING_AIM)

        def excess(point: Reals) -> tuple[float, Reals]:
            audio = self._turn(self._angles(point))
            gradient = np.zeros_like(audio)
            return add_excess(audio, aims, 1.0, gradient), self._pull_back(gradient)

        def overshoot(point: Reals) -> float:
            return _overshoot(self._turn(self._angles(point)), ceilings)

        descent = Descent(start)
        for _ in range(_LANDING_ROUNDS):
            if (reached := overshoot(descent.point)) < _LANDED:
                break
            descent.run(excess, _LANDING_EVALUATIONS)
        share = 1.0
        if reached < _TOO_DEEP:  # more than was asked for: go only part of the way
            for step in 0.5 ** np.arange(1, 8):
                share -= step * (overshoot(descent.point * np.float32(share - step)) < _LANDED)
        return descent.point * np.float32(share)

    def _angles(self, point: Reals) -> Reals:
        return self._start + self._free * _smooth(point.reshape(self._scale.shape) * self._scale)

    def _turn(self, angles: Reals) -> Reals:
        return self._field.trim(self._first, self._rotation.apply(angles))

    def _pull_back(self, gradient: Reals) -> Reals:
        by_angles = self._rotation.pull_back(self._field.trim(self._first, gradient))
        return (_smooth(self._free * by_angles) * self._scale).ravel()


def _overshoot(audio: Reals, ceilings: Reals) -> float:
    return float((block_peaks(audio) / ceilings).max())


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
