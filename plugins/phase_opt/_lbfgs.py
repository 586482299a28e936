"""Limited-memory BFGS in single precision, whose memory outlives a change of the cost. Worker process.

SciPy's works in double precision and starts afresh on each call, which would waste most of a round this short.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ._frames import Reals

_PAIRS = 8
_LONGEST_STEP = 1.0  # of any one variable


class Descent:
    """A way downhill from `point`, a flat array."""

    def __init__(self, point: Reals) -> None:
        self.point = point
        self._history: deque[tuple[Reals, Reals, float]] = deque(maxlen=_PAIRS)

    def run(self, cost: Callable[[Reals], tuple[float, Reals]], evaluations: int) -> None:
        """Go on for so many evaluations of `cost(point) -> (value, gradient)`, whose value is never negative."""
        value, gradient = cost(self.point)
        step = self._step(value, gradient)
        for _ in range(evaluations - 1):
            slope = float(step @ gradient)
            if slope >= 0:
                return
            trial = self.point + step
            trial_value, trial_gradient = cost(trial)
            if trial_value <= value + 1e-4 * slope:
                self._remember(step, trial_gradient - gradient)
                self.point, value, gradient = trial, trial_value, trial_gradient
                step = self._step(value, gradient)
            else:  # back to the bottom of the parabola through both points
                step = step * max(0.1, -0.5 * slope / (trial_value - value - slope))

    def _remember(self, step: Reals, change: Reals) -> None:
        curvature = float(step @ change)
        if curvature > 1e-12:
            self._history.append((step, change, curvature))

    def _step(self, value: float, gradient: Reals) -> Reals:
        # While the curvature is unknown, suppose a parabola that comes down to zero.
        guess = np.float32(-2 * value / (float(gradient @ gradient) + 1e-20))
        step = self._newton_step(gradient) if self._history else gradient * guess
        return step * np.float32(min(1.0, _LONGEST_STEP / (float(np.abs(step).max()) + 1e-20)))

    def _newton_step(self, gradient: Reals) -> Reals:
        """The two-loop recursion."""
        direction = -gradient
        shares = []
        for step, change, curvature in reversed(self._history):
            shares.append(float(step @ direction) / curvature)
            direction -= shares[-1] * change
        _, change, curvature = self._history[-1]
        direction *= curvature / float(change @ change)
        for (step, change, curvature), share in zip(self._history, reversed(shares)):
            direction += (share - float(change @ direction) / curvature) * step
        return direction
