"""The default method's first stage: a linear estimate of the late reverberation. Worker process."""

import numpy as np

from ._prediction import predict
from ._stft import Reals, Stft, hann, power, scaled

SIZE = 8192
DELAY = 2  # 93 ms from centre to centre
TAPS = 30  # 1.4 s
ROUNDS = 1
TOP_HZ = 5000.0  # above this, rooms ring briefly and the mask does as well alone
LOAD = 1e-5

_BIN_FLOOR = 1e-4  # of a bin's mean power, so that no quiet frame outweighs the rest
_FLOOR = 1e-9  # of the mean frame's power


def predict_reverb(audio: Reals, samplerate: int) -> Reals:
    """The part of `audio` (one or two channels, sample) that its past predicts."""
    stft = Stft(hann(scaled(SIZE, samplerate)), samplerate)
    heard = stft.analyse(audio, TOP_HZ)
    level = power(heard).mean(1, keepdims=True)
    floor = _BIN_FLOOR * level + (_FLOOR * level.sum() + 1e-20)
    late = np.zeros_like(heard)
    for _ in range(ROUNDS):
        late = predict(heard, power(heard - late) + floor, DELAY, TAPS, LOAD)
    return stft.synthesise(late, audio.shape[1])
