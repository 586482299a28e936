"""Whether a sound that repeats is a drum, or only a bass note or a chord. Worker process."""

import numpy as np

from ._scene import KICK, Scene
from ._spectra import Array
from ._voice import Voice


def drum_likeness(scene: Scene, voice: Voice, at: Array) -> float:
    """Above 0 for a drum."""
    bands = voice.drum.bands
    levels = np.median(scene.bands[scene.frame(at[:, None], np.arange(-4, 24))], axis=0) + 1e-9
    peak, before = levels[4:10].max(axis=0), levels[:2].mean(axis=0)
    weights = bands * np.maximum(1 - before / peak, 0) ** 2 + 1e-9
    fall = 20 * np.log10(peak / levels[13:16].mean(axis=0)) @ weights / weights.sum()
    total = np.sqrt(levels**2 @ bands)
    level = 20 * np.log10(total[4:10].max() / np.sqrt(np.mean(np.sum(scene.bands**2, axis=1))))
    if voice.drum is KICK:
        return float(min(fall - 4.5, level + 1.5))
    return float(min(fall - 4, level + 1.5))
