"""`python -m docs.figures.drums` draws docs/images/drums.png: a synthesised loop, and what each fader takes out."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

from tests.plugins.drums.measures import analyze, through
from tests.plugins.drums.music import make_song

RATE, START, STOP = 44100, 7.6, 9.6
PICTURE = Path(__file__).resolve().parents[1] / "images" / "drums.png"

if __name__ == "__main__":
    mix = make_song("offbeat", 1, 24, RATE).mix
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, settings in zip(panels, ("", "kick=off", "kick=off,snare=off")):
        samples = through(mix[None], RATE, settings)[0, round(START * RATE) : round(STOP * RATE)]
        hz, times, cells = signal.stft(samples, RATE, nperseg=1536, noverlap=1408, nfft=4096)
        panel.pcolormesh(times, hz[1:], 20 * np.log10(abs(cells[1:]) + 1e-9), vmin=-65, vmax=-15, cmap="magma")
        panel.set(title=settings or "the track, with the hits found", xlabel="seconds", yscale="log")
        panel.set(xlim=(0, STOP - START), ylim=(30, 16000))
    for seconds, height, marker in zip(analyze(mix, RATE).values(), (34, 14000), "^v"):
        panels[0].plot(np.array(seconds) - START, np.full(len(seconds), height), marker, color="cyan")
    panels[0].set_ylabel("Hz")
    figure.savefig(PICTURE, dpi=90)
    Image.open(PICTURE).convert("RGB").quantize(64).save(PICTURE, optimize=True)
