"""Loading, analysis, grid corrections and auto-gain."""

import json

import numpy as np
import pyloudnorm
import pytest

import rtengine
from rtengine._engine.mailbox import MAX_WAITING, RING_MESSAGES
from tests.deck.rig import RATE, kick, plays_from
from tests.support import click_db, noise, tone, wait_until, write_wav

TRACK = noise(4, level=0.05)


def drums(bpm, seconds):
    audio, hit = np.zeros((2, seconds * RATE), np.float32), kick()
    for start in np.round(np.arange(0.2, seconds - 0.3, 60 / bpm) * RATE).astype(int):
        audio[:, start : start + len(hit)] += hit
    return audio


def test_a_playing_deck_is_replaced_only_by_force_and_then_without_a_click(rig):
    deck, other = rig.add(tone(110, 2)), rig.file(TRACK)
    rig.set(play=1)
    before = rig.run(0.502)
    with pytest.raises(rtengine.Error, match="deck a is playing; pause it first"):
        deck.load(other)
    deck.load(other, force=True)
    assert click_db(np.concatenate([before[:, 1000:], rig.run(0.1)], axis=1)) < -70
    assert (rig["play"], rig["position"], rig["duration"]) == (0, 0, 4)


def test_a_failed_load_leaves_the_deck_as_it_was(rig, tmp_path):
    deck = rig.add(TRACK)
    rig.set(position=1)
    (tmp_path / "text.mp3").write_text("no music")
    with pytest.raises(rtengine.Error, match=r"text\.mp3"):
        deck.load(tmp_path / "text.mp3")
    rig.set(play=1)
    assert plays_from(rig.heard(0.1), TRACK, 1)


def test_loading_one_deck_does_not_touch_another(rig):
    rig.add(TRACK)
    other = rig.engine.add_deck("b")
    rig.set(play=1)
    pieces = []
    for level in (0.1, 0.2, 0.3):
        pieces.append(rig.run(0.1))
        other.load(rig.file(tone(440, 1, level=level)))
    assert plays_from(np.concatenate(pieces, axis=1)[:, rig.latency :], TRACK, 0)


def test_a_load_is_not_lost_among_commands_that_no_clock_took(rig):
    deck = rig.engine.add_deck("a")
    for count in range(RING_MESSAGES + MAX_WAITING + 10):
        rig.set(jog=0)
        if count == RING_MESSAGES:
            deck.load(rig.file(TRACK))
    rig.run(2)
    rig.set(play=1)
    assert plays_from(rig.heard(0.1), TRACK, 0)


def test_every_control_of_an_empty_deck_is_harmless(rig):
    rig.engine.add_deck("a")
    for name, control in rig.player().controls.items():
        if name.startswith(("grid", "bpm_")):
            with pytest.raises(rtengine.Error, match="the deck is empty"):
                rig.set(**{name: 1})
        elif control.write:
            rig.set(**{name: control.param.high})
        assert not rig.run(0.01).any()
    assert json.loads(json.dumps(rig.player().status(), allow_nan=False))["analysis"] == "none"


def test_the_analysed_grid_can_be_corrected_and_reset(rig):
    rig.add(drums(126, 20))
    assert rig["bpm"] == pytest.approx(126, abs=0.05)
    analysed, version = rig.player().beats(), rig.player().grid_version
    rig.press("bpm_double")
    assert rig.player().beats()[::2] == pytest.approx(analysed)
    rig.set(position=(analysed[3] + analysed[4]) / 2)
    rig.press("bpm_halve")
    assert rig.player().beats() == pytest.approx((analysed[1:] + analysed[:-1]) / 2)
    rig.set(position=5)
    rig.press("grid_align")
    assert np.abs(rig.player().beats() - 5).min() < 1e-9
    rig.press("grid_reset")
    assert np.array_equal(rig.player().beats(), analysed)
    assert rig.player().grid_version == version + 4


def test_a_track_with_no_beat_says_so_and_can_be_tapped(rig):
    rig.add(tone(220, 12))
    assert (rig["bpm"], rig.player().status()["analysis"]) == (0, "no beat")
    assert "no steady beat" in rig.notices[-1]
    with pytest.raises(rtengine.Error, match="tap its beat"):
        rig.press("bpm_double")
    rig.set(rate=1.25, play=1, tap=1)  # a stray tap, long before the rest
    for number, lateness in enumerate(np.random.default_rng(0).uniform(-0.01, 0.01, 16)):
        rig.engine.at(2 + 0.4 * number + lateness, {"a.tap": 1})
    rig.run(8.5)
    assert rig["bpm"] == pytest.approx(150, abs=0.3)
    assert np.abs(rig.player().beats() - 1.25 * 6).min() < 0.01


@pytest.mark.parametrize("level", [0.05, 0.5])
def test_auto_gain_brings_tracks_to_one_loudness(rig, level):
    rig.add(tone(1000, 4, level=level))
    rig.set(auto_gain=1, play=1)
    assert pyloudnorm.Meter(RATE).integrated_loudness(rig.heard(2).T) == pytest.approx(-14, abs=0.1)


def test_auto_gain_leaves_room_for_peaks(rig):
    track = tone(1000, 4, level=0.01)
    track[:, RATE : RATE + 480] *= 50
    rig.add(track)
    rig.set(auto_gain=1, play=1)
    assert 20 * np.log10(np.abs(rig.heard(2)).max()) == pytest.approx(-1, abs=0.2)


def test_live_the_grid_arrives_by_itself_and_a_tempo_waits_for_it(tmp_path):
    with rtengine.Engine(device="null", samplerate=RATE) as engine:
        engine.add_deck("a", write_wav(tmp_path / "drums.wav", drums(126, 20)))
        engine.update({"a.bpm": 130, "a.loop": 1, "a.play": 1})
        wait_until(lambda: engine["a.rate"] != 1, "the analysis")
        assert engine["a.rate"] == pytest.approx(130 / 126, abs=1e-3)
