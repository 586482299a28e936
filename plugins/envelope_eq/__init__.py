"""An equalizer with two sets of sliders: one for notes and voices, one for drums and hiss."""

from rtengine.plugin import Effect, Param, spectral

from ._display import display
from ._equalizer import MODES, frame, latency, setup
from ._sliders import SLIDERS
from ._transfer import match

__all__ = ["EFFECT"]

EFFECT = Effect(
    "envelope_eq",
    (*SLIDERS, Param.choice("mode", MODES, rebuild=True, help="Noise is drums and hiss, hiss alone, or the paper's.")),
    spectral(frame),
    help="Separate equalizers for the tonal and the noisy part of the sound.",
    setup=setup,
    latency=latency,
    display=display,
    match=match,
)
