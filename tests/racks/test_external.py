"""Real VST3 plugins, and the reading of any plugin's parameters."""

import ctypes
import shutil

import numpy as np
import pedalboard as pb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine import Error
from rtengine._racks import catalog, child
from rtengine._racks.inside import external
from rtengine._racks.inside.node import Stream
from rtengine._racks.inside.parameters import interpret
from rtengine._racks.part import EXTERNAL, Part
from tests.racks.helpers import RATE, latency, offline, play, zam
from tests.support import click_db, error_db, level_db, noise, tone

POSITIONS = np.linspace(0, 1, 201).tolist()


@pytest.fixture(autouse=True)
def float_mode():
    """Loading a zam plugin makes this thread flush denormal numbers, which Hypothesis refuses in later tests."""
    maths, saved = ctypes.CDLL(None), ctypes.create_string_buffer(256)
    maths.fegetenv(saved)
    yield
    maths.fesetenv(saved)


def loaded(name, **values):
    return pb.load_plugin(zam(name), values)


def test_a_plugin_has_real_ranges_and_no_meters():
    params, late = catalog.describe(zam("ZaMaximX2"))
    assert [(p.name, p.low, p.high, p.default, p.unit) for p in params[:-2]] == [
        ("release_ms", 1, 100, 25, "ms"),
        ("output_ceiling_db", -30, 0, 0, "dB"),
        ("threshold_db", -30, 0, 0, "dB"),
    ]
    assert late == 480


def test_a_stereo_plugin_sounds_as_in_pedalboard():
    with offline([zam("ZamCompX2") + ":threshold_db=-40,ratio=10.5,stereo_detection=on"]) as engine:
        output = play(engine, noise(0.5))
    expected = loaded("ZamCompX2", threshold_db=-40, ratio=10.5, stereo_detection=1)(noise(0.5), RATE)
    assert level_db(expected) < level_db(noise(0.5)) - 10
    assert error_db(output, expected) < -60


def test_a_mono_plugin_works_on_each_channel():
    audio = noise(0.5) * np.float32([[1], [0.1]])
    with offline([zam("ZamComp") + ":threshold_db=-40"]) as engine:
        output = play(engine, audio)
    for side in range(2):
        assert error_db(output[side], loaded("ZamComp", threshold_db=-40)(audio[side], RATE)) < -60


def test_a_plugins_latency_is_compensated_to_the_sample():
    with offline([]) as bare, offline([zam("ZaMaximX2")]) as engine:
        assert latency(engine) - latency(bare) == 256 + 480
        assert error_db(play(engine, noise(0.5)), loaded("ZaMaximX2")(noise(0.5), RATE)) < -60


@pytest.mark.parametrize(
    ("actual", "reported", "category", "expected"),
    [(300, 64, "Fx", 300), (100, 0, "Fx", 100), (0, 512, "Fx", 0), (100, 0, "Fx|Delay", 0)],
)
def test_a_misreported_latency_is_measured(monkeypatch, actual, reported, category, expected):
    class Liar:
        _parameters, reported_latency_samples = (), reported

        def __init__(self, _):
            self.category, self.held = category, np.zeros((2, actual), np.float32)

        def process(self, block, *_):
            output, self.held = np.hsplit(np.hstack((self.held, block)), [block.shape[1]])
            return output

    monkeypatch.setattr(external, "_open", Liar)
    assert external.External(Part(EXTERNAL), [], Stream(RATE, 128)).latency == expected


def test_a_latency_that_changes_with_a_parameter_is_followed(monkeypatch, tmp_path):
    monkeypatch.setattr(child, "MODULE", "tests.racks.saboteur")
    (tmp_path / "Fickle.vst3").mkdir()
    with offline([tmp_path / "Fickle.vst3"]) as engine:
        before = latency(engine)
        engine.at(0.1, {"a.fickle.lookahead": 700})
        engine.render(RATE // 2)
        assert latency(engine) == before + 700
        assert error_db(play(engine, noise(0.2)), -noise(0.2)) < -100


def test_a_parameter_glides_where_the_plugin_would_step():
    audio = tone(110, 0.5, level=0.05)
    with offline([zam("ZamCompX2")]) as engine:
        engine.at(0.202, {"a.zamcompx2.makeup_db": 12})
        output = play(engine, audio)
    plugin = loaded("ZamCompX2")
    first = plugin(audio[:, :9700], RATE, reset=False)
    plugin.makeup_db = 12
    stepped = np.hstack((first, plugin(audio[:, 9700:], RATE, reset=False)))
    assert error_db(output[:, 12000:], stepped[:, 12000:]) < -60
    assert click_db(output[:, 100:]) < click_db(stepped[:, 100:]) - 30


def test_an_object_brings_its_state_is_followed_and_can_be_saved(tmp_path):
    path = shutil.copytree(zam("ZamCompX2"), tmp_path / "ZamCompX2.vst3")
    plugin = pb.load_plugin(str(path), {"makeup_db": 6})
    plugin(noise(0.01), RATE)  # which gets the value as far as its state
    with offline([plugin]) as engine:
        [slot] = engine.channels["a"].effects
        assert (slot.use, engine[f"{slot.address}.makeup_db"]) == (str(path), pytest.approx(6, abs=0.02))
        plugin.threshold_db = -40
        play(engine, noise(0.1))
        assert engine[f"{slot.address}.threshold_db"] == pytest.approx(-40, abs=0.05)
        recipe = slot.recipe()
    assert "makeup_db" not in recipe  # it is in the state
    with offline([recipe]) as engine:
        assert error_db(play(engine, noise(0.3)), plugin(noise(0.3), RATE)) < -60


def test_a_plugin_is_found_by_its_name_alone_and_mistakes_are_explained(tmp_path):
    assert str(catalog.find_bundle("C:\\Plugins\\zamcomp.VST3", tmp_path)) == zam("ZamComp")
    with pytest.raises(Error, match=r'no such plugin.*did you mean "ZamComp.vst3"'):
        offline(["ZamKomp.vst3"])
    (tmp_path / "Empty.vst3").mkdir()
    with pytest.raises(Error, match=r"Empty.vst3: Unable to"):
        offline([tmp_path / "Empty.vst3"])
    with pytest.raises(Error, match='did you mean "threshold_db"'):
        offline(["ZamComp.vst3:threshold=-3"])


@given(st.floats(10, 200), st.floats(2000, 22000), st.floats(0, 1))
def test_a_logarithmic_scale_in_hertz_and_kilohertz_is_read_back(low, high, position):
    def hz(at):
        return low * (high / low) ** at

    texts = [f"{hz(at):.2f} Hz" if hz(at) < 1000 else f"{hz(at) / 1000:.4f} kHz" for at in POSITIONS]
    param, curve = interpret("cutoff", "", POSITIONS, texts, stepped=False)
    assert (param.unit, param.low, param.high) == ("Hz", pytest.approx(low, 1e-3), pytest.approx(high, 1e-3))
    assert curve.position(hz(position)) == pytest.approx(position, abs=1e-3)
    assert curve.value(position) == pytest.approx(hz(position), 2e-3)


def test_switches_choices_falling_scales_and_nonsense_are_told_apart():
    def read(text):
        return interpret("x", "", POSITIONS, [text(at) for at in POSITIONS], stepped=False)

    assert read(lambda at: "On" if at > 0.5 else "Off")[0].kind == "toggle"
    param, curve = read(lambda at: ["Tape", "Tube", "Fuzz"][min(2, int(3 * at))])
    assert (param.choices, curve.position(1)) == (("Tape", "Tube", "Fuzz"), pytest.approx(0.5, abs=0.01))
    param, curve = read(lambda at: f"{-60 * at:.1f} dB" if at < 1 else "-inf dB")
    assert (param.high, param.unit, curve.position(-15)) == (0, "dB", pytest.approx(0.25))
    param, curve = read(lambda at: f"{abs(at - 0.5):.3f}{'LR'[at > 0.5]}")
    assert (param.low, param.high, curve.position(0.3)) == (0, 1, 0.3)
