"""The speed of `phase_opt` and of `dereverb`, the second beside nara_wpe. CPU time of one core.

`python -m bench.renders phase_opt dereverb` measures how they scale to a 50-minute file.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from nara_wpe.utils import istft, stft
from nara_wpe.wpe import wpe_v8
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import rtengine
from bench.table import Row, times
from rtengine._demo.music import demo_tracks
from rtengine.plugin import read_audio
from tests.plugins.dereverb.scenes import RATE, in_room, tune
from tests.plugins.phase_opt.measures import groove

Audio = NDArray[np.float32]


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    with threadpool_limits(1):
        work()
    return time.process_time() - start


def load(audio: Audio, spec: str) -> float:
    """Time over duration, once the code is compiled."""
    rtengine.process(audio[:, : 2 * RATE], RATE, [spec])
    return cpu_seconds(lambda: rtengine.process(audio, RATE, [spec])) * RATE / audio.shape[1]


def nara(audio: Audio, size: int = 4096, delay: int = 3, taps: int = 50) -> Audio:
    """nara_wpe's three rounds on frames a quarter apart."""
    spectra = stft(audio, size, size // 4).transpose(2, 0, 1)
    dried = wpe_v8(spectra, taps, delay, iterations=3, statistics_mode="full")
    return istft(dried.transpose(1, 2, 0), size, size // 4)[:, : audio.shape[1]]


def rows() -> Iterator[Row]:
    """Each as time over duration."""
    track, loop = read_audio(demo_tracks()[0], RATE)[0], groove(10)
    for what, audio, spec in (
        ("a demo track", track, "phase_opt"),
        ("10 s with peaks on every beat", loop, "phase_opt:reduction=5"),
        ("10 s with peaks on every beat", loop, "phase_opt:reduction=5,method=thesis"),
    ):
        yield f"`{spec}` on {what}: time over duration", f"{load(audio, spec):.3f}", "", ""
    for channels, layout in ((1, "mono"), (2, "stereo")):
        heard = in_room(tune(10), channels=channels)[0]
        ours = load(heard, "dereverb")
        peer = cpu_seconds(lambda audio=heard: nara(audio, 8192, 2, 34)) / 10  # type: ignore[misc]
        what = f"`dereverb` on 10 s of {layout}: time over duration"
        yield what, f"{ours:.3f}", f"nara_wpe, same frames and taps: {peer:.3f}", f"{times(peer / ours)} as fast"
    peer = cpu_seconds(lambda: nara(heard)) / 10
    yield what, f"{ours:.3f}", f"nara_wpe, 4,096 points and 50 taps: {peer:.3f}", f"{times(peer / ours)} as fast"
    paper = "dereverb:method=harmonic_wiener"
    yield f"`{paper}` on the same", f"{load(heard, paper):.2f}", "", ""
