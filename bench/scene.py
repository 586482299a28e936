"""The gig scene beside librosa's HPSS; the heaviest set; and how the cost grows with channels."""

import time
from collections.abc import Iterator

import librosa

import rtengine
from bench.gig import RATE, add_busy_deck, load_of, set_the_scene
from bench.table import Row, times
from rtengine._demo.music import demo_tracks
from rtengine.plugin import read_audio

SECONDS = 60


def _hpss_load() -> float:
    audio = read_audio(demo_tracks()[0])[0][:, : 20 * RATE]
    librosa.effects.hpss(audio[:, :RATE])  # its first call compiles
    start = time.process_time()
    librosa.effects.hpss(audio)
    return (time.process_time() - start) / 20


def rows() -> Iterator[Row]:
    peer, tracks = _hpss_load(), demo_tracks()
    with rtengine.Engine("offline", RATE, 128) as engine:
        set_the_scene(engine)
        load = load_of(engine, SECONDS)
    beside = f"librosa's HPSS on one stereo track: {peer:.1%}"
    yield "the gig scene: share of a core", f"{load.mean:.2%}", beside, f"{times(peer / load.mean)} cheaper"
    yield "the gig scene: 99.9th-percentile block, over its deadline", f"{load.p999:.1%}", "", ""

    with rtengine.Engine("offline", RATE, 64) as engine:
        for place, name in enumerate("abcd"):
            add_busy_deck(engine, name, tracks[place % 2], ["smart_mix", "dereverb", "phase_opt"])
            engine.update({f"{name}.keylock": 1, f"{name}.rate": 1.03 + place / 100})
        load = load_of(engine, 30)
    what = "four decks with keylock and all five effects, 64 frames: mean, 99.9th percentile"
    yield what, f"{load.mean:.1%}, {load.p999:.0%}", "", ""

    means = []
    for count in (2, 10, 20):
        with rtengine.Engine("offline", RATE, 128) as engine:
            for place in range(count):
                add_busy_deck(engine, f"deck{place}", tracks[place % 2])
            means.append(load_of(engine, 10).mean)
    *fewer, many = means
    what = "20 of the scene's decks, with no `smart_mix`: share of a core"
    for count, few in zip((2, 10), fewer):
        yield what, f"{many:.1%}", f"{count} decks: {few:.2%}", times(many / few)
