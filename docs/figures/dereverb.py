"""Writes docs/images/dereverb.png: a synthesised tune in a synthesised room, before and after `dereverb`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import rtengine
from tests.plugins.dereverb.scenes import RATE, in_room, tune

heard, wanted = in_room(np.pad(tune(9), (0, RATE)))
panels = {"In the room": heard, "After dereverb": rtengine.process(heard, RATE, ["dereverb"]), "The ideal": wanted}

figure = Figure(figsize=(10, 2.8), layout="constrained")
row = figure.subplots(1, 3, sharey=True)
for axes, (title, audio) in zip(row, panels.items()):
    hertz, seconds, power = signal.spectrogram(audio[0, 7 * RATE :], RATE, "hann", 2048, 1792)
    image = axes.pcolormesh(seconds, hertz[:140], 10 * np.log10(power[:140] + 1e-15), vmin=-85, vmax=-35, cmap="magma")
    axes.set(title=title, xlabel="s")
row[0].set_ylabel("Hz")
figure.colorbar(image, label="dB")
figure.savefig(Path(__file__).parents[1] / "images" / "dereverb.png", dpi=80)
