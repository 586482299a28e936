import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine._surfaces.midi.action import Action
from rtengine._surfaces.midi.binding import Binding, Scale
from rtengine._surfaces.midi.messages import COARSE, FINE, Reading, Source, value_at
from tests.surfaces.midi.desk import PARAMS, Desk, cc, map_text, note

JUMP = 'takeover = "jump"'
ENDS_AND_CENTRE = {
    "cc = 7": [[cc(7, 0)], [cc(7, 64)], [cc(7, 127)]],
    "cc = 7, lsb = 39": [[cc(7, 0), cc(39, 0)], [cc(7, 64), cc(39, 0)], [cc(7, 127), cc(39, 127)]],
    "pitchbend = true": [[[0xE0, 0, 0]], [[0xE0, 0, 64]], [[0xE0, 127, 127]]],
    "nrpn = 300": [[cc(99, 2), cc(98, 44), cc(6, high), cc(38, low)] for high, low in ((0, 0), (64, 0), (127, 127))],
}


@pytest.mark.parametrize("source", ENDS_AND_CENTRE)
@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("", [-60, 0, 12]),
        (", curve = 2.5", [-60, 0, 12]),
        (', range = ["-26 dB", 6]', [-26, 0, 6]),
        (", range = [6, -26]", [6, 0, -26]),
        (", range = [-20, -10]", [-20, -15, -10]),
        (", range = [-40, -6, 0]", [-40, -6, 0]),
        (", invert = true", [12, 0, -60]),
    ],
)
def test_the_ends_and_the_centre_are_exact(desk_with, source, extra, expected):
    desk = desk_with(f'channel = 1, {source}, to = "a.low", {JUMP}{extra}')
    for messages in ENDS_AND_CENTRE[source]:
        desk.send(*messages)
    assert [value for _, value in desk.writes] == expected


def test_curves_have_their_closed_forms(desk_with):
    desk = desk_with(f'cc = 1, to = "a.volume", curve = 2, {JUMP}', f'cc = 1, to = "a.cutoff", {JUMP}')
    desk.send(cc(1, 32))
    assert desk["a.volume"] == 0.25**2
    assert desk["a.cutoff"] == pytest.approx(20 * 1000**0.25)


@given(st.floats(0, 1), st.sampled_from(["a.low", "a.volume", "a.cutoff"]), st.floats(0.3, 4), st.booleans())
def test_a_scale_and_its_inverse_agree(position, address, curve, invert):
    scale = Scale(Binding(Source("cc", 1), address, curve=curve, invert=invert), PARAMS[address])
    assert scale.position(scale.value(position)) == pytest.approx(position, abs=1e-3)


@pytest.mark.parametrize("top", [COARSE, FINE])
def test_every_value_survives_the_way_back_to_the_controller(top):
    values = range(top + 1)
    assert [value_at(Reading(Source("cc", 1), value, top).position, top) for value in values] == list(values)


def test_a_pair_acts_on_its_low_half_or_when_that_is_overdue(desk_with):
    desk = desk_with(f'cc = 7, lsb = 39, to = "a.volume", {JUMP}')
    desk.send(cc(39, 5), cc(7, 32))
    assert not desk.writes
    desk.send(cc(39, 64), cc(39, 65), cc(7, 127))
    desk.controller.tick(1.0)
    assert [value for _, value in desk.writes] == [4160 / 16384, 4161 / 16384, 1.0]


def test_a_cc_32_higher_is_its_own_control_unless_declared(desk_with):
    desk = desk_with(f'cc = 6, to = "a.volume", {JUMP}', f'cc = 38, to = "b.volume", {JUMP}')
    desk.send(cc(99, 0), cc(98, 1), cc(6, 0), cc(38, 64))
    assert desk.writes == [("a.volume", 0), ("b.volume", 0.5)]


def test_data_for_an_rpn_does_not_reach_the_last_nrpn(desk_with):
    desk = desk_with(f'nrpn = 1, to = "a.volume", {JUMP}')
    desk.send(cc(99, 0), cc(98, 1), cc(6, 64), cc(38, 0), cc(101, 0), cc(100, 0), cc(6, 2), cc(38, 0))
    assert desk.writes == [("a.volume", 0.5)]


@pytest.mark.parametrize(
    ("encoding", "up_three", "down_two"), [("offset64", 67, 62), ("twos_complement", 3, 126), ("signed_bit", 3, 66)]
)
def test_encoders_count_steps(desk_with, encoding, up_three, down_two):
    desk = desk_with(
        f'cc = 1, relative = "{encoding}", to = ["a.jog", "a.filter"]',
        f'cc = 1, relative = "{encoding}", to = "a.low", step = 0.5',
    )
    desk.send(cc(1, up_three), cc(1, down_two))
    assert [value for address, value in desk.writes if address == "a.jog"] == pytest.approx([3 / 720, -2 / 720])
    assert (desk["a.filter"], desk["a.low"]) == (1 / 64, 0.5)


def test_an_encoder_stops_at_the_ends_and_lands_on_the_centre(desk_with):
    desk = desk_with('cc = 1, relative = "offset64", to = "a.low"')
    desk["a.low"] = -3.21
    desk.send(*[cc(1, 65)] * 100)
    assert ("a.low", 0.0) in desk.writes
    assert desk["a.low"] == 12


def test_a_note_toggles_a_switch_holds_a_button_and_cycles_a_choice(desk_with):
    desk = desk_with('note = 1, to = ["a.play", "a.cue", "a.side"]')
    seen = []
    for message in (note(1), note(1, 0), note(1, 20), [0x80, 1, 64], note(1)):
        desk.send(message)
        seen.append((desk["a.play"], desk["a.cue"], desk["a.side"]))
    assert seen == [(1, 1, 1), (1, 0, 1), (0, 1, 2), (0, 0, 2), (1, 1, 0)]


@pytest.mark.parametrize(("mode", "seen"), [("momentary", [-60, -3, -60, -3]), ("toggle", [-60, -60, -3, -3])])
def test_a_kill_button_puts_back_the_value_that_it_replaced(desk_with, mode, seen):
    desk = desk_with(f'cc = 1, to = "a.low", value = "off", button = "{mode}"')
    desk["a.low"] = -3
    assert [desk.send(cc(1, value)) or desk["a.low"] for value in (127, 0, 127, 0)] == seen


def test_a_knob_waits_until_it_reaches_the_value(desk_with):
    desk = desk_with('cc = 1, to = "a.filter"')
    desk.send(cc(1, 10), cc(1, 32))
    assert not desk.writes
    assert desk.controller.waiting_knobs() == {"a.filter": 0.25}
    desk.send(cc(1, 64), cc(1, 0))
    assert desk["a.filter"] == -1
    assert desk.controller.waiting_knobs() == {}


def test_a_knob_that_leaps_over_the_value_takes_it(desk_with):
    desk = desk_with('cc = 1, to = "a.filter"')
    desk.send(cc(1, 0), cc(1, 127))
    assert desk.writes == [("a.filter", 1)]


def test_takeover_arms_again_when_something_else_moves_the_value(desk_with):
    desk = desk_with('cc = 1, to = "a.volume"')
    desk.send(cc(1, 127), cc(1, 100))
    desk["a.volume"] = 0.25
    desk.send(cc(1, 90))
    assert desk["a.volume"] == 0.25
    desk.send(cc(1, 16))
    assert desk["a.volume"] == 0.125


@given(st.lists(st.integers(0, 127), min_size=1, max_size=30), st.floats(0, 1))
def test_a_knob_follows_from_the_first_crossing_and_never_well_before(tmp_path_factory, moves, value):
    path = tmp_path_factory.getbasetemp() / "crossing.toml"
    path.write_text(map_text('cc = 1, to = "a.volume"'))
    desk = Desk(path)
    desk["a.volume"] = value
    for count, move in enumerate(moves, 1):
        desk.send(cc(1, move))
        lowest, highest = min(moves[:count]) / 127, max(moves[:count]) / 127
        if lowest <= value <= highest:
            assert desk["a.volume"] == pytest.approx(move / 127, abs=0.005)
        elif not lowest - 0.02 <= value <= highest + 0.02:
            assert desk["a.volume"] == value


def test_shift_swaps_a_knob_without_a_jump_either_way(desk_with):
    desk = desk_with('note = 9, to = "shift"', 'cc = 1, to = "a.volume"', 'cc = 1, shift = true, to = "a.filter"')
    desk.send(cc(1, 127), note(9), cc(1, 120), cc(1, 0), note(9, 0), cc(1, 5))
    assert desk.writes == [("a.volume", 1), ("a.filter", -1)]


def test_a_button_releases_what_it_pressed_whatever_shift_does(desk_with):
    desk = desk_with('note = 9, to = "shift"', 'note = 1, to = "a.cue"', 'note = 1, shift = true, to = "a.play"')
    desk.send(note(1), note(9), note(1, 0))
    assert desk.writes == [("a.cue", 1), ("a.cue", 0)]


def test_shift_lasts_until_both_its_buttons_are_up_and_leaves_other_knobs_alone(desk_with):
    desk = desk_with('note = 8, to = "shift"', 'note = 9, to = "shift"', 'note = 1, to = "a.play"')
    desk.send(note(8), note(9), note(8, 0), note(1))
    assert desk.controller.shifted
    assert desk["a.play"] == 1
    desk.send(note(9, 0))
    assert not desk.controller.shifted


def test_a_channel_is_kept_apart_unless_it_is_left_out(desk_with):
    desk = desk_with('channel = 2, note = 1, to = "a.play"', 'note = 2, to = "a.cue"')
    desk.send(note(1, channel=1), note(2, channel=16))
    assert desk.writes == [("a.cue", 1)]


@given(st.lists(st.binary(max_size=4) | st.tuples(st.sampled_from([0x90, 0xB0, 0xE0]), *[st.integers(0, 130)] * 2)))
def test_no_bytes_raise_or_put_a_value_out_of_range(tmp_path_factory, messages):
    path = tmp_path_factory.getbasetemp() / "everything.toml"
    bindings = [f'cc = {number}, to = "{address}", {JUMP}' for number, address in enumerate(PARAMS)]
    others = ['nrpn = 0, to = "a.low"', 'pitchbend = true, to = "a.cutoff"', 'note = 0, to = "a.side"']
    path.write_text(map_text(*bindings, *others))
    desk = Desk(path)
    desk.send(*messages)
    assert all(PARAMS[address].low <= value <= PARAMS[address].high for address, value in desk.writes)


@pytest.mark.parametrize(
    ("binding", "words"),
    [
        ('cc = 1, to = "a.jog"', 'add relative = "offset64"'),
        ('cc = 1, to = "a.level"', "add feedback = true"),
        ('cc = 1, to = "a.sample"', "takes text"),
        ('cc = 1, to = "a.volume", range = [0, 127]', "use 0 to 1"),
        ('cc = 1, to = "a.volume", range = [1, 1]', "must rise or fall"),
        ('cc = 1, to = "a.volume", curve = "log"', "a range above 0"),
    ],
)
def test_a_binding_that_does_not_suit_its_control_says_why(desk_with, binding, words):
    desk = desk_with(binding)
    (binding,) = desk.controller.map.bindings
    with pytest.raises(ValueError, match=r"knobs.toml: bind 1 \(CC 1, any channel\)") as caught:
        Action(binding, desk.controls[binding.to])
    assert words in str(caught.value)
