"""Whether a sound that repeats is a drum, or only a bass note or a chord. Worker process."""

import numpy as np
from scipy import fft, ndimage

from ._scene import KICK, RATE, Scene
from ._spectra import TINY, Array, cut, hann, power
from ._voice import LEAD, Voice

_SIZE = 768  # 96 ms, which parts the harmonics of a bass note
_HZ = np.fft.rfftfreq(_SIZE, 1 / RATE)


def drum_margin(scene: Scene, voice: Voice, at: Array, expected: bool) -> float:
    """Above 0 for a drum: its spectrum is broad, it is soon gone, and its waveform is loud in the mix.

    One of these may make up for another, as in a long, loud club kick. A few hits prove less than many, and a
    snare is `expected` where there is a kick. A kick may also be a lone, dying sine, as an 808's is.
    """
    at = at + voice.attack
    band, width = ((_HZ > 30) & (_HZ < 300), 9) if voice.drum is KICK else (_HZ > 150, 15)
    before, during, after = (
        power(fft.rfft(cut(scene.samples, at + start, _SIZE) * hann(_SIZE))) for start in (-800, -240, 640)
    )
    peakless = np.minimum(ndimage.median_filter(during, (1, width)), during)
    broad = 2 * _share_db(np.sqrt(peakless), np.sqrt(during), band)
    added = np.maximum(during - before, 0)
    lingers = max(_share_db(np.clip(after - before, 0, added), added, band), -14)
    own = np.mean((voice.typical.gain * voice.wave[LEAD : LEAD + RATE // 20]) ** 2)
    loud = 10 * np.log10((own + TINY**2) / (np.mean(cut(scene.samples, at - RATE // 2, RATE) ** 2) + TINY))
    if voice.drum is KICK:
        struck = 2 * broad - 0.5 * lingers + 0.46 * min(loud, 8) + 4.55 - 9 / len(at)
        boom = min(_purity_db(voice) - 15, -lingers - 4.5, loud, len(at) - 4.5, 3)
        return float(max(struck, boom))
    return float(2 * broad - 0.8 * lingers + 0.46 * min(loud, 8) + 3.5 - 8 / len(at) + 0.7 * expected)


def _purity_db(voice: Voice) -> float:
    """How far the voice's lowest partial, if it is under 90 Hz, stands above the harmonics that a bass note has."""
    cells = power(fft.rfft(voice.wave[LEAD : LEAD + _SIZE] * hann(_SIZE)))
    pitch = _HZ[np.argmax(cells)]
    harmonics = cells[(1.7 * pitch < _HZ) & (_HZ < 1000)].sum()
    return float(10 * np.log10((cells.sum() + TINY) / (harmonics + TINY))) if 30 < pitch < 90 else 0.0


def _share_db(part: Array, whole: Array, band: Array) -> float:
    """For the median hit."""
    return float(10 * np.log10(np.median(part @ band / (whole @ band + TINY)) + 1e-6))
