"""Runs the chosen method over a track, piece by piece, and writes what it removes as a layer. Worker process.

Each piece learns its own filter, so a mix may move from one room to another. Neighbours overlap and are crossfaded.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from rtengine.plugin import RenderJob

from . import _masked
from ._stft import Reals

PIECE_SECONDS = 30.0
_FADE_SECONDS = 1.0
_LEAD_SECONDS = 2.5  # heard before a fade starts, so that the filter has a past to predict from
_TRAIL_SECONDS = 0.5
_SILENCE = 1e-6

Method = Callable[[Reals, int, Callable[[float], None]], Reals]
"""(audio, samplerate, progress) -> what to subtract from it."""


def render(job: RenderJob) -> dict[str, Any]:
    """The report has `removed_db`: the level of what `amount=1` takes out, against the track's, or None for nothing."""
    track, layer, method = job.track, job.layer("amount"), _method(job.settings["method"])
    fade, lead, trail = (
        round(seconds * track.samplerate) for seconds in (_FADE_SECONDS, _LEAD_SECONDS, _TRAIL_SECONDS)
    )
    count = -(-track.frames // round(PIECE_SECONDS * track.samplerate))
    rise = np.sin(np.linspace(0, np.pi / 2, fade, dtype=np.float32)) ** 2
    heard = removed = 0.0
    for index, (start, stop) in enumerate(pairwise(np.linspace(0, track.frames, count + 1).astype(int).tolist())):
        first, last = max(start - lead, 0), min(stop + fade + trail, track.frames)
        audio = track.read(first, last)
        peak = float(np.abs(audio).max())
        if peak > _SILENCE:
            reverb = method(audio / peak, track.samplerate, partial(_report, job, index, count))
            reverb = peak * reverb[:, start - first : stop + fade - first]
            heard += _energy(audio[:, start - first : stop - first])
            removed += _energy(reverb[:, : stop - start])
            if start > 0:
                reverb[:, :fade] *= rise
            if stop < track.frames:
                reverb[:, -fade:] *= 1 - rise
            layer.add(start, -reverb)
        _report(job, index, count, 1.0)
    return {"removed_db": round(10 * float(np.log10(removed / heard)), 1) if removed and heard else None}


def _method(name: str) -> Method:
    if name == "masked":
        return _masked.find_reverb
    from . import _paper  # only its source models need Numba

    model, _, stage = name.rpartition("_")
    return partial(_paper.find_reverb, model=model, stage=stage)


def _report(job: RenderJob, piece: int, pieces: int, share: float) -> None:
    job.progress((piece + share) / pieces)


def _energy(audio: Reals) -> float:
    return float(np.einsum("cn,cn->", audio, audio, dtype=np.float64))
