import numpy as np
import pytest

import rtengine
from tests.effects import ECHO, FRAGILE, GAIN, LATE, SUBTRACT
from tests.support import click_db, error_db, heard, level_db, noise, offline, tone, write_wav


@pytest.fixture
def engine():
    with offline() as engine:
        yield engine


@pytest.fixture
def track(tmp_path):
    return write_wav(tmp_path / "noise.wav", noise(2))


def test_decks_stay_aligned_whatever_their_racks_delay(engine, track):
    engine.add_deck("a", track, [LATE, GAIN, LATE])
    engine.add_deck("b", track)
    engine.send.effects.append(LATE)
    engine.master.effects.append(LATE)
    engine.update({"a.play": 1, "b.play": 1, "b.send": 1, "a.volume": 0.5, "b.volume": 0.5})
    assert error_db(heard(engine, 48000), 1.5 * noise(2)[:, :48000]) < -100


def test_a_live_input_pays_only_for_its_own_effects(engine, track):
    engine.add_input("mic")
    plain = engine.stats().latency_samples["mic"]
    engine.add_input("turntable", effects=[LATE])
    engine.add_deck("a", track, [LATE, LATE])
    latencies = engine.stats().latency_samples
    assert (latencies["mic"], latencies["turntable"]) == (plain, plain + 700)
    engine["turntable.volume"] = 0
    assert np.array_equal(heard(engine, 4800, "mic", noise(0.1)), noise(0.1))


EDITS = {
    "add": lambda rack: rack.append({"use": GAIN, "level": -12}),
    "add latency": lambda rack: rack.insert(0, LATE),
    "remove": lambda rack: rack.remove("gain"),
    "remove latency": lambda rack: rack.remove("late"),
    "reverse": lambda rack: rack.reverse(),
    "clear": lambda rack: rack.clear(),
    "replace": lambda rack: rack.__setitem__(0, "envelope_eq:tonal=-6"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("where", ["deck", "input", "master"])
def test_a_rack_is_edited_while_it_plays_with_no_click_or_gap(engine, tmp_path, where, edit):
    audio = tone(211, 1)
    if where == "deck":
        bus = engine.add_deck("a", write_wav(tmp_path / "tone.wav", audio))
        engine["a.play"] = 1
    else:
        bus = engine.add_input("a")
    rack = engine.master.effects if where == "master" else bus.effects
    rack.extend([{"use": GAIN, "level": -6}, LATE])
    before = engine.render(10007, audio[:, :10007])
    EDITS[edit](rack)
    out = np.concatenate([before, engine.render(20000, audio[:, 10007:30007])], axis=1)[:, 4000:]
    assert click_db(out) < -60
    assert min(level_db(piece) for piece in np.array_split(out, 26, axis=1)) > -40


def test_a_failed_edit_changes_nothing(engine):
    rack = engine.add_input("a", effects=[GAIN]).effects
    with pytest.raises(rtengine.Error, match='no effect "drum"; did you mean "drums"'):
        rack.extend([LATE, "drum"])
    with pytest.raises(rtengine.Error, match="is no channel"):
        rack.append("smart_mix:sidechain=z")
    assert [slot.id for slot in rack] == ["gain"]
    assert np.array_equal(heard(engine, 4800, inputs=noise(0.1)), noise(0.1))


def test_a_second_copy_of_an_effect_gets_its_own_address(engine):
    engine.add_input("a", effects=[GAIN, GAIN, {"use": GAIN, "id": "Last"}])
    assert {"a.gain.level", "a.gain_2.level", "a.last.bypass", "a.last.mix"} <= set(engine.addresses())


def test_bypass_and_mix_use_the_dry_signal_at_the_effects_latency(engine):
    engine.add_input("a", effects=[LATE])
    engine["a.late.mix"] = 0.3
    engine.at(0.1, {"a.late.bypass": 1})
    assert error_db(heard(engine, 9600, inputs=noise(0.2)), noise(0.2)) < -120


def test_a_tail_rings_on_after_bypass(engine):
    engine.add_input("a", effects=[ECHO])
    engine.at(0.05, {"a.echo.bypass": 1})
    burst = np.pad(noise(0.02), ((0, 0), (0, 23040)))
    out = heard(engine, 24000, inputs=burst)
    assert error_db(out[:, 14400:15360], noise(0.02) / 4) < -100


def test_an_echo_on_the_send_outlasts_the_fader(engine):
    engine.add_input("a")
    engine.send.effects.append(ECHO)
    engine["a.send"] = 1
    engine.at(0.05, {"a.volume": 0})
    out = heard(engine, 24000, inputs=noise(0.5))
    assert error_db(out[:, 9600:10560], noise(0.5)[:, :960] / 2) < -100


@pytest.mark.parametrize("fault", ["nan", "blast", "raise"])
def test_an_effect_that_breaks_gives_way_to_the_dry_signal_and_is_named(engine, fault):
    engine.add_input("a", effects=[FRAGILE])
    engine.at(0.1, {"a.fragile.fault": fault})
    assert error_db(heard(engine, 48000, inputs=noise(1)), noise(1)) < -100
    texts = [notice.text for notice in engine._console.host.notices]
    assert "a.fragile" in texts[0]
    assert "stays bypassed" in texts[-1]


@pytest.mark.parametrize("own", [[SUBTRACT], [LATE, SUBTRACT], [SUBTRACT, LATE], [LATE, SUBTRACT, LATE]])
@pytest.mark.parametrize("other", [[], [LATE]])
def test_a_side_chain_is_time_aligned_and_taken_after_the_fader(engine, track, own, other):
    engine.add_deck("a", track, own)
    engine.add_deck("b", track, other)
    engine.update({"a.play": 1, "b.play": 1, "b.volume": 0.4})
    assert error_db(heard(engine, 24000)[:, 2000:], noise(2)[:, 2000:24000]) < -100  # (a - 0.4 b) + 0.4 b


def test_two_decks_may_name_each_other(engine, track):
    engine.add_deck("a", track, [SUBTRACT, LATE])
    engine.add_deck("b", track, [LATE, SUBTRACT])
    engine.update({"a.play": 1, "b.play": 1, "a.subtract.sidechain": "b", "b.subtract.sidechain": "a"})
    assert level_db(heard(engine, 24000)[:, 2000:]) < -120


def test_a_channel_is_removed_with_a_clear_error_while_it_is_a_side_chain(engine):
    engine.add_input("b")
    engine.add_input("a", effects=[{"use": SUBTRACT, "sidechain": "b"}])
    with pytest.raises(rtengine.Error, match=r"a\.subtract"):
        engine.remove("b")
    engine.remove("a")
    assert list(engine.channels) == ["b"]
    assert "a.volume" not in engine
