"""Cues, loops, beat jumps, quantise and slip. At 120 BPM a beat is half a second."""

import numpy as np
import pytest

from tests.deck.rig import RATE, late, plays_from, tick_times, ticks
from tests.support import noise

TRACK = noise(12, level=0.05)
FADE = 96


@pytest.fixture(params=[0, 2048], ids=["bare", "with look-ahead"])
def deck(rig, request):
    rig.add(TRACK, bpm=120, effects=[late(request.param)] if request.param else [])
    return rig


def test_cue_sets_previews_latches_and_returns_as_on_a_cdj(deck):
    deck.set(position=2)
    deck.press("cue")
    assert not deck.run(0.1).any()
    deck.set(cue=1)
    assert plays_from(deck.heard(0.3), TRACK, 2)
    deck.set(cue=0)
    assert not deck.heard(0.1).any()
    assert (deck["position"], deck["play"]) == (2, 0)
    deck.set(cue=1)
    deck.run(0.25)
    deck.set(play=1, cue=0)
    assert plays_from(deck.heard(0.3), TRACK, 2.25)
    deck.press("cue")
    assert not deck.heard(0.1).any()
    assert (deck["position"], deck["play"]) == (2, 0)


def test_each_hot_cue_is_set_played_and_cleared(deck):
    for number in range(1, 9):
        deck.set(position=number)
        deck.press(f"hotcue.{number}")
    assert not deck.run(0.01).any()
    for number in (3, 8, 1):
        deck.press(f"hotcue.{number}")
        assert plays_from(deck.heard(0.1), TRACK, number)
    deck.press("hotcue_clear.3")
    deck.run(0.01)
    assert [deck[f"hotcue.{number}"] for number in (2, 3, 4)] == [1, 0, 1]


def test_a_loop_repeats_to_the_bit_and_plays_on_when_it_is_left(deck):
    deck.set(position=1, loop_beats=1, loop=1, play=1)
    heard = deck.heard(1.75)
    for start in (0, 24000, 48000):
        assert plays_from(heard[:, start : start + 24000 - FADE], TRACK, 1)
    deck.set(loop=0)
    assert plays_from(deck.heard(1), TRACK, 1.25)
    deck.press("reloop")
    assert plays_from(deck.heard(0.9)[:, 24000:], TRACK, 1)


@pytest.mark.parametrize("frames_left", [1, 100, 1000, 2500])
def test_a_loop_can_be_left_at_the_last_moment(deck, frames_left):
    deck.set(position=1, loop_beats=1, loop=1, play=1)
    deck.run(1 - frames_left / RATE)
    deck.set(loop=0)
    assert plays_from(deck.heard(0.2), TRACK, 1.5 - frames_left / RATE)


def test_halving_and_doubling_keep_the_start_and_the_beat(deck):
    deck.set(position=2, loop=1, play=1)
    deck.run(1.25)
    deck.press("loop_halve")
    assert plays_from(deck.heard(0.5), TRACK, 2.25)
    deck.press("loop_double")
    assert plays_from(deck.heard(1), TRACK, 2.75)
    assert deck.player().status()["loop"] == {"start": 2, "end": 4, "on": True}


def test_loop_in_and_out_make_a_loop_of_any_length(deck):
    deck.set(position=1.1, play=1)
    deck.press("loop_in")
    deck.run(0.7)
    deck.press("loop_out")
    assert plays_from(deck.heard(0.6), TRACK, 1.1)
    assert deck["loop_beats"] == pytest.approx(1.4)


def test_a_loop_holds_a_deck_that_plays_backwards(deck):
    deck.set(position=2, loop_beats=1, loop=1, play=1)
    deck.run(0.1)
    deck.set(reverse=1)
    deck.run(1.2)
    assert deck["position"] == pytest.approx(2.4)


def test_a_loop_of_a_fractional_length_does_not_drift(rig):
    beat = 60 / 127.3
    rig.add(ticks([1.01], 2, 0), bpm=127.3)
    rig.set(position=1, loop_beats=0.125, loop=1, play=1)
    times = tick_times(rig.heard(30)[0])
    assert np.abs(times - 0.01 - np.arange(len(times)) * beat / 8).max() < 1 / RATE
    assert len(times) > 500


def test_a_beat_jump_takes_the_loop_along(deck):
    deck.set(position=1.1, play=1, beatjump=8)
    assert plays_from(deck.heard(0.1), TRACK, 5.1)
    deck.set(loop_beats=1, loop=1, beatjump=-4)
    assert plays_from(deck.heard(0.75)[:, 24000:], TRACK, 3.2)


def test_quantise_puts_marks_and_loops_on_beats(deck):
    deck.set(quantize=1, position=1.2)
    deck.press("hotcue.1")
    deck.set(position=2.3)
    deck.press("cue")
    deck.set(position=4.1, loop=1)
    deck.run(0.01)
    status = deck.player().status()
    assert (status["hotcues"][0], status["cue"], status["loop"]["start"]) == (1, 2.5, 4)


def test_a_quantised_hot_cue_waits_for_the_beat_unless_it_is_only_just_late(deck):
    deck.set(position=8)
    deck.press("hotcue.1")
    deck.set(quantize=1, position=1.3, play=1)
    deck.press("hotcue.1")
    heard = deck.heard(0.75)
    assert plays_from(heard[:, :9000], TRACK, 1.3)
    assert plays_from(heard[:, 9600:], TRACK, 8)
    deck.press("hotcue.1")
    assert plays_from(deck.heard(0.1), TRACK, 8.05)


@pytest.mark.parametrize("gesture", ["loop", "reverse", "scratch", "hotcue.1", "loop_roll"])
def test_after_a_gesture_slip_goes_on_as_if_nothing_had_happened(deck, gesture):
    deck.press("hotcue.1")
    deck.set(position=3, loop_beats=0.5, slip=gesture != "loop_roll", play=1)
    deck.run(0.5)
    deck.set(**{gesture: 1})
    assert not plays_from(deck.heard(0.9), TRACK, 3.5)
    assert deck.player().status()["slip_position"] == pytest.approx(4.4, abs=0.003)
    deck.set(**{gesture: 0})
    assert plays_from(deck.heard(0.3), TRACK, 4.4)


def test_a_loop_can_be_placed_and_moved_by_its_ends(deck):
    deck.set(position=2.5, loop_start=2, loop_end=3, play=1)
    heard = deck.heard(1)
    assert plays_from(heard[:, : RATE // 2 - FADE], TRACK, 2.5)
    assert plays_from(heard[:, RATE // 2 :], TRACK, 2)
    assert [deck[name] for name in ("loop", "loop_start", "loop_end", "loop_beats")] == [1, 2, 3, 2]
    deck.set(loop_start=1.5)
    assert plays_from(deck.heard(1)[:, RATE // 2 :], TRACK, 1.5)
    assert (deck["loop_end"], deck["loop_beats"]) == (3, 3)
    deck.set(loop_end=0)
    assert plays_from(deck.heard(2), TRACK, 2)
    assert (deck["loop"], deck["loop_end"]) == (0, 0)


@pytest.mark.parametrize("bpm", [127.3, None])
@pytest.mark.parametrize("values", [{}, {"position": 0}, {"quantize": 1, "loop_beats": 2}, {"reverse": 1}])
def test_a_saved_set_opens_in_its_loop(make_rig, tmp_path, bpm, values):
    first, second = make_rig(), make_rig()
    first.add(TRACK, bpm)
    first.set(**{"position": 3.1, "loop_beats": 1} | values)
    first.set(loop=1, play=1)
    first.run(0.3)
    first.engine.save(tmp_path / "set.toml")
    second.engine.open(tmp_path / "set.toml")
    assert np.array_equal(second.heard(0.1), first.heard(0.1))
    for rig in (first, second):
        rig.run(4)
    for name in ("loop", "loop_start", "loop_end", "loop_beats", "position"):
        assert second[name] == pytest.approx(first[name], abs=1.5 / RATE)
    assert second["loop"] == 1


def test_a_roll_is_not_saved(make_rig, tmp_path):
    first, second = make_rig(), make_rig()
    first.add(TRACK, 120)
    first.set(position=3, loop_beats=0.5, play=1, loop_roll=1)
    first.run(0.125)
    first.engine.save(tmp_path / "set.toml")
    second.engine.open(tmp_path / "set.toml")
    assert plays_from(second.heard(1), TRACK, 3.125)


def test_reversing_drops_a_quantised_jump_that_was_waiting(deck):
    deck.set(position=8)
    deck.press("hotcue.1")
    deck.set(position=2.25, quantize=1, play=1)
    deck.press("hotcue.1")
    deck.set(reverse=1)
    deck.run(1)
    deck.set(reverse=0)
    assert plays_from(deck.heard(2), TRACK, 1.25)
