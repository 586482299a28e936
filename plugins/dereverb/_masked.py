"""The default method. Worker process."""

from collections.abc import Callable

import numpy as np

from ._linear import predict_reverb
from ._stft import Reals


def find_reverb(audio: Reals, samplerate: int, progress: Callable[[float], None]) -> Reals:
    """What to subtract from `audio` (channel, sample)."""
    return np.vstack([predict_reverb(audio[first : first + 2], samplerate) for first in range(0, len(audio), 2)])
