"""One channel gives way to another, by losing only the partials that beat against it."""

from rtengine.plugin import Effect, Param, spectral

from ._display import display
from ._mixer import MODES, frame, latency, setup

__all__ = ["EFFECT"]

EFFECT = Effect(
    "smart_mix",
    (
        Param("depth", 0, 1, 1, help="How far the clashing partials are turned down."),
        Param.choice("mode", MODES, rebuild=True, help="A soft mask for any music, or the paper's for single voices."),
    ),
    spectral(frame, sidechain=True),
    help="Gives way to another channel, by removing only the partials that beat against it.",
    setup=setup,
    latency=latency,
    sidechain=True,
    display=display,
)
