"""The default method: linear prediction and a mask, twice over. Worker process.

The first pass gives a guess at the dry sound, from which the second learns a better filter. It also says whether there
is a room at all: dry music is predictable too, and must be left alone.
"""

from collections.abc import Callable

import numpy as np

from ._linear import predict_reverb
from ._mask import masked_reverb, trained
from ._stft import Reals, Stft, hann, scaled

_DRY_BELIEF = 0.7  # 98 % of the dry training scenes lie under this, and 90 % of the others over it
_WET_BELIEF = 0.85  # the highest of any dry scene; from here on the effect is at full strength

FIRST_TOP_HZ = 8000.0
_TOP_HZ = 16000.0
_MONO = 1e-4  # of the power: a second direction with less than this says nothing about the room
_SHORTEST_SECONDS = 1.0  # less than this holds no whole decay to learn from


def mask_stft(samplerate: int) -> Stft:
    """The frames that the networks were trained on."""
    return Stft(hann(scaled(4096, samplerate)), samplerate)


def find_reverb(audio: Reals, samplerate: int, progress: Callable[[float], None]) -> Reals:
    """What to subtract from `audio` (channel, sample). Channels are taken in pairs."""
    reverb = np.zeros_like(audio)
    if audio.shape[1] < _SHORTEST_SECONDS * samplerate:
        return reverb
    for first in range(0, len(audio), 2):
        pair = audio[first : first + 2]
        places = _places(pair)
        sources = places.T @ pair
        guess, belief = first_pass(sources, samplerate)
        progress((first + len(pair) / 2) / len(audio))
        if belief > _DRY_BELIEF:
            sure = min((belief - _DRY_BELIEF) / (_WET_BELIEF - _DRY_BELIEF), 1.0)
            found = _one_pass("second", sources, guess, samplerate, _TOP_HZ)[0]
            reverb[first : first + 2] = sure * sure * (3 - 2 * sure) * places @ found
    return reverb


def _places(pair: Reals) -> Reals:
    """(channel, source): the channels themselves, or one direction if they only hold a panned mono recording."""
    strengths, directions = np.linalg.eigh(np.einsum("an,bn->ab", pair, pair, dtype=np.float64))
    return (directions[:, -1:] if strengths[0] < _MONO * strengths[-1] else np.eye(len(pair))).astype(np.float32)


def first_pass(audio: Reals, samplerate: int) -> tuple[Reals, float]:
    """A guess at the dry sound, and the belief, from 0 to 1, that `audio` was recorded in a room."""
    reverb, belief = _one_pass("first", audio, audio, samplerate, FIRST_TOP_HZ)
    return audio - reverb, belief


def _one_pass(network: str, audio: Reals, guess: Reals, samplerate: int, top_hz: float) -> tuple[Reals, float]:
    stft = mask_stft(samplerate)
    heard, late = (stft.analyse(wave, top_hz) for wave in (audio, predict_reverb(audio, guess, samplerate)))
    reverb, belief = masked_reverb(trained(network), heard, late, stft.bin_hz)
    return stft.synthesise(reverb, audio.shape[1]), belief
