import tomllib

import pytest

from rtengine._folders import data_folder
from tests.support import tone, write_wav

FORMAT_1 = """
format = 1

[[effects]]
use = "envelope_eq"
id = "air"
noise = -6.0
bypass = 1.0

[[effects]]
use = "smart_mix"
sidechain = "a"
"""


def write_preset(name, text, encoding="utf-8"):
    (data_folder() / "presets").mkdir(exist_ok=True)
    (data_folder() / "presets" / f"{name}.toml").write_text(text, encoding)


def test_a_rack_comes_back_on_another_channel(booth):
    booth.engine.channels["b"].effects = ["smart_mix:depth=0.25,sidechain=a", "envelope_eq:noise_3=-9,mix=0.5"]
    booth.do("save_preset", channel="b", name="Late set")
    assert booth.get("/api/presets") == ["Late set"]
    assert tomllib.loads((data_folder() / "presets" / "Late set.toml").read_text())["format"] == 1
    booth.do("load_preset", channel="a", name="late SET")
    assert booth.rack("a") == ["smart_mix", "envelope_eq"]
    addresses = ("smart_mix.depth", "smart_mix.sidechain", "envelope_eq.noise_3", "envelope_eq.mix")
    assert [booth.engine[f"a.{address}"] for address in addresses] == [0.25, "", -9, 0.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens(booth, encoding):
    write_preset("old", FORMAT_1, encoding)
    for _ in range(2):
        booth.do("load_preset", channel="b", name="old")
    assert [booth.engine[f"b.{key}"] for key in ("air.noise", "air.bypass", "smart_mix.sidechain")] == [-6, 1, "a"]


def test_a_preset_is_neither_replaced_unasked_nor_written_elsewhere(booth):
    write_preset("mine", FORMAT_1)
    assert "exists" in booth.refusal("save_preset", channel="a", name="MINE")
    for name in ("../mine", "a/b", "", ".hidden", "nul", "x" * 61):
        assert "cannot name a preset" in booth.refusal("save_preset", channel="a", name=name)
    assert "no preset" in booth.refusal("load_preset", channel="a", name="../presets/mine")
    booth.do("save_preset", channel="a", name="MINE", replace=True)
    assert tomllib.loads((data_folder() / "presets" / "mine.toml").read_text()) == {"format": 1, "effects": []}


def test_a_bad_preset_names_its_fault_and_leaves_the_rack(booth, tmp_path):
    booth.engine.channels["a"].effects.append("envelope_eq")
    outside = write_wav(tmp_path / "outside.wav", tone(60, 0.1)).as_posix()
    for text, fault in {
        "format = 2\nfuture = 1": "upgrade rtengine",
        "effects = 3": "must be a list",
        "effects = [": "not valid TOML",
        'effects = ["smart_mix", "drum"]': 'did you mean "drums"',
        'effects = ["smart_mix:depth=9"]': "out of range",
        'effects = ["/tmp/code.py"]': "loads no paths",
        f'effects = ["drums:kick_sample={outside}"]': "outside the music folders",
    }.items():
        write_preset("bad", text)
        assert fault in booth.refusal("load_preset", channel="a", name="bad")
        assert booth.rack("a") == ["envelope_eq"]
