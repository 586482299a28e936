"""What the page draws. Control thread."""

from typing import Any

import numpy as np

from ._mixer import Mixer
from ._partials import TOP_HZ

_HZ = np.geomspace(30, TOP_HZ, 192)
_LOWER_HZ = _HZ * np.sqrt(_HZ[0] / _HZ[1])  # where each point's span starts
_FLOOR = 1e-6


def display(state: Mixer) -> dict[str, Any]:
    """Both spectra and the mask in dB, at the frequencies `hz`; what the mask costs; and Sethares' dissonance.

    Dissonance is that between the two channels, as a share of the most that two equally loud ones could have.
    """
    own, side, roughness = state.own.magnitude.astype(float), state.side.magnitude, state.roughness
    hz, gain = np.arange(len(own)) * state.own.bin_hz, state.gain[: len(own)]
    firsts = np.minimum(np.searchsorted(hz, _LOWER_HZ), len(hz) - 1)
    filled = np.diff(firsts, append=len(hz)) > 0

    def levels(curve: np.ndarray, pick: np.ufunc) -> np.ndarray:
        """Where several bins fall on one point, `pick` chooses, so that no partial and no notch is lost."""
        points = np.where(filled, pick.reduceat(curve, firsts), np.interp(_HZ, hz, curve))
        return 20 * np.log10(np.maximum(points, _FLOOR))

    kept, most = own * gain, ((own.sum() + side.sum()) / 2) ** 2 + _FLOOR**2
    return {
        "hz": _HZ,
        "own": levels(own, np.maximum),
        "side": levels(side, np.maximum),
        "mask": levels(gain, np.minimum),
        "dissonance_before": float(own @ roughness / most),
        "dissonance_after": float(kept @ roughness / most),
        "loss_db": float(10 * np.log10((own @ own + _FLOOR**2) / (kept @ kept + _FLOOR**2))),
    }
