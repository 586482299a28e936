"""`Engine` as a script calls it. A mistake is an Error, and changes nothing."""

import os

import pytest

import rtengine
from tests.support import noise, offline, tone, write_wav


def test_a_transfer_waits_for_tracks_that_have_only_just_been_loaded(tmp_path):
    with rtengine.Engine("null") as engine:
        for name, hiss in (("a", 0.1), ("b", 0.01)):
            track = write_wav(tmp_path / f"{name}.wav", tone(440, 6) + noise(6, level=hiss))
            engine.add_deck(name, track, ["envelope_eq"])
        engine.transfer("a.envelope_eq", "b")
        assert engine["a.envelope_eq.noise"] + engine["a.envelope_eq.noise_6"] < -6


def test_a_device_is_chosen_by_name():
    with pytest.raises(rtengine.Error, match="rtengine devices"):
        rtengine.Engine(3)


@pytest.mark.parametrize("seconds", ["4", None, -1, float("nan")])
def test_a_time_is_a_number_from_zero_up(seconds):
    with offline() as engine, pytest.raises(rtengine.Error, match="is no time"):
        engine.at(seconds, {"master.gain": -6})


def test_a_missing_sound_is_refused_before_anything_is_set_or_scheduled():
    values = {"a.drums.kick_sample": "808", "a.drums.snare_sample": "gone.wav"}
    with offline() as engine:
        engine.add_deck("a", effects=["drums"])
        for change in (engine.update, lambda values: engine.at(0, values)):
            with pytest.raises(rtengine.Error, match=r"a.drums.snare_sample: .*crack.*gone.wav"):
                change(values)
        engine.render(4800)
        assert engine["a.drums.kick_sample"] == ""


@pytest.mark.parametrize(
    ("method", "argument"),
    [
        ("add_deck", "a"),
        ("add_input", "a"),
        ("record", "set.wav"),
        ("open", "set.toml"),
        ("serve_osc", 0),
        ("serve_page", 0),
    ],
)
def test_a_closed_engine_starts_nothing(method, argument, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    engine = offline()
    engine.close()
    with pytest.raises(rtengine.Error, match="closed"):
        getattr(engine, method)(argument)
    assert not os.listdir(tmp_path)
