"""`phase_opt`: lowers a track's true peak by changing phase alone. See docs/effects/phase_opt.md."""

from collections.abc import Mapping
from typing import Any

from rtengine.plugin import Effect, Param, RenderJob

__all__ = ["EFFECT"]


def _run(job: RenderJob) -> Mapping[str, Any]:
    from ._render import render  # SciPy is for the worker alone

    return render(job)


EFFECT = Effect(
    "phase_opt",
    [
        Param("reduction", 0, 12, 3, unit="dB", rebuild=True, help="The most to take off the true peak."),
        Param.choice("method", ("joint", "thesis"), rebuild=True, help="thesis is Sunada's method, for comparison."),
    ],
    help="Win headroom: lower the peaks by changing phase, not level.",
    render=_run,
)
