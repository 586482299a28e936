"""The page in a real browser: racks and the panels of effects."""

import time

import numpy as np
from playwright.sync_api import expect

from rtengine.plugin import Effect, Option, Param
from tests.support import wait_until
from tests.surfaces.web.hands import button, drag, slider


def render_when_told(job):
    from pathlib import Path

    while not Path(job.settings["gate"]).exists():
        job.progress(0.4)
        time.sleep(0.02)
    return {"headroom_db": 2.5}


def test_effects_are_added_moved_bypassed_saved_and_removed_while_it_plays(booth, page):
    booth.engine["a.play"] = 1
    rack = page.get_by_role("region", name="Rack A")
    for name in ("smart mix", "Reverb"):
        button(rack, "Add an effect").click()
        button(rack.get_by_role("dialog"), name).click()
        expect(button(rack, f"A {name.lower()} on")).to_be_visible(timeout=300_000)
    slider(rack, "A reverb room size").press("End")
    booth.reads("a.reverb.room_size", 1)
    button(rack, "A reverb on").click()
    booth.reads("a.reverb.bypass", 1)
    drag(page, button(rack, "reverb"), -420, 0)
    wait_until(lambda: booth.rack("a") == ["reverb", "smart_mix"], "the move")
    button(rack, "Presets").click()
    rack.get_by_label("Preset name").fill("Wash")
    page.keyboard.press("Enter")
    expect(page.get_by_role("log")).to_contain_text("Saved")
    button(rack, "Move or remove A reverb").click()
    button(rack, "Remove").click()
    expect(button(rack, "A reverb on")).to_have_count(0)
    button(rack, "Presets").click()
    button(rack, "Wash").click()
    expect(slider(rack, "A reverb room size")).to_have_attribute("aria-valuenow", "1")


def test_an_offline_effect_gets_its_panel_from_its_declarations(booth, page, tmp_path):
    pitch = Param("pitch", 20, 20000, 200, unit="Hz", log=True)
    params = [
        pitch,
        Param.toggle("wide"),
        Param.choice("shape", ("soft", "hard")),
        Option("gate", str(tmp_path / "go")),
    ]
    booth.engine.channels["a"].effects.append(Effect("slow", params, render=render_when_told))
    unit = page.get_by_role("group", name="A slow", exact=True)
    slider(unit, "A slow pitch").press("PageUp")
    booth.reads("a.slow.pitch", pitch.from_position(np.round(pitch.to_position(200) + 0.1, 4)))
    button(unit, "A slow wide").click()
    unit.get_by_label("A slow shape").select_option("hard")
    booth.reads("a.slow.shape", 1)
    assert booth.engine["a.slow.wide"] == 1
    expect(unit).to_contain_text("Rendering 40%")
    button(unit, "Cancel").click()
    expect(unit).to_contain_text("Cancelled")
    (tmp_path / "go").touch()
    button(unit, "Retry").click()
    expect(unit).to_contain_text("2.5 dB")
    button(unit, "A · Original").click()
    booth.reads("a.slow.bypass", 1)


def test_the_spectrogram_freezes_and_shows_the_frame_that_is_clicked(booth, page):
    booth.engine.channels["a"].effects.append("envelope_eq")
    history, spectrum = slider(page, "A envelope eq frame to inspect"), page.locator(".spectrum canvas")

    def picture():
        page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return spectrum.evaluate("canvas => canvas.toDataURL()")

    silent = picture()
    booth.do("load", deck="a", track="0/house/beat.wav")
    booth.engine["a.play"] = 1
    wait_until(lambda: picture() != silent and booth.engine["a.position"] > 1, "a spectrum")
    button(page, "Freeze").click()
    newest = picture()
    booth.plays_on(0.3)
    assert picture() == newest
    history.click(position={"x": 2, "y": 60})
    assert picture() != newest and float(history.get_attribute("aria-valuenow")) < 0
    button(page, "Freeze").click()
    expect(history).to_have_attribute("aria-valuetext", "live")


def test_transfer_moves_the_sliders(booth, page):
    booth.engine.channels["a"].effects.append("envelope_eq")
    booth.do("load", deck="b", track="0/house/beat.wav")
    wait_until(lambda: all(deck.player.track.pcm for deck in booth.engine._console.decks), "the decoding")
    page.get_by_role("button", name="Match B").click()
    expect(page.locator(".bands .changed").first).to_be_visible(timeout=300_000)


def test_the_kick_fader_flashes_and_takes_a_sound_from_the_browser(booth, page):
    booth.do("load", deck="a", track="0/house/beat.wav")
    booth.engine.channels["a"].effects.append("drums:force=kick")
    expect(page.locator(".drums")).to_contain_text("kicks", timeout=300_000)
    booth.engine["a.play"] = 1
    glow = page.locator(".drum.kick .glow")
    wait_until(lambda: float(glow.evaluate("glow => glow.style.opacity")) > 0.2, "a flash")
    page.get_by_label("A drums kick sample").select_option("a file…")
    button(page, "Use tone").click()
    expect(page.get_by_label("A drums kick sample")).to_contain_text("tone.wav")
