"""What the network hears of a mix, through the effect's own code, and what it should answer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rtengine.plugin import Floats2, Setup, State, Stft, analyse, audio_thread, copy, make_stft, spectral

from .._cells import CELLS, NOMINAL_BIN_HZ, Cells, centres, make_cells, pool, pooled_edges
from .._cues import BAND_CUES, BANDS, CELL_CUES, Cues, gather_cues, make_cues
from .._envelopes import Envelopes, estimate, make_envelopes
from .mixes import Mix
from .scores import RATE

STEPS = 672
STRIDE = 4
"""The memory runs on every step, but answers are marked on one in this many."""
MARKED_CELLS = 40
HZ = centres(pooled_edges()) * NOMINAL_BIN_HZ

_EDGES = pooled_edges()
_CHANCES = np.diff(_EDGES) / np.maximum(HZ, 60) * (HZ > 30)  # the same for every octave


class Example(NamedTuple):
    """By marked step and cell: the mix's `power`, and for each output its `noise`'s power and product with the mix."""

    band_cues: np.ndarray
    cells: np.ndarray
    cell_cues: np.ndarray
    power: np.ndarray
    noise: np.ndarray
    shared: np.ndarray


class Listener(State):
    """Keeps the spectra of each marked step, and with `wants_cues` the cues. It starts when `step` reaches 0."""

    stft: Stft
    cells: Cells
    envelopes: Envelopes
    cues: Cues
    step: int
    wants_cues: bool
    spectra: Floats2
    band_cues: Floats2
    cell_cues: Floats2


@audio_thread
def _note_down(stft: Stft, _: Any, state: Listener) -> None:
    step, marked = state.step, state.step % STRIDE == 0
    state.step += 1
    if not 0 <= step < STEPS or not (marked or state.wants_cues):
        return
    analyse(stft)
    if state.wants_cues and pool(state.cells, stft.power):
        estimate(state.envelopes, state.cells.magnitude)
        gather_cues(state.cues, stft, state.cells.magnitude, state.envelopes)
        copy(state.band_cues[step], state.cues.of_bands_flat)
    else:
        state.cues.age = 0
    if marked:
        copy(state.cell_cues[step // STRIDE], state.cues.of_cells.reshape(-1))
        for row, part in enumerate((stft.left.real, stft.left.imag, stft.right.real, stft.right.imag)):
            copy(state.spectra[4 * (step // STRIDE) + row], part)


_process = spectral(_note_down)


def _listen(audio: np.ndarray, delay: int, wants_cues: bool) -> Listener:
    stft = make_stft(Setup(RATE), 2048, 1024, 256)
    listener = Listener(
        stft=stft,
        cells=make_cells(_EDGES, stft.bins),
        envelopes=make_envelopes(HZ),
        cues=make_cues(),
        step=-delay,
        wants_cues=wants_cues,
        spectra=np.zeros((4 * STEPS // STRIDE, _EDGES[-1]), np.float32),
        band_cues=np.zeros((STEPS, BAND_CUES * BANDS), np.float32),
        cell_cues=np.zeros((STEPS // STRIDE, CELL_CUES * CELLS), np.float32),
    )
    if audio.any():
        _process(tuple(np.array(audio, np.float32, order="C")), 0, listener)
    return listener


def make_example(rng: Generator, mix: Mix) -> Example:
    """Half of them start from silence, and half in mid-sound, as when a slider first moves."""
    delay = int(rng.choice([0, 8]))
    cells = rng.choice(CELLS, MARKED_CELLS, p=_CHANCES / _CHANCES.sum()).astype(np.int32)
    heard = _listen(mix.tonal + mix.drums + mix.hiss, delay, True)
    whole, drums, hiss = heard.spectra, *(_listen(part, delay, False).spectra for part in (mix.drums, mix.hiss))

    def inner(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.add.reduceat((x * y).reshape(-1, 4, _EDGES[-1]).sum(axis=1), _EDGES[:-1], axis=1)[:, cells]

    power, noises = inner(whole, whole)[..., None], (drums + hiss, hiss)
    scale = (HZ[cells] / np.diff(_EDGES)[cells]).astype(np.float32)[:, None]  # to a power per octave
    scale /= (scale * power).mean() + 1e-20
    return Example(
        band_cues=heard.band_cues.astype(np.float16),
        cells=cells,
        cell_cues=heard.cell_cues.reshape(-1, CELL_CUES, CELLS)[..., cells].transpose(0, 2, 1).astype(np.float16, "C"),
        power=scale * power,
        noise=scale * np.stack([inner(noise, noise) for noise in noises], axis=-1),
        shared=scale * np.stack([inner(noise, whole) for noise in noises], axis=-1),
    )
