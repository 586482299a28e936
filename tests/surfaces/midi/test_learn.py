import pytest

from rtengine import Error
from rtengine._surfaces.midi.gesture import recognise
from rtengine._surfaces.midi.mapedit import remove_bindings, save_binding
from rtengine._surfaces.midi.mapfile import read_map
from tests.surfaces.midi.desk import cc, note

SWEEP = range(30, 50)


def pairs(number, values, low=None):
    return [message for v in values for message in (cc(number, v >> 7), cc(low or number + 32, v & 127))]


@pytest.mark.parametrize(
    ("messages", "wants_button", "expected"),
    [
        ([cc(7, value) for value in SWEEP], False, {"cc": 7}),
        ([cc(7, value) for value in (62, 63, 64, 65, 66, 65, 64, 63)], False, {"cc": 7}),
        ([cc(7, value) for value in (0, 1, 2, 3, 4, 3, 2, 1, 0)], False, {"cc": 7}),
        (pairs(19, range(4000, 5000, 37)), False, {"cc": 19, "lsb": 51}),
        (pairs(6, range(4000, 5000, 37)), False, {"cc": 6, "lsb": 38}),
        ([cc(0, value) for value in SWEEP] + [cc(32, 127), cc(32, 0)], False, {"cc": 0}),
        ([cc(33, value) for value in (65, 65, 66, 65, 63, 63, 63)], False, {"cc": 33, "relative": "offset64"}),
        ([cc(9, value) for value in (1, 1, 2, 127, 127, 126)], False, {"cc": 9, "relative": "twos_complement"}),
        ([cc(9, value) for value in (1, 1, 2, 65, 65, 66)], False, {"cc": 9, "relative": "signed_bit"}),
        ([[0xE0, 0, value] for value in SWEEP], False, {"pitchbend": True}),
        ([m for v in SWEEP for m in (cc(99, 1), cc(98, 2), cc(6, v), cc(38, 9))], False, {"nrpn": 130}),
        ([cc(99, 1), cc(98, 2), *(cc(6, value) for value in SWEEP)], False, {"nrpn": 130}),
        ([note(11), note(11, 0)], True, {"note": 11}),
        ([cc(41, 127), cc(41, 0)], True, {"cc": 41, "button": "momentary"}),
        ([note(54), *[cc(34, 65)] * 9], True, {"note": 54}),
        ([note(54), *[cc(34, 65)] * 9], False, {"cc": 34, "relative": "offset64"}),
    ],
)
def test_a_gesture_is_recognised(messages, wants_button, expected):
    assert recognise([bytes(message) for message in messages], wants_button) == {"channel": 1} | expected


@pytest.mark.parametrize("messages", [[cc(7, 40), cc(7, 41)] * 20, [note(3, 0)], [[0xF8], [0xB0, 200, 1]]])
def test_a_trembling_knob_or_a_stray_message_is_not_a_gesture(messages):
    assert recognise([bytes(message) for message in messages], False) is None


OWN = """# My controller
format = 1

# The big fader
[[bind]]
channel = 1   # as shipped
cc = 19
to = "a.volume"
range = [0.0, 0.8]  # never too loud

# The knob above it
[[bind]]
channel = 1
cc = 20
to = ["a.filter", "b.filter"]
# The end
"""
INLINE = """# My controller
bind = [
    # The big fader
    { channel = 1, cc = 19, to = "a.volume", range = [0.0, 0.8] },  # never too loud
    { channel = 1, cc = 20, to = ["a.filter", "b.filter"] },  # The end
]
"""


def comments(text):
    return sorted(line[line.index("#") :] for line in text.splitlines() if "#" in line)


def summary(path):
    return [(binding.source.number, binding.to, binding.range) for binding in read_map(path).bindings]


@pytest.mark.parametrize("text", [OWN, INLINE, OWN.replace("\n", "\r\n"), OWN.replace("[[bind]]", "[[Bind]]")])
def test_edits_keep_every_comment_and_the_other_bindings(tmp_path, text):
    path = tmp_path / "mine.toml"
    path.write_bytes(text.encode())
    save_binding(path, {"channel": 1, "cc": 21, "to": "a.trim"})
    save_binding(path, {"channel": 1, "cc": 19, "to": "a.volume"})
    assert summary(path) == [(19, "a.volume", (0, 0.8)), (20, "a.filter", ()), (20, "b.filter", ()), (21, "a.trim", ())]
    save_binding(path, {"channel": 1, "cc": 19, "lsb": 51, "to": "a.send"})
    remove_bindings(path, "b.filter")
    assert summary(path) == [(19, "a.send", ()), (20, "a.filter", ()), (21, "a.trim", ())]
    for address in ("a.send", "a.trim", "a.filter"):
        remove_bindings(path, address)
    assert summary(path) == []
    assert comments(path.read_text()) == comments(text)
    assert (b"\r" in path.read_bytes()) == ("\r" in text)


def test_a_new_binding_is_added_after_the_text_as_it_was(tmp_path):
    (tmp_path / "mine.toml").write_text(OWN)
    save_binding(tmp_path / "mine.toml", {"channel": 2, "note": 5, "to": "a.play"})
    added = (tmp_path / "mine.toml").read_text().removeprefix(OWN)
    assert added.strip() == '[[bind]]\nchannel = 2\nnote = 5\nto = "a.play"'


def test_a_file_with_a_mistake_is_left_alone(tmp_path):
    (tmp_path / "mine.toml").write_text(OWN + "chanel = 1\n")
    with pytest.raises(Error, match="chanel"):
        save_binding(tmp_path / "mine.toml", {"cc": 1, "to": "a.volume"})
    assert (tmp_path / "mine.toml").read_text() == OWN + "chanel = 1\n"
