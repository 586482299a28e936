"""The masks of Ikeda, Owaki and Takahashi, for two single harmonic voices. Audio thread, once made."""

import numpy as np

from rtengine.plugin import Doubles, Floats, Ints, Spectrum, State, audio_thread, zeros

SIZE, WINDOW, HOP = 2048, 1024, 512
PEAK_THRESHOLD = 0.1  # the paper's a, of the mean power
BEAT_HZ = 20.0  # method 1's f_u
BEAT_SHARE = 2 ** (1.5 / 12) - 1  # method 2's γ: f_u as a share of the fundamental

_BINS = SIZE // 2 + 1
_SLACK = 26  # bins by which a partial may lie below an earlier one: twice the widest β, and the refinement


class Voice(State):
    """The first `count` of `peaks` are the partials' bins, and of `places` their frequencies, in bins."""

    peaks: Ints
    places: Doubles
    count: int = 0


class PaperMask(State):
    """`spacings` is a histogram of the gaps between peaks."""

    by_pitch: bool
    bin_hz: float
    own: Voice
    side: Voice
    side_power: Floats
    spacings: Ints


def windows() -> tuple[np.ndarray, np.ndarray]:
    """A Hann window, padded to twice its length, and plain overlap-add."""
    return np.pad(np.hanning(WINDOW + 1)[:-1], (SIZE - WINDOW, 0)), np.ones(WINDOW)


def make_paper_mask(samplerate: int, by_pitch: bool) -> PaperMask:
    """Method 2 with `by_pitch`, else method 1."""
    own, side = (Voice(peaks=zeros(_BINS, np.int64), places=zeros(_BINS, np.float64)) for _ in range(2))
    return PaperMask(
        by_pitch=by_pitch,
        bin_hz=samplerate / SIZE,
        own=own,
        side=side,
        side_power=zeros(_BINS),
        spacings=zeros(_BINS, np.int64),
    )


@audio_thread
def _fundamental_bin(power: Floats, spacings: Ints) -> int:
    """The median gap between the strong peaks, or 0 if there are not two of them."""
    total, last, gaps = 0.0, 0, 0
    for k in range(_BINS):
        total += power[k]
        spacings[k] = 0
    for k in range(1, _BINS - 1):
        if power[k] > PEAK_THRESHOLD * total / _BINS and power[k - 1] < power[k] >= power[k + 1]:
            if last:
                spacings[k - last] += 1
                gaps += 1
            last = k
    median = seen = 0
    while 2 * seen < gaps:
        median += 1
        seen += spacings[median]
    return median


@audio_thread
def _summit(power: Floats, k: int) -> float:
    """Where the quartic through the five bins around `k` is highest, by Newton's method."""
    near, far, middle = power[k + 1] + power[k - 1], power[k + 2] + power[k - 2], power[k]
    rise, far_rise = power[k + 1] - power[k - 1], power[k + 2] - power[k - 2]
    linear, square = (8 * rise - far_rise) / 12, (16 * near - far - 30 * middle) / 24
    cube, fourth = (far_rise - 2 * rise) / 12, (far - 4 * near + 6 * middle) / 24
    x = 0.0
    for _ in range(3):
        bend = 2 * square + x * (6 * cube + 12 * fourth * x)
        if bend < 0:
            x = min(max(x - (linear + x * (2 * square + x * (3 * cube + 4 * fourth * x))) / bend, -0.5), 0.5)
    return k + x


@audio_thread
def _find_partials(voice: Voice, power: Floats, spacings: Ints) -> None:
    """The strongest bin within β of each multiple of the fundamental (eq. 8)."""
    voice.count = 0
    centre = fundamental = _fundamental_bin(power, spacings)
    while 0 < centre < _BINS - 2:
        reach = 2 if centre < 64 else 3 if centre < 128 else 6 if centre < 256 else 12
        best = max(centre - reach, 2)
        for k in range(best, min(centre + reach + 1, _BINS - 2)):
            best = k if power[k] > power[best] else best
        voice.peaks[voice.count], voice.places[voice.count] = best, _summit(power, best)
        voice.count += 1
        centre += fundamental


@audio_thread
def cut_by_paper(mask: PaperMask, power: Floats, side_spectrum: Spectrum, cut: Floats) -> None:
    """Set `cut` to 1 on the five bins around each partial that is within f_u of one of the side-chain's, else to 0."""
    own, side = mask.own, mask.side
    for k in range(_BINS):
        mask.side_power[k], cut[k] = side_spectrum.real[k] ** 2 + side_spectrum.imag[k] ** 2, 0
    _find_partials(own, power, mask.spacings)
    _find_partials(side, mask.side_power, mask.spacings)
    reach, first = BEAT_SHARE * side.places[0] if mask.by_pitch else BEAT_HZ / mask.bin_hz, 0
    for q in range(own.count):
        # Both lists rise, but for the search's slack, so only a few of the side-chain's need looking at.
        while first < side.count and side.places[first] < own.places[q] - reach - _SLACK:
            first += 1
        for p in range(first, side.count):
            if side.places[p] > own.places[q] + reach + _SLACK:
                break
            if abs(side.places[p] - own.places[q]) <= reach:
                for k in range(own.peaks[q] - 2, own.peaks[q] + 3):
                    cut[k] = 1
                break
