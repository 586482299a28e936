"""`dereverb`: takes late reverberation out of a track, knowing nothing of the room. See docs/effects/dereverb.md."""

from collections.abc import Mapping
from typing import Any

from rtengine.plugin import Effect, Param, RenderJob

__all__ = ["EFFECT"]

_PAPER = [f"{model}_{stage}" for model in ("harmonic", "all_pole", "nonparametric") for stage in ("subtract", "wiener")]


def _run(job: RenderJob) -> Mapping[str, Any]:
    from ._render import render  # SciPy is for the worker alone

    return render(job)


EFFECT = Effect(
    "dereverb",
    [
        Param("amount", 0, 1, 1, help="How much of the reverberation that it finds is taken out."),
        Param.choice(
            "method",
            ("masked", *_PAPER),
            rebuild=True,
            help="masked measures best. The others are those of Yasuraoka et al., for comparison.",
        ),
    ],
    help="Dry a recording out: remove the late reverberation of a room.",
    render=_run,
)
