"""Runs the chosen method over a track, writes the change as a layer and reports what it won. Worker process."""

import math
import tempfile
from typing import Any

from rtengine.plugin import RenderJob

from ._field import PhaseField
from ._joint import hop_peaks, lower_peaks, pieces
from ._rotation import frame_size
from ._thesis import add_thesis_change

_SILENCE = 1e-6


def render(job: RenderJob) -> dict[str, Any]:
    """The report has `headroom_db`, the fall of the true peak. A clip shorter than a frame is left as it is."""
    layer, reduction_db, method = job.layer(offset=1), job.settings["reduction"], job.settings["method"]
    if reduction_db == 0 or job.track.frames < frame_size(job.track.samplerate):
        return {"headroom_db": 0.0}
    with tempfile.TemporaryFile() as store:
        field = PhaseField(job.track, store)
        peaks = hop_peaks(field)
        before = after = float(peaks.max())
        if before < _SILENCE:
            return {"headroom_db": 0.0}
        if method == "joint":
            lower_peaks(field, peaks, reduction_db, lambda share: job.progress(0.02 + 0.96 * share))
            after = min(float(hop_peaks(field).max()), before)
            for first, last in pieces(field) if after < before else ():
                layer.add(first * field.hop, field.turned(first, last) - field.original(first, last))
        else:
            after = add_thesis_change(job, layer, before)
    return {"headroom_db": round(20 * math.log10(before / after), 2)}
