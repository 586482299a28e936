"""Sync, measured on the sound: one deck ticks on the left, the other on the right."""

import numpy as np
import pytest

from tests.deck.rig import RATE, late, tick_times, ticks


def add(rig, bpm, channel, seconds=60, first=0.1, effects=(), beats=None):
    beats = np.arange(first, seconds, 60 / bpm) if beats is None else beats
    rig.add(ticks(beats, seconds, channel, rig.rate), bpm, effects, beats)


def gaps_ms(rig, seconds):
    """From each tick on the left to the nearest on the right."""
    left, right = (tick_times(samples, rig.rate) for samples in rig.heard(seconds))
    assert len(left) > seconds and len(right) > seconds
    return np.array([1000 * min(right - time, key=abs) for time in left[1:-1]])


def locked(rig, seconds=4, ms=0.6):
    return np.abs(gaps_ms(rig, seconds)).max() < ms


@pytest.fixture
def pair(rig):
    add(rig, 124, 0)
    add(rig, 129.37, 1, first=0.31, effects=[late(2048)])
    rig.engine.update({"a.play": 1, "b.sync": 1, "b.play": 1})
    return rig


def test_two_decks_do_not_drift_in_ten_minutes(make_rig):
    rig = make_rig(rate=8000)
    add(rig, 124, 0, 640)
    add(rig, 129.37, 1, 640, first=0.31)
    rig.engine.update({"a.rate": 1.013, "a.play": 1, "b.sync": 1, "b.play": 1})
    assert all(locked(rig, 60) for _ in range(10))
    assert rig["b.bpm"] == pytest.approx(124 * 1.013) == rig.engine["master.bpm"]


@pytest.mark.parametrize("deck", ["a", "b"])
@pytest.mark.parametrize(
    "changes",
    [
        [{"position": 20.13}],
        [{"beatjump": 16}, {"beatjump": -0.5}],
        [{"loop": 1}, {"loop_halve": 1}, {"loop": 0}],
        [{"hotcue.1": 1}, {"hotcue.1": 1}],
        [{"rate": 1.1}, {"rate": 0.8}],
    ],
    ids=str,
)
def test_the_beat_holds_through_changes_on_either_deck(pair, deck, changes):
    pair.run(1.23)
    for change in changes:
        pair.set(deck, **change)
        pair.run(0.31)
        assert locked(pair)


def test_a_short_loop_on_the_leader_does_not_move_the_follower(pair):
    pair.set(sync=1)
    pair.run(1)
    before = pair["b.position"]
    for change in ({"loop_beats": 0.75, "loop": 1}, {"loop_halve": 1}, {"loop": 0}, {"position": 30.2}):
        pair.set(**change)
        pair.run(0.9)
    assert pair["b.position"] == pytest.approx(before + 3.6 * 124 / 129.37, abs=1e-3)
    assert locked(pair)


def test_a_leader_in_sync_can_jump_and_change_tempo_at_once(pair):
    pair.set(sync=1)
    pair.run(1)
    pair.set(rate=1.05, position=20.2)
    pair.run(0.3)
    assert locked(pair)
    assert pair["b.bpm"] == pytest.approx(124 * 1.05)


@pytest.mark.parametrize("seed", range(3))
def test_four_decks_end_on_one_beat_whatever_is_done_to_them(rig, seed):
    for number, bpm in enumerate((124, 129.37, 120.5, 133)):
        add(rig, bpm, int(number > 0), 90, first=0.1 * number, effects=[late(700 * number + 1)])
        rig.set("abcd"[number], position=30, sync=1, play=1, volume=0)
    random = np.random.default_rng(seed)
    ranges = {"position": (20, 50), "rate": (0.92, 1.08), "beatjump": (-4, 4), "loop_beats": (0.1, 4)}
    switches = ["play", "leader", "loop", "loop_roll", "hotcue.1", "cue", "scratch", "reverse", "slip", "quantize"]
    for _ in range(150):
        name = random.choice([*ranges, *switches])
        value = random.uniform(*ranges[name]) if name in ranges else random.integers(2)
        rig.set(random.choice(list("abcd")), **{name: value})
        rig.run(random.uniform(0, 0.1))
    for deck in "abcd":
        rig.set(deck, cue=0, scratch=0, reverse=0, loop=0, play=1)
    for deck in "bcd":
        rig.engine.update({f"{other}.volume": other in ("a", deck) for other in "abcd"})
        rig.run(0.6)
        assert locked(rig)


def test_the_lead_passes_on_without_a_change_of_tempo(pair):
    pair.run(1)
    assert (pair["a.leader"], pair["b.leader"]) == (1, 0)
    pair.set(play=0)
    pair.run(0.77)
    assert (pair["b.leader"], pair["b.bpm"]) == pytest.approx((1, 124))
    pair.set("b", bpm=130)
    pair.set(sync=1, play=1)
    pair.run(0.3)
    assert locked(pair)
    pair.set(leader=1)
    pair.run(0.1)
    assert (pair["a.leader"], pair["a.bpm"]) == pytest.approx((1, 130))
    pair.set(rate=1)
    pair.run(0.3)
    assert locked(pair)
    assert pair["b.bpm"] == pytest.approx(124)


def test_sync_on_the_first_deck_to_play_follows_the_other(rig):
    add(rig, 124, 0)
    add(rig, 130, 1)
    rig.set(play=1)
    rig.run(0.3)
    rig.set("b", play=1)
    rig.run(0.3)
    rig.set(sync=1)
    assert locked(rig)
    assert (rig["a.bpm"], rig["b.rate"]) == pytest.approx((130, 1))


def test_scratching_the_leader_leaves_the_follower_alone(pair):
    pair.run(1)
    before = pair["b.position"]
    pair.set(scratch=1, jog=-0.3)
    pair.run(0.5)
    pair.set(scratch=0)
    pair.run(0.5)
    assert pair["b.position"] == pytest.approx(before + 124 / 129.37, abs=1e-3)


def test_a_follower_keeps_a_nudge(pair):
    pair.run(1)
    pair.set("b", jog=0.05)
    pair.run(1)
    assert gaps_ms(pair, 4) == pytest.approx(-9, abs=0.3)


def test_half_tempo_is_matched_beat_for_every_other_beat(rig):
    add(rig, 87, 0)
    add(rig, 170, 1)
    rig.engine.update({"a.play": 1, "b.sync": 1, "b.play": 1})
    assert locked(rig, 8)
    assert rig["b.bpm"] == pytest.approx(174)


def test_a_follower_stays_with_a_drummer_whose_tempo_wanders(rig):
    add(rig, 120, 0, beats=np.cumsum(0.5 + 0.02 * np.sin(np.arange(100) / 5)))
    add(rig, 125, 1)
    rig.engine.update({"a.play": 1, "b.sync": 1, "b.play": 1})
    assert locked(rig, 40, ms=2)


def test_keylock_keeps_the_beat(pair):
    pair.set("b", keylock=1)
    pair.run(0.3)
    assert locked(pair, 20, ms=1)


def test_an_outside_clock_leads_until_it_is_dropped(pair):
    sync = pair.engine._console.sync
    sync.follow_external(120, 0.0, 0)
    pair.set(sync=1)
    for samples in pair.heard(4):
        assert tick_times(samples)[1:] == pytest.approx(np.round(tick_times(samples)[1:] * 2) / 2, abs=5e-4)
    sync.drop_external()
    pair.run(1)
    bpm, beat, frame = sync.leader_beat()
    assert (bpm, (beat - 2 * frame / RATE + 0.5) % 1) == pytest.approx((120, 0.5), abs=1e-3)
