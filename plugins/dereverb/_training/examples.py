"""Cells to learn from, drawn from random scenes."""

import numpy as np

from .._features import Features
from .._linear import predict_reverb
from .._mask import QUIET, votes
from .._masked import FIRST_TOP_HZ, first_pass, mask_stft
from .._stft import Reals, inner, power
from .music import RATE
from .rooms import scene

CELLS_PER_SCENE = 5000
_LEAST_BELIEF = 0.6  # a margin under that at which the second pass runs

Examples = tuple[Reals, Reals]
"""The features (feature, cell), and what the loss needs to know of the same cells (fact, cell).

With r the linear estimate, s the rest and t the wanted sound, the facts are |r|², |s|², Re r s*, Re r t*, Re s t* and
|t|², in units of the quiet level; the weights of the waveform's error and of the level's; and 1 if there is a room.
"""


def examples(network: str, seed: int) -> Examples | None:
    """Those of one scene, or None if that network would never get to hear it."""
    rng = np.random.default_rng([seed, network == "second"])
    audio, clean = scene(seed)
    guess, top_hz = audio, FIRST_TOP_HZ
    if network == "second":
        (guess, belief), top_hz = first_pass(audio, RATE), RATE
        if belief <= _LEAST_BELIEF:
            return None
    stft = mask_stft(RATE)
    heard, late, wanted = (stft.analyse(wave, top_hz) for wave in (audio, predict_reverb(audio, guess, RATE), clean))
    now, rest = power(heard), heard - late
    quiet = QUIET * now.sum(0).mean()

    # Loud cells decide the waveform's error and all audible ones the level's, so draw half by each.
    by_power, by_level = (weight.ravel() / weight.sum(dtype=float) for weight in (now, votes(now)))
    chance = (by_power + by_level) / np.sum(by_power + by_level)
    chosen = rng.choice(now.size, CELLS_PER_SCENE, p=chance)
    pairs = (late, late), (rest, rest), (late, rest), (late, wanted), (rest, wanted), (wanted, wanted)
    facts = [inner(a, b).ravel()[chosen] / quiet for a, b in pairs]

    # An error counts against the scene's reverberation, as decibels do: there is more to lose in a drier one.
    reverb = power(heard - wanted).sum()
    facts += [quiet / (0.15 * now.sum() + reverb) / chance[chosen], by_level[chosen] / chance[chosen]]
    facts.append(np.full(CELLS_PER_SCENE, reverb > 0))
    cells = Features(heard, late, stft.bin_hz).of_bins(0, len(now))
    return cells.reshape(len(cells), -1)[:, chosen], np.array(facts, np.float32)
