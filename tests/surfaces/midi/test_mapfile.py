import codecs
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine import Error
from rtengine._surfaces.midi.connections import Connection, Connections, device_of, output_for
from rtengine._surfaces.midi.mapfile import _KEYS, read_binding, read_map
from rtengine._surfaces.midi.messages import Source
from tests.surfaces.midi.desk import map_text

CLEAN = """format = 1
# Café
[[bind]]
channel = 1
cc = 19
lsb = 51
to = "a.volume"
takeover = "jump"

[[bind]]
channel = 2
cc = 33
relative = "twos_complement"
to = "a.jog"
feedback = true
"""


def bindings_of(path, raw):
    path.write_bytes(raw)
    return [replace(binding, where="") for binding in read_map(path).bindings]


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("bind", "Bind").replace("cc", "CC").replace("a.volume", " A.Volume").encode(),
        CLEAN.replace("19", '"19"').replace("51", "0x33").replace("33\nrel", "33.0\nrel").encode(),
        CLEAN.replace("true", "1").replace("jump", "ＪＵＭＰ").replace("twos_complement", "Two's complement").encode(),
    ],
)
def test_a_map_reads_the_same_however_it_was_saved(tmp_path, raw):
    first, second = bindings_of(tmp_path / "map.toml", raw)
    assert (first.source, first.lsb, first.to, first.takeover) == (Source("cc", 1, 19), 51, "a.volume", "jump")
    assert (second.source, second.relative, second.feedback) == (Source("cc", 2, 33), "twos_complement", True)


@pytest.mark.parametrize(
    ("binding", "words"),
    [
        ('chanel = 1, cc = 1, to = "a.volume"', 'did you mean "channel"?'),
        ('channel = 0, cc = 1, to = "a.volume"', "from 1 to 16"),
        ('cc = 128, to = "a.volume"', "from 0 to 127"),
        ('cc = true, to = "a.volume"', "from 0 to 127"),
        ('cc = 1, note = 1, to = "a.volume"', "both cc and note"),
        ('to = "a.volume"', "give one of cc"),
        ("cc = 1", 'such as to = "a.volume"'),
        ('note = 1, lsb = 33, to = "a.volume"', "lsb goes only with cc"),
        ('cc = 1, relative = "offset", to = "a.jog"', 'did you mean "offset64"?'),
        ('cc = 1, takeover = "sotf", to = "a.volume"', 'did you mean "soft"?'),
        ('cc = 1, range = 1, to = "a.volume"', "write [bottom, top]"),
        ('cc = 51, to = "a.filter"', "the low half of CC 19 + 51"),
    ],
)
def test_a_mistake_names_the_file_the_binding_and_the_fix(write_map, binding, words):
    with pytest.raises(Error, match=r"knobs\.toml: bind 2") as caught:
        read_map(write_map('cc = 19, lsb = 51, to = "a.volume"', binding))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2\nlayers = 3", "upgrade rtengine"),
        ("[[binds]]\ncc = 1", 'did you mean "bind"?'),
        ('extends = "ddj-4000"', 'did you mean "ddj-400"?'),
        ('[[send]]\nbytes = "F0 01"', "one whole message"),
        (map_text(*['cc = 1, to = "a.volume"'] * 4097), "more than 4096 bindings"),
    ],
    ids=range(5),
)
def test_a_mistake_outside_the_bindings_is_named_too(tmp_path, text, words):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(Error, match=r"map\.toml") as caught:
        read_map(tmp_path / "map.toml")
    assert words in str(caught.value)


_SCALARS = st.integers(-5, 200) | st.floats() | st.booleans() | st.text(max_size=5)


@given(st.dictionaries(st.sampled_from(_KEYS), _SCALARS | st.lists(_SCALARS, max_size=4), max_size=3))
def test_any_table_is_a_binding_or_a_one_line_error(table):
    try:
        bindings = read_binding({"cc": 1, "to": "a.volume"} | table, "here")
    except Error as error:
        assert str(error).startswith("here")
    else:
        assert all(0 <= binding.source.number <= 127 and binding.to for binding in bindings)


def test_a_map_that_extends_another_replaces_only_the_knobs_that_it_binds(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "DDJ-FLX4"\n[[bind]]\nchannel = 1\ncc = 19\nto = "a.send"\n')
    map = read_map(tmp_path / "mine.toml")
    assert {"a.send", "b.volume", "a.play"} <= map.legend.keys()
    assert "a.volume" not in map.legend
    assert [every for _, every in map.greetings] == [0.2]


@pytest.mark.parametrize(
    ("port", "output", "map"),
    [
        ("DDJ-400:DDJ-400 MIDI 1 24:0", "DDJ-400:DDJ-400 MIDI 1 24:0", "ddj-400"),
        ("2- DDJ-FLX4", "2- DDJ-FLX4", "ddj-flx4"),
        ("MIDIIN2 (MIDI Mix)", "MIDIOUT2 (MIDI Mix)", "midimix"),
        ("nanoKONTROL2 SLIDER/KNOB", "nanoKONTROL2 CTRL", "nanokontrol2"),
        ("a2j:MIDI Mix [20] (capture): MIDI Mix MIDI 1", "a2j:MIDI Mix [20] (playback): MIDI Mix MIDI 1", "midimix"),
    ],
)
def test_a_port_gets_the_map_and_the_output_of_its_device(port, output, map):
    connections = Connections(pytest.fail, lambda _: None)
    connections.all = (Connection(),)
    assigned = connections.assign(["Midi Through:Port-0 14:0", port], ["Microsoft GS Wavetable Synth", output])
    assert [(name, each.map.name, each.output) for name, each in assigned.items()] == [(port, map, output)]


def test_a_device_keeps_its_name_under_another_number_and_twins_pair_in_order():
    assert device_of("Knobs:Knobs MIDI 1 24:0") == device_of("Knobs:Knobs MIDI 1 28:0")
    assert device_of("MIDIIN2 (Knobs)") == device_of("MIDIIN2 (2- Knobs)") != device_of("Knobs")
    assert device_of("IAC Driver Bus 1") != device_of("IAC Driver Bus 2")
    assert (
        output_for("2- Knobs In", ["Knobs In", "2- Knobs In"], ["Synth", "Knobs Out", "2- Knobs Out"]) == "2- Knobs Out"
    )
