"""pedalboard objects, the catalogue, and what a session keeps."""

import numpy as np
import pedalboard as pb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine import Error
from rtengine._racks import catalog
from rtengine._racks.part import EXTERNAL, Part, builtin_part, decode, encode
from tests.racks.helpers import RATE, notices, offline, play
from tests.support import error_db, noise

FORMAT_1 = (
    "1:eJyrVsrOzEtRslJQ8s2sUNJRUCpILMkAccHsnNL0zLz4vMTcVJhQcUZiAYgTHQvkpCSWJMLVJhaVFIMkquEmuidm"
    "5lHFyNhaHQWEsa4VJalFeYk5yEaHAI3QKysuMSbFjhQjt8qkQFtbNLtiawFqo08k"
)


def test_an_attribute_and_its_control_follow_each_other():
    gain, ladder, inner = pb.Gain(0), pb.LadderFilter(), pb.Gain(0)
    with offline(pb.Pedalboard([gain, pb.Mix([inner]), ladder])) as engine:
        engine["a.ladderfilter.bypass"] = 1
        changes = {4800: lambda: setattr(gain, "gain_db", -20), 14400: lambda: setattr(inner, "gain_db", -20)}
        output = play(engine, noise(0.5), changes)
        assert error_db(output[:, 9000:14000], 0.1 * noise(0.5)[:, 9000:14000]) < -100
        assert error_db(output[:, 19000:], 0.01 * noise(0.5)[:, 19000:]) < -100
        engine["a.ladderfilter.mode"] = "HPF24"
        gain.gain_db = 500
        engine.render(1)
        assert ladder.mode == pb.LadderFilter.HPF24
        assert engine["a.gain.gain_db"] == -20 and "500.0 is out of range" in notices(engine)[0]
        engine.channels["a"].effects.remove(ladder)
        assert "a.ladderfilter.mode" not in engine


def test_a_mix_and_an_impulse_response_come_back_from_their_recipes():
    board = [pb.Mix([pb.Gain(-3), pb.Chain([pb.Delay(0.01), pb.Invert()])]), pb.Convolution(noise(0.01), 0.5, 32000)]
    with offline(board) as engine:
        recipes = [slot.recipe() for slot in engine.channels["a"].effects]
    assert all(isinstance(value, str | float) for recipe in recipes for value in recipe.values())
    with offline(recipes) as engine:
        assert error_db(play(engine, noise(0.2)), pb.Pedalboard(board)(noise(0.2), RATE)) < -100


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("pedalboard.Reverbe", 'did you mean "pedalboard.Reverb"'),
        ("pedalboard.Reverb:roomsize=1", 'did you mean "room_size"'),
        ("pedalboard.Reverb:room_size=2", "out of range; use 0 to 1"),
        ("pedalboard.Mix", "holds other effects"),
        (pb.Reverb, "is no effect"),
        (pb.Gain(200), "gain_db: 200.0 is out of range"),
        ({"use": pb.Pedalboard([pb.Gain(), pb.Gain()]), "id": "x"}, "one by one"),
        ({"use": "pedalboard.Gain", "plugin_state": FORMAT_1}, "belongs to another effect"),
        ({"use": "pedalboard.Mix", "plugin_state": FORMAT_1[:-9]}, "damaged"),
        ({"use": "pedalboard.Mix", "plugin_state": "2:"}, "upgrade rtengine"),
    ],
)
def test_a_mistake_is_explained(written, message):
    with pytest.raises(Error, match=message):
        offline([written])


def test_a_state_in_the_first_format_opens():
    plugin = Part(EXTERNAL, path="Tape.vst3", data=b"warm")
    assert decode(FORMAT_1) == Part("Mix", (builtin_part("Gain"), plugin))


@given(st.binary(), st.text(), st.text())
def test_any_state_survives_saving(data, path, name):
    part = Part("Mix", (Part("Chain", (Part(EXTERNAL, path=path, plugin_name=name, data=data),)),))
    assert decode(encode(part)) == part


@given(st.integers(2, len(FORMAT_1) - 5), st.characters())
def test_a_damaged_state_is_an_error_or_the_same(place, character):
    try:
        part = decode(FORMAT_1[:place] + character + FORMAT_1[place + 1 :])
    except Error:
        return
    assert part == decode(FORMAT_1)


def test_the_catalogue_lists_effects_and_finds_plugins(tmp_path, monkeypatch):
    names = [param.name for param in catalog.pedalboard_effects()["pedalboard.Delay"]]
    assert names == ["delay_seconds", "feedback", "mix", "bypass"]
    assert catalog.describe("pedalboard.BrickwallLimiter", 96000)[1] == np.round(0.005 * 96000)
    (tmp_path / "Maker/Tape.vst3/Contents/x86_64-win/Tape.vst3").mkdir(parents=True)
    monkeypatch.setenv("VST3_PATH", str(tmp_path))
    assert [path for path in catalog.installed_plugins() if tmp_path in path.parents] == [tmp_path / "Maker/Tape.vst3"]


def test_plugins_are_found_through_linked_folders_even_in_a_circle(tmp_path, monkeypatch):
    (tmp_path / "elsewhere/Tape.vst3").mkdir(parents=True)
    (root := tmp_path / "vst3").mkdir()
    (root / "Maker").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere/back").symlink_to(root)
    monkeypatch.setenv("VST3_PATH", str(root))
    assert [path for path in catalog.installed_plugins() if tmp_path in path.parents] == [root / "Maker/Tape.vst3"]
