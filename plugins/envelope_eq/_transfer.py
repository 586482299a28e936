"""Transfer: the sliders that give one track the tonal and noise balance of another. Worker process."""

from typing import Any

import numpy as np

from rtengine.plugin import (
    Doubles2,
    Error,
    Setup,
    State,
    Stft,
    Track,
    analyse,
    apply_gain,
    audio_thread,
    spectral,
    worker_kernel,
)

from ._cells import spread
from ._equalizer import Equalizer, judge, setup
from ._sliders import BANDS, MAX_DB, PARTS, blend

_EXCERPTS, _EXCERPT_SECONDS = 12, 3
_ROUNDS = 12
_EMPTY = 1e-6  # of the whole track's power: a part that is weaker counts as this


class Survey(State):
    """An equalizer that adds up each cell's tonal and noise power, in `powers`, as it works."""

    stft: Stft
    equalizer: Equalizer
    powers: Doubles2


@audio_thread
def _survey_frame(stft: Stft, _: Any, survey: Survey) -> None:
    state = survey.equalizer
    analyse(stft)
    if state.hops % state.hops_per_frame == 0:
        judge(stft, state)
    state.hops += 1
    for cell, magnitude in enumerate(state.cells.magnitude):
        survey.powers[0, cell] += state.share[cell] * magnitude**2
        survey.powers[1, cell] += (1 - state.share[cell]) * magnitude**2
    blend(state.sliders, state.share, state.gain)
    spread(state.cells, state.gain, state.bin_gain)
    apply_gain(stft, state.bin_gain)


_process = spectral(_survey_frame)


@worker_kernel
def _run(audio: np.ndarray, survey: Survey) -> None:
    _process((audio[0], audio[1]), 0, survey)


def _excerpts(track: Track) -> np.ndarray:
    """Stereo pieces from all over the track, end to end."""
    length = _EXCERPT_SECONDS * track.samplerate
    if track.frames <= _EXCERPTS * length:
        audio = track.read(0, track.frames)
    else:
        starts = np.linspace(0, track.frames - length, _EXCERPTS + 2)[1:-1].astype(int)
        audio = np.concatenate([track.read(start, start + length) for start in starts], axis=1)
    return audio[[0, min(1, track.channels - 1)]]


def _survey(audio: np.ndarray, samplerate: int, sliders_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power of each part in each band of `audio`, and `audio` with these sliders. Both tables are (part, band)."""
    state = setup(Setup(samplerate, {"mode": "music"}))
    state.asleep_in = 1
    state.sliders.tonal[:], state.sliders.noise[:] = 10 ** (sliders_db / 20)
    survey = Survey(stft=state.stft, equalizer=state, powers=np.zeros((len(PARTS), len(state.hz))))
    result = np.array(audio, np.float32, order="C")
    _run(result, survey)
    powers = (survey.powers * np.diff(state.cells.edges)) @ state.sliders.shapes.T / max(state.hops, 1)
    return powers + _EMPTY * powers.sum(), result


def match(track: Track, reference: Track) -> dict[str, float]:
    """A value for every slider. The two masters keep the track as loud as it was.

    The parts overlap, so a slider moves its part by less than it says. Hence several rounds: set, measure, correct.
    """
    audio, model, flat = _excerpts(track), _excerpts(reference), np.zeros((len(PARTS), BANDS))
    for name, samples in (("track", audio), ("reference", model)):
        if samples.shape[1] < 4096 or np.abs(samples).max() < 1e-6:
            raise Error(f"the {name} is silent or too short to have a balance; choose another")
    wanted, original = _survey(model, reference.samplerate, flat)[0], _survey(audio, track.samplerate, flat)[0]
    # What most sliders have in common is only a difference in level.
    wanted /= np.clip(1, *np.quantile(wanted / original, (0.25, 0.75)))
    sliders_db, present = flat, original
    for _ in range(_ROUNDS):
        sliders_db = np.clip(sliders_db + 10 * np.log10(wanted / present), -MAX_DB, MAX_DB)
        present = _survey(_survey(audio, track.samplerate, sliders_db)[1], track.samplerate, flat)[0]
    master_db = np.clip(10 * np.log10(original.sum() / present.sum()), -MAX_DB, MAX_DB)
    values = dict.fromkeys(PARTS, master_db)
    values |= {f"{part}_{band + 1}": row[band] for part, row in zip(PARTS, sliders_db) for band in range(BANDS)}
    return {name: round(float(value), 1) + 0.0 for name, value in values.items()}
