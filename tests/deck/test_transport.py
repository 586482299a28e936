"""Play, seek, rate, reverse and the jog wheel."""

import numpy as np
import pytest

from tests.deck.rig import RATE, frequency, late, plays_from, residual_db
from tests.support import level_db, noise, tone

TRACK = noise(8, level=0.05)


def test_a_deck_plays_its_track_to_the_bit_and_stops_at_the_end(rig):
    rig.add(TRACK[:, :RATE])
    assert not rig.run(0.1).any()
    rig.set(play=1)
    heard = rig.heard(1.5)
    assert np.array_equal(heard[:, :RATE], TRACK[:, :RATE])
    assert not heard[:, RATE:].any()
    assert (rig["play"], rig["position"], rig["duration"]) == (0, 1, 1)


def test_pause_and_seek_lose_no_frame(rig):
    rig.add(TRACK)
    rig.set(play=1)
    rig.run(0.5)
    rig.set(play=0)
    assert not rig.heard(0.2).any()
    rig.set(play=1)
    assert plays_from(rig.heard(0.2), TRACK, 0.5)
    rig.set(position=5.25)
    assert plays_from(rig.heard(0.2), TRACK, 5.25)
    rig.set(position=1000)
    rig.run(0.1)
    assert (rig["play"], rig["position"]) == (0, 8)


def test_reverse_is_the_track_backwards_and_stops_at_the_start(rig):
    rig.add(TRACK)
    rig.set(position=1, reverse=1, play=1)
    assert np.array_equal(rig.heard(1.2)[:, : RATE + 1], TRACK[:, RATE::-1])
    assert (rig["play"], rig["position"]) == (0, 0)


@pytest.mark.parametrize("rate", [0.5, 0.92, 1.001, 1.08, 1.5])
@pytest.mark.parametrize("samplerate", [44100, 48000])
def test_varispeed_adds_nothing_to_a_tone(make_rig, rate, samplerate):
    rig = make_rig(rate=samplerate)
    rig.add(tone(10_000, 2, samplerate))
    rig.set(rate=rate, play=1)
    heard = rig.heard(1)[0, 1000:]
    assert residual_db(heard, 10_000 * rate, samplerate) < -100
    assert level_db(heard) == pytest.approx(level_db(tone(10_000, 1)), abs=0.01)
    assert rig["position"] == pytest.approx(rate)


def test_what_would_fold_back_is_filtered_out(rig):
    rig.add(tone(20_000, 2))
    rig.set(rate=1.5, play=1)
    assert level_db(rig.heard(1)[:, 1000:]) - level_db(tone(20_000, 1)) < -80


@pytest.mark.parametrize("effects", [[], [late(2048)]])
def test_the_sound_is_exact_again_once_the_fader_is_back(rig, effects):
    rig.add(TRACK, effects=effects)
    rig.set(play=1)
    for tempo in (0.1, 0.3, -0.2, 0):
        rig.run(0.1)
        rig.set(tempo=tempo)
    rig.run(1)
    position = rig["position"]
    assert position == pytest.approx(1.4 + 0.1 * 0.08 * 0.2)
    assert plays_from(rig.heard(0.2), TRACK, position)


def test_rate_tempo_and_bpm_are_one_speed(rig):
    rig.add(TRACK, bpm=120)
    rig.set(tempo_range=0.16, tempo=0.5)
    rig.run(0.01)
    assert (rig["rate"], rig["bpm"]) == pytest.approx((1.08, 129.6))
    rig.set(bpm=115.2)
    rig.run(0.01)
    assert (rig["rate"], rig["tempo"]) == pytest.approx((0.96, -0.25))


def test_a_nudge_moves_a_playing_deck_and_leaves_its_rate(rig):
    rig.add(TRACK)
    rig.set(play=1, jog=0.1)
    rig.run(1)
    assert (rig["position"], rig["rate"]) == pytest.approx((1.018, 1), abs=1e-5)


def test_the_wheel_moves_a_paused_deck(rig):
    rig.add(TRACK)
    rig.set(jog=0.5)
    assert rig.run(0.5).any()
    assert rig["position"] == pytest.approx(0.9, abs=1e-4)
    assert not rig.run(0.1).any()


@pytest.mark.parametrize("speed", [0.5, -2])
def test_a_scratch_follows_the_hand_whatever_the_keylock_and_rack(rig, speed):
    rig.add(tone(1000, 8) + 0.1, effects=[late(2048)])
    rig.set(position=4, keylock=1, play=1, scratch=1)
    assert np.abs(rig.run(0.3)[:, -1000:]).max() < 1e-4  # a held record gives no DC
    held, pieces = rig["position"], []
    for _ in range(150):
        rig.set(jog=speed * 128 / RATE / 1.8)
        pieces.append(rig.run(128 / RATE)[0])
    heard = np.concatenate(pieces)
    assert np.abs(heard[: RATE // 100]).max() > 0.05
    assert frequency(heard[4800:] - 0.1) == pytest.approx(1000 * abs(speed), rel=1e-3)
    rig.run(0.2)
    assert rig["position"] == pytest.approx(held + speed * 0.4, abs=1e-4)
    rig.set(scratch=0)
    assert frequency(rig.heard(0.2)[0] - 0.1) == pytest.approx(1000, rel=1e-3)


def test_a_backspin_goes_on_after_the_hand_lets_go(rig):
    rig.add(TRACK)
    rig.set(position=6, play=1, scratch=1)
    for step in range(100):
        rig.set(jog=-0.01, scratch=step < 20)
        rig.run(0.005)
    rig.run(0.1)
    assert 4.2 < rig["position"] < 4.3
    position = rig["position"]
    assert plays_from(rig.heard(0.1), TRACK, position)
