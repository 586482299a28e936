import numpy as np

from tests.plugins.drums.measures import analyze, through
from tests.plugins.drums.music import make_song
from tests.support import error_db


def equations_1_and_2(samples, onsets):
    """At 44.1 kHz and rate 1: window 4096, hop 441, and a template of 15 frames, the median over the hits."""
    window, padded = np.hanning(4097)[:-1], np.pad(samples, 8192)
    starts = range(8192 - 2048 - 5 * 441, len(padded) - 4096, 441)
    spectra = np.array([np.fft.rfft(padded[start : start + 4096] * window) for start in starts])
    frames = [5 + round(time * 100) for time in onsets]
    template = np.median([abs(spectra[frame : frame + 15]) ** 2 for frame in frames], axis=0)
    power = abs(spectra) ** 2
    for frame in frames:
        power[frame : frame + 15] -= template / template.max() * template
    changed = np.sqrt(np.maximum(power, 0)) * np.exp(1j * np.angle(spectra))
    total, weight = np.zeros((2, len(padded)))
    for start, spectrum in zip(starts, changed):
        total[start : start + 4096] += np.fft.irfft(spectrum) * window
        weight[start : start + 4096] += window**2
    return total[8192:-8192] / weight[8192:-8192]


def test_the_papers_mode_follows_its_equations():
    samples = np.pad(make_song("broken", 1, 7, played=True).mix, (0, 10000))
    expected = equations_1_and_2(samples, analyze(samples, 44100)["kick"])
    output = through(samples[None], 44100, "kick=off,method=paper")[0]
    assert error_db(expected, samples) > -20
    assert error_db(output - samples, expected - samples) < -50
