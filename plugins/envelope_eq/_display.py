"""What the page draws. Control thread."""

from typing import Any

import numpy as np

from ._equalizer import Equalizer
from ._sliders import EDGES_HZ

_HZ = np.geomspace(30, 20000, 192)
_LOWER_HZ = _HZ * np.sqrt(_HZ[0] / _HZ[1])  # where each point's span starts
_FLOOR = 1e-6


def display(state: Equalizer) -> dict[str, Any]:
    """The spectrum and its envelopes in dB, before and after, and the tonal share, at the frequencies `hz`."""
    hz, gain, envelopes = state.hz, state.gain, state.envelopes
    cell_firsts = np.minimum(np.searchsorted(hz, _LOWER_HZ), len(hz) - 1)
    filled = np.diff(cell_firsts, append=len(hz)) > 0

    def levels(magnitude: np.ndarray) -> np.ndarray:
        """Where several cells fall on one point, the loudest stands for them, so that no partial is lost."""
        points = np.where(filled, np.maximum.reduceat(magnitude, cell_firsts), np.interp(_HZ, hz, magnitude))
        return 20 * np.log10(np.maximum(points, _FLOOR))

    magnitude, shapes = state.cells.magnitude, state.sliders.shapes
    return {
        "hz": _HZ,
        "edges_hz": EDGES_HZ,
        "spectrum": levels(magnitude),
        "top": levels(envelopes.top),
        "bottom": levels(envelopes.bottom),
        "spectrum_after": levels(magnitude * gain),
        "top_after": levels(envelopes.top * (state.sliders.tonal @ shapes)),
        "bottom_after": levels(envelopes.bottom * (state.sliders.noise @ shapes)),
        "tonal_share": np.interp(_HZ, hz, state.share),
    }
