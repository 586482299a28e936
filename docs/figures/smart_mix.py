"""Draws docs/images/smart_mix.png, and prints the table of harmonic tones. Run it as `-m docs.figures.smart_mix`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.plugins.smart_mix.tones import RATE, amplitudes, experiment, give_way, harmonic, partials_hz

MODES = ("method_1", "method_2", "soft")
INTERVALS = {"Semitone": (1, (110, 220, 440, 880)), "Fifth": (7, (220,)), "Octave": (12, (220,)), "Unison": (0, (220,))}

for name, (semitones, pitches) in INTERVALS.items():
    for pitch in pitches:
        results = (np.round(experiment(pitch, semitones, f"mode={mode}"), 1) + 0.0 for mode in MODES)
        print(f"| {name}, {pitch} Hz |", *(f"{drop} / {loss} |" for drop, loss in results))

figure = Figure(figsize=(9, 4.4), layout="constrained")
for panel, (name, semitones) in zip(figure.subplots(2, sharex=True), (("a tritone", 6), ("a fifth", 7))):
    low, high = 330, 330 * 2 ** (semitones / 12)
    side, own = harmonic(low), harmonic(high)
    for audio, pitch, colour, width, label in (
        (own, high, "#f3c9a0", 6, "this channel, before"),
        (give_way(own, side, rate=RATE), high, "#d9660a", 6, "after"),
        (side, low, "#1f5fa8", 1.5, "side-chain"),
    ):
        levels = 20 * np.log10(amplitudes(audio, pitch))
        panel.vlines(partials_hz(pitch), -70, levels, colour, linewidth=width, label=label)
    panel.set(xlim=(200, 4200), ylim=(-65, -15), ylabel="dB", title=f"Two tones {name} apart")
panel.set_xlabel("Hz")
figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).parents[1] / "images" / "smart_mix.png", dpi=80)
