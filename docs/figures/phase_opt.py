"""Writes docs/images/phase_opt.png: a synthesised loop before and after `phase_opt:reduction=4`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import rtengine
from tests.plugins.phase_opt.measures import RATE, groove

before = groove(2)
after = rtengine.process(before, RATE, ["phase_opt:reduction=4"])
channel, highest = np.unravel_index(np.abs(before).argmax(), before.shape)
near = slice(max(highest - 500, 0), highest + 500)
seconds = np.arange(before.shape[1]) / RATE

figure = Figure(figsize=(10, 2.8), layout="constrained")
whole, close, spectrum = figure.subplots(1, 3, width_ratios=(3, 3, 2))
for audio, label, colour in ((before, "before", "#f0a050"), (after, "after", "#1f5f9f")):
    whole.plot(seconds, audio[channel], colour, linewidth=0.4)
    close.plot(1000 * (seconds[near] - seconds[highest]), audio[channel, near], colour, linewidth=0.8)
    hertz, power = signal.welch(audio[channel], RATE, nperseg=2048)
    spectrum.semilogx(hertz[1:], 10 * np.log10(power[1:]), colour, linewidth=3 if audio is before else 1, label=label)
whole.set(title="The peaks fall by 4 dB", xlabel="s", ylim=(-1, 1))
close.set(title="Around the highest", xlabel="ms", ylim=(-1, 1))
spectrum.set(title="The spectrum stays", xlabel="Hz", ylabel="dB")
spectrum.legend(frameon=False)
figure.savefig(Path(__file__).parents[1] / "images" / "phase_opt.png", dpi=90)
