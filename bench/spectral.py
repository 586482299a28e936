"""The two spectral effects and the FFT under them, beside librosa and SciPy."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import librosa
import numpy as np
import scipy.fft

import rtengine
from bench.gig import RATE, load_of
from bench.table import Row, times
from rtengine._demo.music import demo_tracks
from rtengine.plugin import make_fft, make_spectrum, read_audio, rfft, worker_kernel

SECONDS = 20
TRANSFORMS = 64


@worker_kernel
def _transform_all(fft, frames, window, spectrum):
    for frame in frames:
        rfft(fft, frame, window, spectrum)


def _cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    work()  # the first call compiles
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def _mean_load(effects: list[str], inputs: np.ndarray) -> float:
    with rtengine.Engine("offline", RATE, 128) as engine:
        engine.add_input("b", [3, 4])
        engine.add_input("a", [1, 2], effects)
        return load_of(engine, SECONDS, inputs).mean


def rows() -> Iterator[Row]:
    inputs = np.concatenate([read_audio(track)[0][:, 10 * RATE :][:, : SECONDS * RATE] for track in demo_tracks()]) / 2
    peer = _cpu_seconds(partial(librosa.effects.hpss, inputs[:2, : 5 * RATE]), 1) / 5
    bare = _mean_load([], inputs)
    moved, resting, mixing, off = (
        _mean_load([effect], inputs) - bare
        for effect in ("envelope_eq:noise=-6", "envelope_eq", "smart_mix", "smart_mix:depth=0")
    )
    yield "`envelope_eq`: share of a core", f"{moved:.2%}", f"HPSS: {peer:.1%}", f"{times(peer / moved)} cheaper"
    yield "`smart_mix`: share of a core", f"{mixing:.2%}", "", ""
    yield "`envelope_eq` and `smart_mix` at rest: share of a core", f"{resting:.2%}, {off:.2%}", "", ""

    frames, window = inputs[0, : TRANSFORMS * 2048].reshape(TRANSFORMS, 2048), np.hanning(2048).astype(np.float32)
    ours, theirs = (
        1e6 * _cpu_seconds(work, 300) / TRANSFORMS
        for work in (
            partial(_transform_all, make_fft(2048), frames, window, make_spectrum(1025)),
            lambda: scipy.fft.rfft(frames * window),
        )
    )
    peer_text, ratio = f"SciPy, batched: {theirs:.1f} µs", f"{times(theirs / ours)} as fast"
    yield "a windowed real FFT of 2,048 points", f"{ours:.1f} µs", peer_text, ratio
