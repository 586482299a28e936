"""One pass over a track's spectrum, which keeps only each band's level and how sharply it rises."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._declare.render import Track

FRAMES_PER_SECOND = 200
WINDOW_SECONDS = 0.023
CROSSOVERS_HZ = (250, 2500)  # the strip's own
WAVEFORM_RATE = 100

_EDGES_HZ = np.concatenate([[0, 65, 110, 175], np.geomspace(250, 12500, 35)])
_LAG = 3  # frames over which a rise is measured
_KNEE = 3e-3  # of the track's level: above it, rises count in proportion, like dB
_PIECE_FRAMES = 2000


class Bands(NamedTuple):
    """Arrays shaped (frames, 3), for low, mid and high. Frame n is centred on n / `rate` seconds."""

    rate: float
    level: NDArray[np.float32]
    rise: NDArray[np.float32]


def follow_bands(track: Track) -> Bands:
    """Levels are RMS. Rises are the mean step up of the logarithm of narrower bands."""
    hop = max(1, round(track.samplerate / FRAMES_PER_SECOND))
    size = scipy.fft.next_fast_len(max(4, round(WINDOW_SECONDS * track.samplerate)), real=True)
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    narrow = np.digitize(scipy.fft.rfftfreq(size, 1 / track.samplerate), _EDGES_HZ) - 1
    to_narrow = np.eye(len(_EDGES_HZ), dtype=np.float32)[narrow] * np.float32(2 / (size * (window**2).sum()))
    to_wide = np.eye(3, dtype=np.float32)[np.digitize(_EDGES_HZ, CROSSOVERS_HZ)]
    knee, count = _KNEE * _rms(track) + 1e-7, track.frames // hop + 1
    level, rise = (np.zeros((count, 3), np.float32) for _ in range(2))
    for first in range(0, count, _PIECE_FRAMES):
        last = min(first + _PIECE_FRAMES, count)
        start = (first - _LAG) * hop - size // 2
        audio = track.read(start, start + (last - first + _LAG - 1) * hop + size)
        # The channels' powers are added, since their samples may cancel.
        spectra = (scipy.fft.rfft(sliding_window_view(row, size)[::hop] * window) for row in audio)
        power = sum((spectrum.real**2 + spectrum.imag**2) @ to_narrow for spectrum in spectra) / len(audio)
        loudness = np.log1p(np.sqrt(power) / knee)
        level[first:last] = np.sqrt(np.asarray(power)[_LAG:] @ to_wide)
        rise[first:last] = np.maximum(loudness[_LAG:] - loudness[:-_LAG], 0) @ (to_wide / to_wide.sum(axis=0))
    return Bands(track.samplerate / hop, level, rise)


def _rms(track: Track) -> float:
    """Of a track longer than a minute, from one second in every ten."""
    second = track.samplerate
    starts = range(0, max(track.frames, 1), 10 * second if track.frames > 60 * second else second)
    return float(np.sqrt(np.mean([np.mean(track.read(start, start + second) ** 2) for start in starts])))


def waveform(bands: Bands) -> NDArray[np.uint8]:
    """The levels for a display, with the loudest moments of the track at 255."""
    count = int(len(bands.level) / bands.rate * WAVEFORM_RATE)
    starts = (np.arange(max(count, 1)) * bands.rate / WAVEFORM_RATE).astype(int)
    peaks = np.maximum.reduceat(bands.level, starts)
    return np.minimum(255 * peaks / max(float(np.quantile(peaks.max(axis=1), 0.998)), 1e-4), 255).astype(np.uint8)
