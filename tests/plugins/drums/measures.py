"""How well hits were found and a drum was taken out."""

import mir_eval
import numpy as np
from scipy import signal

import rtengine
from rtengine._media.pcm import ArrayTrack
from rtengine_plugins.drums import EFFECT


def stereo(sound, left=1.0, right=1.0):
    return np.stack([left * sound, right * sound]).astype(np.float32)


def through(audio, rate, settings, **options):
    return rtengine.process(np.asarray(audio, np.float32), rate, [f"drums:{settings}".rstrip(":")], **options)


def analyze(audio, rate, live=False):
    return EFFECT.analyze(ArrayTrack(np.atleast_2d(audio).astype(np.float32), rate), live)


def f_measure(truth, found, start=0.0, window=0.02):
    found = np.array(found)
    return mir_eval.onset.f_measure(truth[truth > start], found[found > start], window)[0] if len(found) else 0.0


def removed_db(output, drum, keep):
    """The drum's energy over that of all error, be it drum left in or harm to the rest."""
    return 10 * np.log10(np.sum(drum**2) / np.sum((output - keep) ** 2))


def net_db(output, drum, keep):
    """How much less the error is than that of the best static EQ, fitted with knowledge of the answer."""
    heard, mixed, kept = signal.stft(np.stack([output, drum + keep, keep]), nperseg=2048, noverlap=1536)[2]
    eq = np.sum(kept * mixed.conj(), axis=1, keepdims=True) / (np.sum(abs(mixed) ** 2, axis=1, keepdims=True) + 1e-20)
    return 10 * np.log10(np.sum(abs(eq * mixed - kept) ** 2) / np.sum(abs(heard - kept) ** 2))
