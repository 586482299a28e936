"""The paper's six-way comparison, beside the default method and a plain cut in level.

`python -m bench.dereverb_variants [DRY ROOM]...` takes pairs of files, a dry solo and a room's impulse response.
With none, it synthesises three.
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import signal

import rtengine
from rtengine.plugin import read_audio
from rtengine_plugins.dereverb import _paper
from rtengine_plugins.dereverb._stft import power
from tests.plugins.dereverb.scenes import RATE, gain_db, in_room, tune

Audio = NDArray[np.float32]

SECONDS = 8
STFT = _paper.paper_stft(RATE)


def recorded(dry_path: str, room_path: str) -> tuple[Audio, Audio, Audio]:
    """(heard, its first 50 ms, the source) in mono. The rest of the room is made as loud as those 50 ms."""
    dry, room = read_audio(dry_path, RATE)[0].mean(0)[: SECONDS * RATE], read_audio(room_path, RATE)[0][0]
    room = room[max(int(np.argmax(np.abs(room) > 0.3 * np.abs(room).max())) - 16, 0) :]
    soon = np.arange(len(room)) < 0.05 * RATE
    early, late = (signal.fftconvolve(dry, room * part)[None, : len(dry)] for part in (soon, ~soon))
    return early + late * early.std() / late.std(), early, dry[None]


def distance_db(audio: Audio, reference: Audio, floor: float) -> float:
    """The paper's equation 12, with a floor as a share of the reference's mean frame."""
    cells, wanted = power(STFT.analyse(audio)), power(STFT.analyse(reference))
    floor *= wanted.sum(0).mean()
    return float(np.sqrt(np.mean((10 * np.log10((cells + floor) / (wanted + floor))) ** 2)))


def results(heard: Audio) -> Iterator[tuple[str, Audio]]:
    """Each method's name and output."""
    spectra = STFT.analyse(heard)
    for delay in (1, _paper.DELAY):
        for model in _paper.WIENER:
            late, variance = _paper.estimate(spectra, model, STFT.bin_hz, delay)
            gain = _paper.wiener_gain(spectra, late, variance, model)[:, None]
            for stage, result in (("subtract", spectra - late), ("wiener", spectra * gain)):
                yield f"{model}_{stage}, delay {delay}", STFT.synthesise(result, heard.shape[1])
    yield "masked", rtengine.process(heard, RATE, ["dereverb"])
    yield "3 dB quieter", heard * np.float32(10 ** (-3 / 20))


def main(paths: list[str]) -> None:
    solos = [tune(SECONDS, seed=seed) for seed in range(3)]
    synthesised = [(*in_room(dry, channels=1, seed=seed), dry[None]) for seed, dry in enumerate(solos)]
    table: dict[str, list[tuple[float, float, float]]] = {}
    for heard, early, dry in [recorded(*pair) for pair in zip(paths[::2], paths[1::2])] or synthesised:
        dry = dry * early.std() / dry.std()
        for name, result in results(heard):
            as_paper = distance_db(heard, dry, 1e-14) - distance_db(result, dry, 1e-14)
            before, after = (distance_db(wave * early.std() / wave.std(), early, 1e-6) for wave in (heard, result))
            table.setdefault(name, []).append((as_paper, before - after, gain_db(heard, early, result)))
    print("method | LSD gain as in the paper | LSD gain at equal level, floored | SI-SDR gain")
    for name, figures in table.items():
        print(name, *(f"{figure:.2f}" for figure in np.mean(figures, axis=0)), sep=" | ")


if __name__ == "__main__":
    main(sys.argv[1:])
