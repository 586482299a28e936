"""How much of the headroom that `phase_opt` wins is left after the mixer, or after lossy encoding.

`python -m bench.headroom [FILE...]` takes the 6 s around each file's highest sample. With none, it synthesises a loop.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pedalboard
from numpy.typing import NDArray
from scipy import signal

import rtengine
from rtengine.plugin import read_audio
from tests.plugins.phase_opt.measures import RATE, groove, true_peak_db
from tests.support import level_db, write_wav

Audio = NDArray[np.float32]

FRAMES = 6 * RATE


def excerpt(path: str) -> Audio:
    audio = read_audio(path, RATE)[0]
    start = max(int(np.abs(audio).max(0).argmax()) - FRAMES // 2, 0)
    return audio[:, start : start + FRAMES]


def on_deck(values: dict[str, float], audio: Audio) -> Audio:
    """What the master plays with these controls of deck `a` set."""
    with tempfile.TemporaryDirectory() as folder, rtengine.Engine(device="offline", samplerate=RATE) as engine:
        engine.add_deck("a", write_wav(Path(folder, "track.wav"), audio, RATE))
        for name, value in {**values, "play": 1}.items():
            engine[f"a.{name}"] = value
        return engine.render(audio.shape[1])[:2]


def as_mp3(kbps: int, audio: Audio) -> Audio:
    encoded = pedalboard.io.AudioFile.encode(audio, RATE, "mp3", len(audio), quality=kbps)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "track.mp3").write_bytes(encoded)
        return read_audio(Path(folder, "track.mp3"))[0]


LATER: dict[str, Callable[[Audio], Audio]] = {
    "nothing set": partial(on_deck, {}),
    "eq.high = 3": partial(on_deck, {"eq.high": 3}),
    "eq.low = -3": partial(on_deck, {"eq.low": -3}),
    "eq.low = -60": partial(on_deck, {"eq.low": -60}),
    "filter = 0.3": partial(on_deck, {"filter": 0.3}),
    "filter = -0.3": partial(on_deck, {"filter": -0.3}),
    "rate = 1.04": partial(on_deck, {"rate": 1.04, "keylock": 0}),
    "rate = 1.04 with keylock": partial(on_deck, {"rate": 1.04, "keylock": 1}),
    "a 30 Hz high-pass": lambda audio: signal.sosfilt(signal.butter(2, 30, "high", fs=RATE, output="sos"), audio),
    "MP3 at 320 kbit/s": partial(as_mp3, 320),
    "MP3 at 128 kbit/s": partial(as_mp3, 128),
}


def main(paths: list[str]) -> None:
    clips = [excerpt(path) for path in paths] or [groove(6)]
    clips = [(0.3 * clip * signal.windows.tukey(clip.shape[1], 0.05)).astype(np.float32) for clip in clips]
    pairs = [(clip, rtengine.process(clip, RATE, ["phase_opt:reduction=4"])) for clip in clips]
    print("afterwards | fall of true peak over RMS, in dB")
    for name, later in LATER.items():
        crests = [[true_peak_db(heard) - level_db(heard) for heard in map(later, pair)] for pair in pairs]
        print(f"{name} | {-np.mean(np.diff(crests)):.1f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
