"""The default mask: cut the partials that are roughest for their worth, within a budget. Audio thread, once made."""

import math

import numpy as np

from rtengine.plugin import Floats, State, audio_thread, copy, zeros

from ._partials import Partials
from ._roughness import Field, look_up

_f = np.float32
BUDGET_DB = 2.5
"""What the mask may take from the channel's level, over a few tenths of a second."""
_DEEPEST = _f(0.97)  # 30 dB
_THRESHOLD = _f(0.1)
_BASS_HZ = 160  # below this, power counts for less, as it does to the ear
_LEVEL_SECONDS, _CLASH_SECONDS, _BUDGET_SECONDS = 0.3, 0.02, 0.2
_LEAST_ZEAL = 1e-4
_PEAK_BINS = 5  # the width of a partial
_TINY = _f(1e-20)


class SoftMask(State):
    """`clash` is 1 where a partial would be halved at a `zeal` of 1. The budget turns `zeal` down.

    `level` is the channel's power, quick to rise and slow to fall. `seconds` pass between two updates.
    """

    weights: Floats
    usual: Floats
    padded: Floats
    clash: Floats
    seconds: float
    level: float = 0.0
    zeal: float = 1.0


def make_soft_mask(own: Partials, seconds: float) -> SoftMask:
    """For a mask that is updated every `seconds`."""
    bins = len(own.place)
    hz, weights = np.arange(bins) * own.bin_hz, zeros(bins)
    weights[:] = hz**2 / (hz**2 + _BASS_HZ**2)
    return SoftMask(
        weights=weights, usual=zeros(bins), padded=zeros(bins + _PEAK_BINS), clash=zeros(bins), seconds=seconds
    )


@audio_thread
def cut_softly(mask: SoftMask, own: Partials, field: Field, roughness: Floats, cut: Floats) -> None:
    """Set `cut` to the share of each bin that should go. `roughness` is the field's at each of `own`'s partials."""
    magnitude, clash, usual, padded, power = own.magnitude, mask.clash, mask.usual, mask.padded, _TINY
    for k in range(len(clash)):
        power += mask.weights[k] * magnitude[k] * magnitude[k]
    mask.level = max(float(power), mask.level * (1 - mask.seconds / _LEVEL_SECONDS))
    look_up(field.usual, own, usual)
    copy(padded[_PEAK_BINS // 2 :][: len(clash)], magnitude)

    # A partial that is rougher than its surroundings beats; one that is smoother coincides with one of the other's.
    per_level, speed = _f(mask.level**-0.5), _f(min(mask.seconds / _CLASH_SECONDS, 1))
    for k in range(len(clash)):
        peak = max(max(padded[k], padded[k + 1]), max(padded[k + 2], max(padded[k + 3], padded[k + 4])))
        worth, contrast = np.sqrt(np.sqrt(peak * per_level + _f(1e-8))), roughness[k] / (usual[k] + _TINY)
        now = min(roughness[k] * per_level * contrast * contrast / (_THRESHOLD * worth), _f(1e4))
        clash[k] += speed * (now - clash[k])

    zeal, kept = _f(mask.zeal), _TINY
    for k in range(len(clash)):
        square = (zeal * clash[k]) * (zeal * clash[k])
        sixth = square * square * square
        cut[k] = _DEEPEST * sixth / (_f(1) + sixth)
        left = (_f(1) - cut[k]) * magnitude[k]
        kept += mask.weights[k] * left * left
    spare_db = (BUDGET_DB + 10 * math.log10(kept / power)) * power / mask.level  # a lull must not use the budget up
    mask.zeal = min(max(mask.zeal * math.exp(spare_db * mask.seconds / _BUDGET_SECONDS), _LEAST_ZEAL), 1.0)
