import numpy as np
import pytest

import rtengine
from rtengine._media.pcm import ArrayTrack
from rtengine_plugins.envelope_eq import EFFECT
from tests.plugins.envelope_eq.stems import hits, notes
from tests.support import level_db

SLIDERS = [f"{part}_{band}" for part in ("tonal", "noise") for band in range(1, 7)]
MIX = notes(4) + hits(4)


def equalize(audio, values):
    return rtengine.process(audio, 48000, ["envelope_eq:" + ",".join(f"{k}={v}" for k, v in values.items())])


def match(audio, reference, reference_rate=48000):
    return EFFECT.match(ArrayTrack(audio, 48000), ArrayTrack(reference, reference_rate))


@pytest.mark.parametrize("seed", range(4))
def test_a_copy_with_known_sliders_moves_each_the_right_way(seed):
    known = dict(zip(SLIDERS, np.random.default_rng(seed).permutation([-6, 6] * 6)))
    found = match(MIX, equalize(MIX, known))
    assert all(found[name] * known[name] > 0 for name in SLIDERS)
    assert np.mean([abs(found[name] - known[name]) for name in SLIDERS]) < 1.5
    assert level_db(equalize(MIX, found)) == pytest.approx(level_db(MIX), abs=0.5)


def test_level_rate_and_channel_count_are_no_difference_in_balance():
    assert max(map(abs, match(MIX, MIX[:1] / 10).values())) <= 0.2
    found = match(MIX, notes(4, 96000) + hits(4, 96000), 96000)
    assert np.median([abs(found[name]) for name in SLIDERS]) < 3


def test_a_reference_with_louder_drums_favours_noise_in_every_band():
    found = match(MIX, notes(4, seed=1) + 2.5 * hits(4, seed=1))
    assert all(found[f"noise_{band}"] > found[f"tonal_{band}"] for band in range(1, 7))


@pytest.mark.parametrize("nothing", [0 * MIX, MIX[:, :100]])
def test_a_track_with_no_balance_is_refused(nothing):
    with pytest.raises(rtengine.Error, match="the reference is silent or too short"):
        match(MIX, nothing)
    with pytest.raises(rtengine.Error, match="the track is silent or too short"):
        match(nothing, MIX)
