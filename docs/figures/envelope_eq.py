"""Draws docs/images/envelope_eq.png: a synthesised bar, and what is left with either master off."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import rtengine
from rtengine._demo.music import demo_tracks
from rtengine.plugin import read_audio

audio, rate = read_audio(demo_tracks()[0])
middle = audio.shape[1] // 2
audio = audio[:, middle - 2 * rate : middle + 2 * rate]
figure = Figure(figsize=(10, 3.2), layout="constrained")
panels = figure.subplots(1, 3, sharey=True)
for panel, values in zip(panels, ("tonal=0", "noise=-60", "tonal=-60")):
    output = rtengine.process(audio, rate, [f"envelope_eq:{values}"], live=True)[:, 2 * rate :].mean(axis=0)
    hz, seconds, spectra = signal.stft(output, rate, nperseg=2048, noverlap=1792)
    picture = panel.pcolormesh(seconds, hz, 20 * np.log10(np.abs(spectra) + 1e-9), vmin=-80, vmax=-15, cmap="magma")
    panel.set(yscale="log", ylim=(40, 16000), xlabel="seconds", title="input" if values == "tonal=0" else values)
panels[0].set_ylabel("Hz")
figure.colorbar(picture, label="dB")
figure.savefig(Path(__file__).parents[1] / "images" / "envelope_eq.png", dpi=80)
