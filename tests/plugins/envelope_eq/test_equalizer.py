import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtengine
from rtengine.plugin import Setup
from rtengine_plugins.envelope_eq import EFFECT
from tests.plugins.envelope_eq.stems import gains_db, hits, notes
from tests.support import click_db, error_db, level_db, noise, tone

MODES = ["music", "hiss", "paper"]
NOTES, HITS = notes(3), hits(3)
MIX = NOTES + HITS


def equalize(audio, values="", rate=48000, **options):
    return rtengine.process(audio, rate, [f"envelope_eq:{values}".rstrip(":")], live=True, **options)


def playing(values=""):
    engine = rtengine.Engine("offline", 48000, 128)
    engine.add_input("a", [1, 2], [f"envelope_eq:{values}".rstrip(":")])
    return engine


@pytest.mark.parametrize("mode", MODES)
def test_at_rest_it_is_bit_exact_and_equal_sliders_are_a_plain_gain(mode):
    assert np.array_equal(equalize(MIX, f"mode={mode}"), MIX)
    assert error_db(equalize(MIX, f"mode={mode},tonal=-6,noise=-6"), MIX * 10 ** (-6 / 20)) < -110
    assert level_db(equalize(MIX, f"mode={mode},tonal=-60,noise=-60")) < -140


@pytest.mark.parametrize("rate", [32000, 44100, 48000, 96000])
def test_each_master_turns_its_own_part_down_far_more_than_the_other(rate):
    tonal, drums = notes(3, rate), hits(3, rate)
    kept, cut = gains_db(equalize(tonal + drums, "noise=-12", rate), tonal, drums)
    assert kept > -2 and cut < kept - 4
    cut, kept = gains_db(equalize(tonal + drums, "tonal=-12", rate), tonal, drums)
    assert kept > -4 and cut < kept - 4


@pytest.mark.parametrize(("band", "hz"), list(enumerate([70, 250, 630, 1600, 4000, 12000], 1)))
def test_a_bands_sliders_move_that_band_and_no_other(band, hz):
    inside, outside = tone(hz, 0.5), tone(hz * 3.5 if band < 6 else hz / 3, 0.5)
    output = equalize(inside + outside, f"tonal_{band}=-9,noise_{band}=-9")
    np.testing.assert_allclose(gains_db(output, inside, outside), [-9, 0], atol=0.3)


def test_the_two_parts_add_up_to_the_input():
    assert error_db(equalize(MIX, "noise=-60") + equalize(MIX, "tonal=-60"), MIX) < -110


@pytest.mark.parametrize("mode", ["music", "hiss"])
def test_hiss_is_removed(mode):
    hiss = noise(3, level=0.015)
    output = equalize(NOTES + hiss, f"mode={mode},noise=-18")
    assert level_db((output - NOTES)[:, 48000:]) < level_db(hiss) - 3


def test_the_hiss_mode_leaves_drums_alone():
    assert gains_db(equalize(MIX, "mode=hiss,noise=-18"), NOTES, HITS).min() > -0.5


@pytest.mark.parametrize("mode", MODES)
def test_the_result_depends_neither_on_level_nor_on_block_size(mode):
    values = f"mode={mode},noise=-12,tonal_2=6"
    expected = equalize(MIX, values)
    assert error_db(equalize(MIX / 1000, values) * 1000, expected) < -70
    assert np.array_equal(equalize(MIX, values, blocksize=37), expected)


def test_both_channels_get_one_gain_so_the_image_stays():
    output = equalize(MIX * np.float32([[1], [-0.3]]), "noise=-12")
    assert error_db(output[1], -0.3 * output[0]) < -110


@settings(max_examples=25)
@given(
    st.sampled_from(MODES),
    st.sampled_from([8000, 22050, 48000, 192000]),
    st.lists(st.sampled_from([0, 1e-38, 1e-12, 1e-6, 1, 100]), min_size=3, max_size=3),
    st.sampled_from(["noise", "dc", "nyquist", "click"]),
)
def test_no_signal_breaks_it(mode, rate, levels, kind):
    index = np.arange(6000)
    wave = {"noise": noise(0.125)[0], "dc": index * 0 + 1, "nyquist": (-1) ** index, "click": index % 2500 == 0}[kind]
    audio = np.concatenate([level * wave for level in levels]).astype(np.float32)
    output = equalize(audio, f"mode={mode},tonal=-6.001,noise=-6", rate)
    assert np.abs(output - audio * 10 ** (-6 / 20)).max() <= 0.01 * np.abs(audio).max() + 1e-30  # a broken one is dry


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000, 192000])
def test_the_latency_is_at_most_1024_samples(rate):
    assert 0 < EFFECT.latency_samples(Setup(rate, EFFECT.settings())) <= 1024


def test_it_soon_forgets_what_played_before_a_jump():
    other = notes(2, seed=5)[:, : 256 * 375] * 3
    jumped = equalize(np.concatenate([other, MIX[:, 256 * 100 :]], axis=1), "noise=-12")[:, other.shape[1] :]
    through = equalize(MIX, "noise=-12")[:, 256 * 100 :]
    assert error_db(jumped[:, 4800:24000], through[:, 4800:24000]) < -15
    assert error_db(jumped[:, 72000:], through[:, 72000:]) < -30


def test_it_wakes_without_a_click_and_comes_back_to_exact():
    audio = tone(220, 4)
    with playing() as engine, playing() as untouched:
        parts = [engine.render(24000, audio[:, :24000])]
        engine["a.envelope_eq.tonal"] = -12
        parts.append(engine.render(24000, audio[:, 24000:48000]))
        engine["a.envelope_eq.tonal"] = 0
        parts.append(engine.render(144000, audio[:, 48000:]))
        output, expected = np.concatenate(parts, axis=1), untouched.render(192000, audio)
    assert level_db(output[:, 40000:48000]) < level_db(audio) - 9
    assert click_db(output[:, 4000:]) < -70
    assert np.array_equal(output[:, 54000:], expected[:, 54000:])


@pytest.mark.parametrize(
    ("values", "change_db"), [("", 0), ("tonal=-6,noise=-6", -6), ("mode=paper,tonal=3,noise=3", 3)]
)
def test_the_display_shows_a_tone_at_its_pitch_and_level_before_and_after(values, change_db):
    with playing(values) as engine:
        (slot,) = engine._console.bus("a").rack
        assert all(np.isfinite(curve).all() for curve in slot.display().values())
        engine.render(24000, tone(1500, 0.5, level=0.1) + noise(0.5, level=0.001))
        shown = slot.display()
    peak = shown["spectrum"].argmax()
    assert shown["hz"][peak] == pytest.approx(1500, rel=0.04)
    assert shown["spectrum"][peak] == pytest.approx(-20, abs=1)
    assert shown["tonal_share"][peak] > 0.8
    assert (shown["top"] > shown["bottom"]).all()
    for curve in ("spectrum", "top", "bottom"):
        assert (shown[f"{curve}_after"] - shown[curve])[peak] == pytest.approx(change_db, abs=0.01)
