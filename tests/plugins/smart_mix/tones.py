"""The paper's harmonic tones, and Sethares' dissonance between two of them."""

import numpy as np

import rtengine

RATE = 44100


def partials_hz(pitch, rate=RATE):
    return pitch * np.arange(1, min(50, int(0.45 * rate / pitch)) + 1)


def harmonic(pitch, seconds=1.5, rate=RATE):
    """Up to fifty partials, the nth of amplitude 1/n."""
    hz, time = partials_hz(pitch, rate)[:, None], np.arange(round(seconds * rate)) / rate
    phases = np.random.default_rng(round(pitch)).random(hz.shape)
    return np.tile(0.1 * (pitch / hz * np.sin(2 * np.pi * (hz * time + phases))).sum(axis=0), (2, 1)).astype(np.float32)


def give_way(audio, side, values="", rate=RATE, **options):
    return rtengine.process(audio, rate, [f"smart_mix:{values}".rstrip(":")], sidechain=side, live=True, **options)


def amplitudes(audio, pitch, rate=RATE):
    """Of a harmonic tone's partials, after half a second."""
    samples = audio[0, rate // 2 :]
    window, time = np.hanning(len(samples)), np.arange(len(samples)) / rate
    return (
        2 * np.abs(np.exp(-2j * np.pi * partials_hz(pitch, rate)[:, None] * time) @ (window * samples)) / window.sum()
    )


def dissonance(hz, sizes, other_hz, other_sizes):
    z = 0.24 * np.abs(hz[:, None] - other_hz) / (0.021 * np.minimum(hz[:, None], other_hz) + 19)
    return sizes @ (np.exp(-3.5 * z) - np.exp(-5.75 * z)) @ other_sizes


def experiment(pitch, semitones, values="", rate=RATE):
    """A tone gives way to one that is `semitones` lower: the dissonance removed, and the energy lost, in dB."""
    higher = pitch * 2 ** (semitones / 12)
    side, own = harmonic(pitch, rate=rate), harmonic(higher, rate=rate)
    before, after = (amplitudes(audio, higher, rate) for audio in (own, give_way(own, side, values, rate)))
    other = partials_hz(pitch, rate), amplitudes(side, pitch, rate)
    rough, smooth = (dissonance(partials_hz(higher, rate), sizes, *other) for sizes in (before, after))
    return 20 * np.log10(rough / smooth), 10 * np.log10((before @ before) / (after @ after))
