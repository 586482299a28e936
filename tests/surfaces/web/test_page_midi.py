"""The page in a real browser, with a controller on a real JACK MIDI port."""

import pytest
from playwright.sync_api import expect

from rtengine._surfaces.midi.hub import midi_of
from tests.support import JackServer, wait_until
from tests.surfaces.midi.desk import cc, map_text, note
from tests.surfaces.midi.hardware import Hardware
from tests.surfaces.web.hands import button, slider


@pytest.fixture
def turn(booth, tmp_path, monkeypatch):
    """Sends messages from a controller whose CC 7 is deck a's fader, with soft takeover."""
    (tmp_path / "knobs.toml").write_text(map_text('cc = 7, to = "a.volume"'))
    with JackServer(frames=1024) as server, Hardware(server.env) as hardware:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.env["JACK_DEFAULT_SERVER"])
        hardware.plug("Knobs")
        midi_of(booth.engine).connect("Knobs", tmp_path / "knobs.toml")
        wait_until(lambda: midi_of(booth.engine).status()["controllers"], "the controller")
        yield lambda *messages: hardware.send("Knobs", messages)
        midi_of(booth.engine).close()


def test_a_midi_knob_is_marked_until_it_takes_over_and_then_moves_the_fader(page, turn):
    volume = slider(page, "A volume")
    track = volume.locator(".track").bounding_box()

    def height_of(part):
        box = volume.locator(part).bounding_box()
        return 1 - (box["y"] + box["height"] / 2 - track["y"]) / track["height"]

    turn(cc(7, 32))
    expect(volume.locator(".takeover")).to_be_visible()
    assert (height_of(".takeover"), height_of(".cap")) == pytest.approx((0.25, 1), abs=0.02)
    turn(cc(7, 127), cc(7, 64))
    expect(volume).to_have_attribute("aria-valuetext", "50%")
    expect(volume.locator(".takeover")).to_be_hidden()
    wait_until(lambda: abs(height_of(".cap") - 0.5) < 0.02, "the cap to glide there")
    button(page, "MIDI controllers").click()
    expect(page.get_by_role("dialog")).to_contain_text("Knobs")


def test_learn_binds_a_knob_and_a_button_without_moving_them(booth, page, turn):
    button(page, "MIDI learn").click()
    for control, name, messages in (
        (slider(page, "B filter"), "B filter", [cc(20, value) for value in range(40, 64, 2)]),
        (button(page, "A play"), "A play", [note(11), note(11, 0)]),
    ):
        control.click()
        expect(page.get_by_role("status")).to_contain_text(f"for {name}")
        turn(*messages)
        expect(control).to_contain_class("bound")
    assert (booth.engine["b.filter"], booth.engine["a.play"]) == (0, 0)
    page.keyboard.press("Escape")
    turn(*(cc(20, value) for value in (60, 64, 70, 127)), note(11), note(11, 0))
    expect(slider(page, "B filter")).to_have_attribute("aria-valuenow", "1")
    expect(button(page, "A play")).to_have_attribute("aria-pressed", "true")
