import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtengine
from rtengine._engine.specs import parse_spec
from rtengine.plugin import Param
from tests.support import heard, noise, offline, write_wav

LEVEL = Param("level", -60, 12, unit="dB")


@pytest.mark.parametrize(
    ("written", "value"), [("-6 dB", -6), ("−6dB", -6), (" +3 ", 3), ("off", -60), (-math.inf, -60), (-90, -60)]
)
def test_a_level_is_read_as_people_write_it(written, value):
    assert LEVEL.parse(written) == value


@pytest.mark.parametrize("written", ["6 Hz", "-6,5", "loud", math.nan, 13, None, [1]])
def test_a_wrong_value_names_the_range(written):
    with pytest.raises(rtengine.Error, match="-60 to 12 dB"):
        LEVEL.parse(written)


@given(st.one_of(st.text(), st.floats(), st.integers(), st.booleans()))
def test_any_value_is_in_range_or_refused(written):
    try:
        value = LEVEL.parse(written)
    except rtengine.Error as error:
        assert "dB" in str(error)
    else:
        assert -60 <= value <= 12


@given(st.floats(0, 1), st.sampled_from([LEVEL, Param("hz", 20, 20000, 100, log=True), Param("plain")]))
def test_a_knobs_position_and_its_value_are_inverses(position, param):
    assert param.to_position(param.from_position(position)) == pytest.approx(position, abs=1e-9)


@given(st.dictionaries(st.from_regex(r"k[a-z_0-9]{0,6}", fullmatch=True), st.floats(allow_nan=False), min_size=1))
def test_a_spec_keeps_its_settings(values):
    spec = parse_spec("name:" + ",".join(f"{key}={value}" for key, value in values.items()))
    assert (spec.use, {key: float(value) for key, value in spec.values.items()}) == ("name", values)


def test_a_spec_may_hold_windows_paths_and_commas():
    spec = parse_spec(r"C:\Plugins\Tape.vst3:sound=D:\Kick, hard.wav,drive=2")
    assert (spec.use, spec.values) == (r"C:\Plugins\Tape.vst3", {"sound": r"D:\Kick, hard.wav", "drive": "2"})


def test_a_misspelt_address_gets_a_suggestion_and_a_failed_update_changes_nothing():
    with offline() as engine:
        engine.add_input("a")
        with pytest.raises(KeyError, match=r'did you mean "a\.volume"'):
            engine.update({"a.trim": -3, "a.volum": 0})
        with pytest.raises(rtengine.Error, match="only be read"):
            engine["a.level"] = 0
        assert engine["A.Trim"] == 0


@pytest.mark.parametrize("settings", [{"samplerate": 22050}, {"blocksize": 16}, {"blocksize": 100.5}])
def test_an_unsupported_format_names_the_limits(settings):
    with pytest.raises(rtengine.Error, match=r"from \d+ to \d+"):
        rtengine.Engine("null", **settings)


def test_a_timed_change_lands_on_its_sample(tmp_path):
    with offline(blocksize=4096) as engine:
        engine.add_deck("a", write_wav(tmp_path / "a.wav", noise(1)))
        engine.at(12345 / 48000, {"a.play": 1})
        out = heard(engine, 24000)
    assert np.array_equal(out[:, 12345:], noise(1)[:, : 24000 - 12345])
    assert not out[:, :12200].any()


def test_a_script_needs_no_main_guard_and_never_imports_the_compiler(tmp_path):
    write_wav(tmp_path / "one.wav", noise(20))
    (tmp_path / "script.py").write_text(
        """
import sys, time
import pedalboard, rtengine
print("started")
with rtengine.Engine(device="null", samplerate=48000, blocksize=128) as engine:
    deck = engine.add_deck("a", "one.wav", effects=["drums", pedalboard.Reverb()])
    engine["a.play"] = 1
    deck.effects.append("envelope_eq:noise=-6")
    engine["a.drums.kick"] = -60
    while engine["a.position"] < 0.2:
        time.sleep(0.01)
    print(engine.stats().blocks > 0, "numba" in sys.modules)
"""
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.split() == ["started", "True", "False"], result.stderr


@pytest.mark.parametrize("keywords", [{"centre": 1}, {"centre": -2}, {"high": float("inf")}])
def test_a_range_that_no_knob_could_span_is_refused(keywords):
    with pytest.raises(rtengine.Error, match="finite range, with any centre inside"):
        Param("knob", **keywords)
