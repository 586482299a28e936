import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtengine
from rtengine.plugin import Setup
from rtengine_plugins.smart_mix import EFFECT
from tests.plugins.envelope_eq.stems import gains_db, hits, notes
from tests.plugins.smart_mix.tones import dissonance, experiment, give_way, harmonic
from tests.support import click_db, error_db, level_db, noise, tone

MODES = ["soft", "method_1", "method_2"]
OWN, SIDE = (notes(2, 44100, seed) + hits(2, 44100, seed) for seed in (1, 2))


def playing(values=""):
    engine = rtengine.Engine("offline", 48000, 128)
    engine.add_input("a", [3, 4])
    engine.add_input("b", [1, 2], [f"smart_mix:sidechain=a,{values}".rstrip(",")])
    return engine


@pytest.mark.parametrize("mode", MODES)
def test_at_depth_0_or_under_silence_it_is_bit_exact(mode):
    assert np.array_equal(give_way(OWN, SIDE, f"mode={mode},depth=0"), OWN)
    assert np.array_equal(give_way(OWN, 0 * SIDE, f"mode={mode}"), OWN)


@pytest.mark.parametrize("rate", [22050, 44100, 48000, 96000])
def test_only_the_partial_that_beats_is_removed(rate):
    beating, shared, apart = (tone(hz, 1.5, rate, level) for hz, level in ((1050, 0.05), (2000, 0.1), (400, 0.1)))
    side = tone(1000, 1.5, rate, 0.1) + tone(2000, 1.5, rate, 0.1)
    gains = gains_db(give_way(beating + shared + apart, side, rate=rate), beating, shared, apart)
    assert gains[0] < -20 and gains[1] > -1 and gains[2] > -0.1


@pytest.mark.parametrize("semitones", [0, 12])
def test_a_consonance_loses_little(semitones):
    assert experiment(220, semitones)[1] < 0.3


@pytest.mark.parametrize("side_gain", [1, 30])
def test_it_costs_about_its_budget_however_loud_the_other_is(side_gain):
    own, side = harmonic(466, 3), side_gain * harmonic(440, 3)
    assert 2 < level_db(own[:, 44100:]) - level_db(give_way(own, side)[:, 44100:]) < 3


def test_depth_scales_what_is_removed():
    full, half = give_way(OWN, SIDE), give_way(OWN, SIDE, "depth=0.5")
    assert error_db(full, OWN) > -15
    assert error_db(2 * (half - OWN), full - OWN) < -80


@pytest.mark.parametrize("mode", MODES)
def test_the_result_depends_neither_on_level_nor_on_block_size(mode):
    expected = give_way(OWN, SIDE, f"mode={mode}")
    assert error_db(give_way(OWN / 1024, SIDE / 1024, f"mode={mode}") * 1024, expected) < -70
    assert np.array_equal(give_way(OWN, SIDE, f"mode={mode}", blocksize=37), expected)


def test_both_channels_get_one_gain_even_out_of_phase():
    output = give_way(OWN * np.float32([[1], [-1]]), SIDE)
    assert error_db(output[1], -output[0]) < -110
    assert error_db(output[0], give_way(OWN, SIDE)[0]) < -100


@settings(max_examples=25)
@given(
    st.sampled_from(MODES),
    st.sampled_from([8000, 22050, 48000, 192000]),
    st.lists(st.sampled_from([0, 1e-38, 1e-19, 1e-9, 1, 100]), min_size=4, max_size=4),
    st.sampled_from(["noise", "dc", "nyquist", "click"]),
)
def test_no_signal_breaks_it(mode, rate, levels, kind):
    index = np.arange(6000)
    wave = {"noise": noise(0.125)[0], "dc": index * 0 + 1, "nyquist": (-1) ** index, "click": index % 2500 == 0}[kind]
    own, side = (np.outer(pair, wave).ravel().astype(np.float32) for pair in (levels[:2], levels[2:]))
    with rtengine.Engine("offline", int(np.clip(rate, 44100, 96000)), 128) as engine:
        engine.add_input("a", [3, 4])
        engine.add_input("b", [1, 2], [f"smart_mix:sidechain=a,mode={mode}"])
        engine.render(len(own), np.stack([own, own, side, side]))
        (slot,) = engine._console.bus("b").rack
        assert slot._breaks == [] and slot.status()["state"] == "ready"
        assert all(np.isfinite(value).all() for value in slot.display().values())
    assert np.abs(give_way(own, side, f"mode={mode}", rate)).max() <= 4 * np.abs(own).max() + 1e-30


@pytest.mark.parametrize("mode", MODES)
def test_the_latency_is_at_most_1024_samples(mode):
    for rate in (8000, 44100, 48000, 96000, 192000):
        assert 0 < EFFECT.latency_samples(Setup(rate, EFFECT.settings({"mode": mode}))) <= 1024


def test_it_soon_forgets_what_played_before_a_jump():
    before, skip = harmonic(311)[:, : 512 * 120], 512 * 48
    own, side = (
        np.concatenate(parts, axis=1) for parts in ((before, OWN[:, skip:]), (SIDE[:, -512 * 120 :], SIDE[:, skip:]))
    )
    jumped, through = give_way(own, side)[:, 512 * 120 :], give_way(OWN, SIDE)[:, skip:]
    assert error_db(jumped[:, 8820:22050], through[:, 8820:22050]) < -15
    assert error_db(jumped[:, 44100:], through[:, 44100:]) < -40


def test_a_side_chain_that_stops_lets_go_without_a_click():
    own = tone(1050, 2, 44100, 0.05) + tone(400, 2, 44100, 0.1)
    output = give_way(own, tone(1000, 2, 44100, 0.1) * (np.arange(88200) < 44100).astype(np.float32))
    assert error_db(output[:, 30000:40000], own[:, 30000:40000]) > -10
    assert click_db(output[:, 4000:-4000]) < -70
    assert np.array_equal(output[:, 66000:], own[:, 66000:])


@pytest.mark.parametrize("depth", [0, 1])
def test_the_display_gives_sethares_dissonance_before_and_after(depth):
    own, side = tone(1050, 1, level=0.05) + tone(400, 1, level=0.1), tone(1000, 1, level=0.15)
    with playing(f"depth={depth}") as engine:
        engine.render(48000, np.concatenate([own, side]))
        shown = next(iter(engine._console.bus("b").rack)).display()
    expected = dissonance(np.array([1050, 400]), np.array([0.05, 0.1]), np.array([1000]), np.array([0.15]))
    assert shown["dissonance_before"] == pytest.approx(expected / 0.181 / 0.15**2, rel=0.2)
    assert shown["hz"][shown["side"].argmax()] == pytest.approx(1000, rel=0.03)
    assert shown["own"].max() == pytest.approx(-20, abs=1.5)
    notch = np.interp([400, 1050], shown["hz"], shown["mask"])
    if depth:
        assert shown["dissonance_after"] < 0.3 * shown["dissonance_before"]
        assert notch[0] > -0.5 and notch[1] < -15
        assert shown["loss_db"] == pytest.approx(0.97, abs=0.15)
    else:
        assert shown["dissonance_after"] == shown["dissonance_before"]
        assert not notch.any()


def test_a_channel_that_is_faded_out_masks_nothing():
    inputs = np.concatenate([tone(1050, 1, level=0.05) + tone(400, 1, level=0.1), tone(1000, 1, level=0.15)])
    outputs = []
    for values in ("", "depth=0"):
        with playing(values) as engine:
            engine["a.volume"] = 0
            outputs.append(engine.render(48000, inputs)[:, 24000:])
    assert level_db(outputs[0]) > -25 and np.array_equal(*outputs)


def test_a_lull_under_a_loud_side_chain_does_not_use_up_the_budget():
    own, side = tone(1050, 2, 44100, 0.05) + tone(400, 2, 44100, 0.1), tone(1000, 2, 44100, 0.1)
    lull = own.copy()
    lull[:, 22050:52920] = tone(1050, 0.7, 44100, 1e-4)
    after = np.s_[:, 60000:70000]
    assert error_db(give_way(lull, side)[after], give_way(own, side)[after]) < -30
