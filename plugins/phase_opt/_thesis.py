"""The method of Sunada's thesis (2012): steepest descent on the phases of one frame, centred on the highest sample.

Worker process. The thesis gives no step size and no rule to stop; here a step asks for 1 % of the track's peak, and
the descent ends at the ceiling or when it stalls, with the best result that it met.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtengine.plugin import Layer, RenderJob

from ._peaks import BLOCK, block_peaks

Doubles = NDArray[np.float64]

FRAME = 8192
PEAK = 100.0
"""The signal is scaled to this peak, at which Σ (e^y + e^−y) is all but the highest sample's term."""

_PIECE = 8 * FRAME
_LARGEST_TURN = 0.2  # radians in one step
_STEPS_PER_FRAME = 2000
_PATIENCE = 300  # steps without a new lowest peak

_HANN = np.hanning(FRAME + 1)[:-1]
_LOW_PASS = np.sinc(0.1 * (np.arange(16) - 7.5)) * np.hamming(16)  # the thesis's h: cutoff 0.1 of Nyquist
_SMOOTHER = np.convolve(_LOW_PASS, _LOW_PASS[::-1]) / _LOW_PASS.sum() ** 2


def step(frame: Doubles, window: Doubles, smooth: bool = True) -> Doubles:
    """What one step adds to `frame` (channel, sample). All channels share the phase change."""
    spectrum = fft.rfft(frame * window)
    size = np.abs(frame)
    weights = np.exp(np.maximum(size - size.max(), -50))  # e^|y|, scaled so that it cannot overflow
    slope = fft.rfft(np.copysign(weights, frame) / weights.sum())  # of log Σ (e^y + e^−y), by each sample
    gradient = (2 / len(window)) * (slope * spectrum.conj()).imag.sum(0)
    direction = np.convolve(gradient, _SMOOTHER, "same") if smooth else gradient
    direction[[0, -1]] = 0
    turn = -direction / max(gradient @ direction, np.abs(direction).max() / _LARGEST_TURN, 1e-30)
    return fft.irfft(spectrum * (np.cos(turn) - 1 + 1j * np.sin(turn)))


def add_thesis_change(job: RenderJob, layer: Layer, peak: float) -> float:
    """Write the change for a track whose true peak is `peak` to `layer`. Returns the true peak that is left."""
    track, margin = job.track, FRAME // 2 + 2 * BLOCK
    ceiling = PEAK * 10 ** (-job.settings["reduction"] / 20)
    inherited = np.zeros((track.channels, 2 * margin))  # the change around the border with the piece before
    left = 0.0
    for start in range(0, track.frames, _PIECE):
        length = min(_PIECE, track.frames - start)
        original = track.read(start - margin, start + length + margin) * (PEAK / np.float64(peak))
        before = original.copy()
        before[:, : 2 * margin] += inherited
        audible = slice(max(margin - start, 0), track.frames - start + margin)
        after = _descend(before, slice(margin, margin + length), audible, ceiling)
        if _true_peak(after) > PEAK:  # it sees samples only, and may have raised a peak between them
            after = before
        layer.add(start - margin, (after - before) * (peak / PEAK))
        inherited = (after - original)[:, -2 * margin :]
        last = start + length == track.frames
        left = max(left, _true_peak(after if last else after[:, : _PIECE + 2 * BLOCK]))
        job.progress((start + length) / track.frames)
    return left * peak / PEAK


def _descend(audio: Doubles, own: slice, audible: slice, ceiling: float) -> Doubles:
    """Lower the highest of the `own` samples again and again. Only the `audible` ones may change."""
    audio, best, lowest, stalled = audio.copy(), audio.copy(), np.inf, 0
    watched = slice(FRAME // 2, own.stop)  # with the little of the piece before that a frame fits around
    for _ in range(_STEPS_PER_FRAME * -((own.start - own.stop) // FRAME)):
        sizes = np.abs(audio[:, watched]).max(0)
        start = int(sizes.argmax())
        stalled += 1
        if sizes[start] < lowest:
            best[:], lowest, stalled = audio, sizes[start], 0
        if lowest <= ceiling or stalled > _PATIENCE:
            break
        frame = audio[:, start : start + FRAME]
        frame += step(frame, _HANN)
        audio[:, : audible.start] = audio[:, audible.stop :] = 0
    return best


def _true_peak(audio: Doubles) -> float:
    return float(block_peaks(np.ascontiguousarray(audio, np.float32)).max())
