"""What tells a note from a hit or from hiss: how each cell stands to its past, its neighbours and the envelopes.

Every cue is a ratio or a phase, so none depends on the input's level. Audio thread, once made.
"""

import numpy as np

from rtengine.plugin import (
    Floats,
    Floats2,
    Spectrum,
    State,
    Stft,
    audio_thread,
    audio_thread_inline,
    copy,
    fast_log,
    make_spectrum,
    zeros,
)

from ._cells import CELLS, SINGLE_CELLS
from ._envelopes import KERNELS, Envelopes

FRAME_SECONDS = 0.0056
"""Between the hops at 44.1 and 48 kHz. A frame is always an eighth of the window."""
CELL_CUES = 16
BAND_CUES = 7
BASS_CELLS = 16
BANDS = 2 * KERNELS + BASS_CELLS
"""The outline of a spectrum: the top envelope's weights, the bottom's, and the cells where kick and bass meet."""

_f = np.float32
_AVERAGE_SPEEDS = tuple(_f(min(1.0, FRAME_SECONDS / seconds)) for seconds in (FRAME_SECONDS, 0.02, 0.08, 0.4))
_FILLING_FRAMES = 5  # after silence, the window takes this long to fill
_FLOOR_FRAMES = 80  # the floor is the lowest level of the last one or two such spans
_PEAK_FALL = _f(FRAME_SECONDS / 0.15)
_PITCH_SPEED, _ECHO_SPEED = _f(FRAME_SECONDS / 0.06), _f(FRAME_SECONDS / 0.025)
_TINY = _f(1e-30)


class History(State):
    """Some logarithmic `levels`, and their running averages, peaks and minima."""

    levels: Floats
    averages: Floats2
    peak: Floats
    lowest: Floats
    lowest_before: Floats


class Cues(State):
    """`of_cells` has a row for each cue; `of_bands` has the same for the BANDS.

    `age` counts the frames since silence. `now` and `before` are the mono spectrum; `pitch` is its average turn of
    phase in a frame, and `echo` is what it would be if every partial had held steady.
    """

    of_cells: Floats2
    of_bands: Floats2
    of_bands_flat: Floats
    cells: History
    bands: History
    now: Spectrum
    before: Spectrum
    pitch: Spectrum
    echo: Spectrum
    expected: Spectrum
    age: int = 0


def _make_history(count: int) -> History:
    averages = zeros((len(_AVERAGE_SPEEDS), count))
    return History(
        levels=zeros(count), averages=averages, peak=zeros(count), lowest=zeros(count), lowest_before=zeros(count)
    )


def make_cues() -> Cues:
    """With no past."""
    expected, turn = make_spectrum(SINGLE_CELLS), 2 * np.pi * np.arange(SINGLE_CELLS) / 8
    expected.real[:], expected.imag[:] = np.cos(turn), np.sin(turn)
    of_bands = zeros((BAND_CUES, BANDS))
    return Cues(
        of_cells=zeros((CELL_CUES, CELLS)),
        of_bands=of_bands,
        of_bands_flat=of_bands.reshape(-1),
        cells=_make_history(CELLS),
        bands=_make_history(BANDS),
        now=make_spectrum(SINGLE_CELLS + 2),
        before=make_spectrum(SINGLE_CELLS),
        pitch=make_spectrum(SINGLE_CELLS),
        echo=make_spectrum(SINGLE_CELLS),
        expected=expected,
    )


@audio_thread_inline
def _squash(x: np.float32) -> np.float32:
    """Keeps a cue within ±4, and leaves small ones as they are."""
    return x / (_f(1) + _f(0.25) * abs(x))


@audio_thread
def _compare_with_past(history: History, age: int, cues: Floats2) -> None:
    """Rows 0 to 3: the rise over each average. Row 4: the fall from the peak. Row 5: the height over the floor."""
    levels, peak, lowest, lowest_before = history.levels, history.peak, history.lowest, history.lowest_before
    settling = _f(1 / max(age - _FILLING_FRAMES + 1, 1))
    for row in range(len(_AVERAGE_SPEEDS)):
        average, speed, rises = history.averages[row], max(_AVERAGE_SPEEDS[row], settling), cues[row]
        for i in range(len(levels)):
            rise = levels[i] - average[i] if age else _f(0)
            rises[i], average[i] = _squash(_f(4 - row) * rise), levels[i] - (_f(1) - speed) * rise
    falls, heights, steady = cues[4], cues[5], history.averages[2]
    for i in range(len(levels)):
        peak[i] = max(levels[i], peak[i] - _PEAK_FALL) if age else levels[i]
        falls[i] = _squash(peak[i] - levels[i])
    if age <= _FILLING_FRAMES or age % _FLOOR_FRAMES == 0:
        for i in range(len(levels)):
            lowest_before[i], lowest[i] = lowest[i] if age > _FILLING_FRAMES else steady[i], steady[i]
    for i in range(len(levels)):
        lowest[i] = min(lowest[i], steady[i])
        heights[i] = _squash(levels[i] - min(lowest[i], lowest_before[i]))


@audio_thread
def _compare_phases(cues: Cues, stft: Stft, rows: Floats2) -> None:
    """Rows 0, 1: when in the window a bin's energy lies. 2, 3: its frequency, now and lately. 4, 5: its steadiness."""
    now, before, pitch, echo, expected = cues.now, cues.before, cues.pitch, cues.echo, cues.expected
    real, imag, left, right = now.real[1:], now.imag[1:], stft.left, stft.right
    for k in range(min(SINGLE_CELLS + 1, stft.bins)):
        real[k], imag[k] = left.real[k] + right.real[k], left.imag[k] + right.imag[k]
    for k in range(SINGLE_CELLS):
        x, below, above = _at(now, k + 1), _at(now, k), _at(now, k + 2)
        spread = _power(x) + _f(0.5) * (_power(below) + _power(above)) + _TINY
        timing = below * x.conjugate() + x * above.conjugate()
        rows[0, k], rows[1, k] = _f(2) * timing.real / spread, _f(2) * timing.imag / spread
    keep = _f(cues.age > 0)
    for k in range(SINGLE_CELLS):
        x = _at(now, k + 1)
        turn = x * _scaled(_at(before, k), keep).conjugate()
        usual = _scaled(_at(pitch, k), keep * (_f(1) - _PITCH_SPEED)) + _scaled(turn, _PITCH_SPEED)
        pitch.real[k], pitch.imag[k] = usual.real, usual.imag
        rows[2, k] = _f(2) * (_unit(turn) * _at(expected, k).conjugate()).imag
    for k in range(SINGLE_CELLS):
        before.real[k], before.imag[k] = real[k], imag[k]
    for k in range(SINGLE_CELLS):
        x, step = _at(before, k), _unit(_at(pitch, k))
        held = _scaled(_at(echo, k), keep) * step
        both = _power(x) + _power(held) + _TINY
        rows[3, k] = _f(2) * (step * _at(expected, k).conjugate()).imag
        rows[4, k] = _f(2) * (held * x.conjugate()).imag / both
        rows[5, k] = _f(0.5) * fast_log(_power(x - held) / both + _f(1e-3)) + _f(1)
        held += _scaled(x - held, _ECHO_SPEED)
        echo.real[k], echo.imag[k] = held.real, held.imag


@audio_thread_inline
def _at(spectrum: Spectrum, k: int) -> complex:
    return complex(spectrum.real[k], spectrum.imag[k])


@audio_thread_inline
def _scaled(z: complex, factor: np.float32) -> complex:
    return complex(factor * z.real, factor * z.imag)


@audio_thread_inline
def _power(z: complex) -> np.float32:
    return _f(z.real * z.real + z.imag * z.imag)


@audio_thread_inline
def _unit(z: complex) -> complex:
    """`z` is a power already, so it is scaled down before it is squared, lest that underflow."""
    z = _scaled(z, _f(1) / (_f(abs(z.real) + abs(z.imag)) + _TINY))
    return _scaled(z, _f(1) / np.sqrt(_power(z) + _f(1e-12)))


@audio_thread
def gather_cues(cues: Cues, stft: Stft, magnitude: Floats, envelopes: Envelopes) -> None:
    """Take in one frame that is not silent."""
    levels, rows = cues.cells.levels, cues.of_cells
    for cell in range(CELLS):
        levels[cell] = fast_log(magnitude[cell])
        rows[6, cell] = _squash(levels[cell] - fast_log(envelopes.bottom[cell]))
        rows[7, cell] = _squash(levels[cell] - fast_log(envelopes.top[cell]) + _f(1.5))
    for cell in range(CELLS - 1):
        slope = _squash(_f(2) * (levels[cell + 1] - levels[cell]))
        rows[8, cell], rows[9, cell + 1] = slope, slope
    _compare_with_past(cues.cells, cues.age, rows)
    _compare_phases(cues, stft, rows[10:])

    levels, loudest = cues.bands.levels, _f(-100)
    for i in range(KERNELS):
        levels[i], levels[KERNELS + i] = fast_log(envelopes.top_weights[i]), fast_log(envelopes.bottom_weights[i])
    copy(levels[2 * KERNELS :], cues.cells.levels[1:])
    _compare_with_past(cues.bands, cues.age, cues.of_bands)
    for i in range(KERNELS):
        loudest = max(loudest, cues.bands.peak[i])
    for i in range(KERNELS):
        cues.of_bands[6, i] = _f(0.5) * (levels[i] - loudest) + _f(1.5)
        cues.of_bands[6, KERNELS + i] = _squash(_f(2) * (levels[i] - levels[KERNELS + i]) - _f(4))
    for i in range(2 * KERNELS, BANDS):
        cues.of_bands[6, i] = _f(0.5) * (levels[i] - loudest) + _f(1.5)
    cues.age += 1
