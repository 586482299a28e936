"""The default method's linear estimate of the late reverberation. Worker process."""

from ._prediction import predict
from ._stft import Reals, Stft, hann, power, scaled

SIZE = 8192
DELAY = 2  # 93 ms from centre to centre
TAPS = 34  # 1.6 s
TOP_HZ = 4000.0  # above this, rooms ring briefly, and the mask works alone

_LOAD = 1e-5
_BIN_FLOOR = 1e-4  # of a bin's mean power, so that no quiet frame outweighs the rest
_FLOOR = 1e-9  # of the mean frame's power


def predict_reverb(audio: Reals, guess: Reals, samplerate: int) -> Reals:
    """The part of `audio` (channel, sample) that its past predicts.

    The filter learns most where the source is quiet, so the better `guess` is at the dry sound, the better it gets.
    """
    stft = Stft(hann(scaled(SIZE, samplerate)), samplerate)
    heard = stft.analyse(audio, TOP_HZ)
    level = power(heard).mean(1, keepdims=True)
    floor = _BIN_FLOOR * level + (_FLOOR * level.sum() + 1e-20)
    variance = power(heard if guess is audio else stft.analyse(guess, TOP_HZ)) + floor
    return stft.synthesise(predict(heard, variance, DELAY, TAPS, _LOAD), audio.shape[1])
