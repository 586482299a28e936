"""Draws docs/images/process_plot.png: `process --plot` on synthesised music with its noise turned down."""

import os
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import soundfile
from PIL import Image

from rtengine._surfaces.cli.main import main

RATE = 44100
PICTURE = Path(__file__).resolve().parents[1] / "images" / "process_plot.png"


def music() -> np.ndarray:
    """Four chords, with a burst of noise on each off-beat."""
    times = np.arange(8 * RATE) / RATE
    root = np.array([220, 175, 262, 196])[(times // 2).astype(int)]
    notes = sum(np.sin(2 * np.pi * root * step * n * times) / n**1.5 for step in (1, 1.26, 1.5) for n in range(1, 9))
    bursts = np.random.default_rng(0).standard_normal(len(times)) * np.exp(-((times + 0.25) % 0.5) / 0.06)
    return 0.08 * notes * np.sin(np.pi * (times % 2) / 2) ** 0.5 + 0.15 * bursts


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        soundfile.write("chords.wav", music(), RATE)
        main(["process", "chords.wav", "-o", "out.wav", "--fx", "envelope_eq:noise=-24", "--plot", os.fspath(PICTURE)])
    Image.open(PICTURE).convert("RGB").quantize(64).save(PICTURE, optimize=True)
