"""`analyze_track`: the whole analysis, cached by the track's content."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._declare.render import Track

if TYPE_CHECKING:
    from .._media.pcm import Pcm

VERSION = 2  # raise it when a result changes, so that cached ones are made again


class TrackAnalysis(NamedTuple):
    """`bpm` is None, and `beats` (seconds) empty, for a track with no beat. Silence has -inf for both levels.

    `waveform` has the level of the low, mid and high band, from 0 to 255, a hundred times a second.
    """

    seconds: float
    bpm: float | None
    beats: NDArray[np.float64]
    lufs: float
    true_peak_db: float
    waveform: NDArray[np.uint8]


def analyze_track(pcm: "Pcm") -> TrackAnalysis:
    """Worker process."""
    from .._queue.cache import remember

    found = remember(f"analysis-{VERSION}-{pcm.content_id}-{pcm.samplerate}", lambda: _measure(pcm))
    bpm, lufs, true_peak_db = map(float, found["figures"])
    return TrackAnalysis(
        pcm.frames / pcm.samplerate, bpm or None, found["beats"], lufs, true_peak_db, found["waveform"]
    )


def _measure(track: Track) -> Mapping[str, NDArray[Any]]:
    from .bands import follow_bands, waveform
    from .loudness import integrated_lufs, true_peak_db
    from .tempo import find_beats

    bands = follow_bands(track)
    bpm, beats = find_beats(bands)
    figures = np.array([bpm or 0.0, integrated_lufs(track), true_peak_db(track)])
    return {"figures": figures, "beats": beats, "waveform": waveform(bands)}
