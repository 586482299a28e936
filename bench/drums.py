"""How long `drums` takes over a five-minute track, and in how much memory.

`python -m bench.drums` prints the quality table of docs/effects/drums.md, on synthesised loops.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from bench.loading import watched
from bench.table import Row, times
from tests.plugins.drums.measures import analyze, f_measure, net_db, through
from tests.plugins.drums.music import STYLES, make_song

RATE, SECONDS = 44100, 300
SEED = 200  # of loops that no threshold was chosen on


def rows() -> Iterator[Row]:
    import librosa

    song = make_song("rolling", SEED, SECONDS, RATE, played=True)
    audio = np.stack([song.mix, song.kick + song.snare + np.roll(song.rest, 300)]).astype(np.float32) / 4
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(source := Path(folder, "in.wav"), audio.T, RATE)
        arguments = ("process", source, "-o", Path(folder, "out.wav"), "--fx", "drums:kick=off")
        _, megabytes, whole = watched("rtengine", *arguments)

    def cost(work) -> float:
        work(audio[:, : 5 * RATE])
        start = time.process_time()
        work(audio)
        return time.process_time() - start

    finding = cost(lambda samples: analyze(samples, RATE))
    onsets = cost(lambda samples: librosa.onset.onset_detect(y=samples.mean(axis=0), sr=RATE))
    ours = f"{finding:.1f} s, {times(SECONDS / finding)} faster than it plays"
    peer = f"librosa's onsets: {onsets:.1f} s"
    yield "`drums`: finding the hits in 5 minutes of stereo", ours, peer, f"{times(finding / onsets)} the time"
    ours = f"{whole:.1f} s, {times(SECONDS / whole)} faster than it plays, {megabytes:.0f} MB"
    yield "`drums`: the whole of `process` on it, with both stems", ours, "", ""


def loop_figures(bars: int, live: bool) -> list[float]:
    """Means over the styles: F and net for the kick, then for the snare. Live, the first 5 s are not judged."""
    figures, start = [], 5 * live
    for index, style in enumerate(STYLES):
        song = make_song(style, SEED + index, 20, RATE, bars)
        found, row = analyze(song.mix, RATE, live), []
        for drum in ("kick", "snare"):
            own, output = getattr(song, drum), through(song.mix[None], RATE, f"{drum}=off", live=live)[0]
            judged = (sound[start * RATE :] for sound in (output, own, song.mix - own))
            row += [f_measure(song.times[drum], found[drum], start, 0.05), net_db(*judged)]
        figures.append(row)
    return list(np.mean(figures, axis=0))


if __name__ == "__main__":
    for bars, live in ((4, False), (1, False), (4, True)):
        f_kick, kick, f_snare, snare = loop_figures(bars, live)
        where = f"{bars} | {'live' if live else 'deck'}"
        print(f"| {where} | {f_kick:.2f}, {f_snare:.2f} | {kick:.1f}, {snare:.1f} |", flush=True)
