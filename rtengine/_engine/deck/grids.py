"""`BeatGrid`, and the ways to correct one. All times are seconds into the track."""

from typing import NamedTuple

import numpy as np

from ..._native.state import Doubles

SLOWEST_BPM, FASTEST_BPM = 20.0, 500.0
FEWEST_TAPS = 4
_TAP_TOLERANCE = 0.35  # a gap that differs from the latest by more than this share starts a new series


class BeatGrid(NamedTuple):
    """Two or more rising `beats`, and the track's usual tempo."""

    beats: Doubles
    bpm: float

    def shifted(self, seconds: float) -> "BeatGrid":
        """Every beat later by `seconds`."""
        return BeatGrid(self.beats + seconds, self.bpm)

    def aligned(self, seconds: float) -> "BeatGrid":
        """Shifted by as little as puts a beat at `seconds`."""
        beats, number = self.beats, self._number_near(seconds)
        first = min(max(number, 0), len(beats) - 2)
        return self.shifted(seconds - beats[first] - (number - first) * (beats[first + 1] - beats[first]))

    def doubled(self) -> "BeatGrid":
        """With a beat between each two."""
        if 2 * self.bpm > FASTEST_BPM:
            return self
        count = len(self.beats)
        return BeatGrid(np.interp(np.arange(2 * count - 1) / 2, np.arange(count), self.beats), 2 * self.bpm)

    def halved(self, seconds: float) -> "BeatGrid":
        """Every other beat, among them the one nearest to `seconds`."""
        if self.bpm / 2 < SLOWEST_BPM or len(self.beats) < 4:
            return self
        return BeatGrid(self.beats[self._number_near(seconds) % 2 :: 2].copy(), self.bpm / 2)

    def _number_near(self, seconds: float) -> int:
        beats = self.beats
        first = min(max(int(np.searchsorted(beats, seconds)) - 1, 0), len(beats) - 2)
        return first + round((seconds - beats[first]) / (beats[first + 1] - beats[first]))


def steady_grid(bpm: float, beat: float, seconds: float) -> BeatGrid:
    """Even beats through a track of `seconds`, with one at `beat`."""
    length = 60 / bpm
    return BeatGrid(beat % length + length * np.arange(max(2, int(seconds / length) + 1)), bpm)


def fit_taps(times: Doubles) -> tuple[float, float] | None:
    """The beat's length by the last even series of taps, and how late the last tap was. None if it is too short."""
    gaps = np.diff(times)
    if len(gaps) < FEWEST_TAPS - 1:
        return None
    uneven = np.flatnonzero(np.abs(gaps - gaps[-1]) > _TAP_TOLERANCE * gaps[-1])
    series = times[uneven[-1] + 1 :] if len(uneven) else times
    if len(series) < FEWEST_TAPS:
        return None
    length, lateness = np.polyfit(np.arange(1 - len(series), 1), series - series[-1], 1)
    return (float(length), -float(lateness)) if 60 / FASTEST_BPM <= length <= 60 / SLOWEST_BPM else None
