from tests.surfaces.midi.desk import Desk, cc, note


def test_a_light_follows_the_control_and_is_sent_only_when_it_changes(desk_with):
    desk = desk_with('channel = 2, note = 11, to = "a.play", feedback = true, led = [1, 5]')
    assert desk.shown() == [note(11, 1, 2)]
    assert desk.shown() == []
    desk["a.play"] = 1
    assert desk.shown() == [note(11, 5, 2)]
    assert desk.feedback.farewell() == [bytes(note(11, 1, 2))]


def test_a_meter_shows_its_range_and_ignores_what_comes_in(desk_with):
    desk = desk_with('cc = 2, to = "a.level", range = [-36, 0], feedback = true')
    desk["a.level"] = -18
    assert desk.shown() == [cc(2, 64)]
    desk.send(cc(2, 3))
    assert not desk.writes


def test_a_motor_fader_follows_others_but_not_the_finger_on_it(desk_with):
    desk = desk_with('pitchbend = true, to = "a.volume", feedback = true')
    assert desk.shown() == [[0xE0, 127, 127]]
    desk.send([0xE0, 0, 64])
    assert desk["a.volume"] == 0.5, "the motor has put it at the value, so there is nothing to take over"
    assert desk.shown() == []
    desk.send([0xE0, 0, 65])
    desk["a.volume"] = 0.25
    assert desk.shown(after=0.03) == []
    assert desk.shown() == [[0xE0, 0, 32]]


def test_a_controller_that_echoes_changes_nothing_and_falls_silent(desk_with):
    desk = desk_with(
        'note = 1, to = "a.play", feedback = true',
        'cc = 7, lsb = 39, to = "a.volume", feedback = true',
        'nrpn = 5, to = "a.low", feedback = true',
    )
    desk.update({"a.play": 1, "a.volume": 0.3333, "a.low": -7.7})
    sent = desk.shown()
    assert len(sent) == 7
    desk.now += 5  # a stall
    desk.send(*sent)
    assert not desk.writes
    assert desk.shown() == []


def test_quick_presses_of_a_lit_button_are_not_taken_for_echoes(desk_with):
    desk = desk_with('note = 1, to = "a.cue", feedback = true')
    for _ in range(3):
        for message in (note(1), note(1, 0)):
            desk.send(message)
            desk.shown(after=0.03)
    assert [value for _, value in desk.writes] == [1, 0] * 3


def test_lights_follow_the_shift_layer(desk_with):
    desk = desk_with(
        'note = 9, to = "shift", button = "toggle", feedback = true',
        'note = 1, to = "a.play", feedback = true',
        'note = 1, shift = true, to = "a.cue", feedback = true',
    )
    desk["a.play"] = 1
    assert sorted(desk.shown()) == [note(1), note(9, 0)]
    assert not any(desk.shown() for _ in range(4))
    desk.send(note(9), note(9, 0))
    assert sorted(desk.shown()) == [note(1, 0), note(9)]


def test_a_greeting_is_sent_once_and_a_keep_alive_on_time(tmp_path):
    path = tmp_path / "map.toml"
    path.write_text('[[send]]\nbytes = "F0 01 F7"\n[[send]]\nbytes = "B0 01 02"\nevery = 0.2\n')
    desk = Desk(path)
    assert [desk.shown(after=0.11) for _ in range(3)] == [[[0xF0, 1, 0xF7], cc(1, 2)], [], [cc(1, 2)]]


def test_a_small_move_of_a_14_bit_motor_fader_is_not_half_taken_for_an_echo(desk_with):
    desk = desk_with('cc = 7, lsb = 39, to = "a.volume", feedback = true')
    desk.send(cc(7, 127), cc(39, 127))
    desk["a.volume"] = 0.25
    assert desk.shown() == [cc(7, 32), cc(39, 0)]
    desk.send(cc(7, 32), cc(39, 64))
    assert desk["a.volume"] == 4160 / 16384
