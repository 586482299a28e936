"""The paper's two methods beside its equations in plain NumPy, and its experiment on harmonic tones."""

import numpy as np
import pytest
from scipy.signal import argrelmax

from tests.plugins.smart_mix.tones import RATE, experiment, give_way, harmonic
from tests.support import error_db, noise

WINDOW = np.hanning(1025)[:-1]


def partials(power):
    """Each partial's bin, and its frequency in hertz."""
    peaks = argrelmax(power)[0]
    gaps = np.sort(np.diff(peaks[power[peaks] > 0.1 * power.mean()]))
    bins, hz = [], []
    for centre in range(gaps[(len(gaps) - 1) // 2], 1023, gaps[(len(gaps) - 1) // 2]) if len(gaps) else ():
        beta = (2, 3, 6, 12)[np.searchsorted([64, 128, 256], centre, "right")]
        near = np.arange(max(centre - beta, 2), min(centre + beta + 1, 1023))
        bins.append(k := near[power[near].argmax()])
        offsets = np.linspace(-0.5, 0.5, 201)
        quartic = np.polyval(np.polyfit(np.arange(-2, 3), power[k - 2 : k + 3], 4), offsets)
        hz.append((k + offsets[quartic.argmax()]) * RATE / 2048)
    return np.array(bins, int), np.array(hz)


def by_the_paper(own, side, method):
    own, side = (np.pad(audio[0].astype(float), (512, 1024)) for audio in (own, side))
    output = np.zeros_like(own)
    for start in range(0, len(own) - 1023, 512):
        spectrum, other = (np.fft.rfft(x[start : start + 1024] * WINDOW, 2048) for x in (own, side))
        (bins, hz), (_, other_hz) = partials(np.abs(spectrum) ** 2), partials(np.abs(other) ** 2)
        if len(other_hz):
            limit = 20 if method == 1 else (2 ** (1.5 / 12) - 1) * other_hz[0]
            for k in bins[np.abs(hz[:, None] - other_hz).min(axis=1) <= limit]:
                spectrum[k - 2 : k + 3] = 0
        output[start : start + 1024] += np.fft.irfft(spectrum)[:1024]
    return output[512:-1024]


@pytest.mark.parametrize("method", [1, 2])
@pytest.mark.parametrize(("low", "high"), [(220, 233.1), (440, 659.3), (330, 341)])
def test_each_method_follows_its_equations(method, low, high):
    own, side = (harmonic(pitch, 0.3) + noise(0.3, RATE, 1e-4, round(pitch))[0] for pitch in (high, low))
    expected = by_the_paper(own, side, method)[1024:-1024]
    assert error_db(own[0, 1024:-1024], expected) > -20
    assert error_db(give_way(own, side, f"mode=method_{method}")[0, 1024:-1024], expected) < -50


@pytest.mark.parametrize("pitch", [440, 880])
def test_a_semitone_high_up_is_beyond_method_1_and_within_method_2(pitch):
    assert experiment(pitch, 1, "mode=method_1")[0] < 0.5
    drop, loss = experiment(pitch, 1, "mode=method_2")
    assert drop > 6 and drop > loss + 2
