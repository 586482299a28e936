"""The method of Yasuraoka, Yoshioka, Nakatani, Nakamura and Okuno, one channel at a time. Worker process.

The paper predicts from the frame just before, which overlaps the present one, and so removes the notes themselves.
Here the prediction starts DELAY frames back. The taps and rounds, which it does not state, are this project's.
"""

from collections.abc import Callable

import numpy as np

from ._prediction import predict
from ._sources import MODELS
from ._stft import Reals, Spectra, Stft, power, scaled

DELAY = 8
TAPS = 60
ROUNDS = 3
WIENER = {"harmonic": (2.0, 0.8), "all_pole": (2.5, 0.0), "nonparametric": (2.5, 1.0)}
"""(α, β) from the paper's table 2, whose headings are swapped."""

_FLOOR = 1e-9  # of the mean frame's power


def paper_stft(samplerate: int) -> Stft:
    """A Gaussian window of 1024 points that spans ±3 σ."""
    size = scaled(1024, samplerate)
    return Stft(np.exp(-0.5 * (6 * (np.arange(size) / size - 0.5)) ** 2).astype(np.float32), samplerate)


def find_reverb(audio: Reals, samplerate: int, progress: Callable[[float], None], model: str, stage: str) -> Reals:
    """What to subtract from `audio` (channel, sample)."""
    stft = paper_stft(samplerate)
    reverb = np.zeros_like(audio)
    for channel in range(len(audio)):
        heard = stft.analyse(audio[channel, None])
        late, variance = estimate(heard, model, stft.bin_hz)
        if stage == "wiener":
            late = heard * (1 - wiener_gain(heard, late, variance, model))[:, None]
        reverb[channel] = stft.synthesise(late, audio.shape[1])
        progress((channel + 1) / len(audio))
    return reverb


def estimate(heard: Spectra, model: str, bin_hz: float, delay: int = DELAY) -> tuple[Spectra, Reals]:
    """The reverberation r and the source's variance λ, which take turns to lower equation 2."""
    floor = _FLOOR * float(power(heard).sum(0).mean()) + 1e-20
    variance = MODELS[model](power(heard), bin_hz) + floor
    for _ in range(ROUNDS):
        late = predict(heard, variance, delay, TAPS)
        variance = MODELS[model](power(heard - late), bin_hz) + floor
    return late, variance


def wiener_gain(heard: Spectra, late: Spectra, variance: Reals, model: str) -> Reals:
    """Equations 9 and 10."""
    alpha, beta = WIENER[model]
    source = beta * variance + (1 - beta) * power(heard - late) + 1e-20
    return (source / (source + alpha * power(late))).astype(np.float32, copy=False)
