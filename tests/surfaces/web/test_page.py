"""The page in a real browser: faders, the transport, and staying connected."""

import time

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from rtengine._folders import data_folder
from rtengine._surfaces.midi.hub import midi_of
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine._surfaces.web.server import serve_page
from tests.support import level_db, read_wav, tone, wait_until
from tests.surfaces.web.hands import button, centre, drag, slider, travel


def test_dragging_a_fader_changes_the_recorded_audio(booth, page):
    booth.engine.update({"a.position": 1, "a.loop": 1})
    button(page, "A play").click()
    button(page, "Record").click()
    expect(button(page, "Record")).to_have_attribute("aria-pressed", "true")
    booth.plays_on(0.7)
    volume = slider(page, "A volume")
    drag(page, volume, 0, 0.75 * travel(volume))
    booth.reads("a.volume", 0.25, 0.01)
    booth.plays_on(0.5)
    booth.do("record", on=False)
    (audio,) = map(read_wav, (data_folder() / "recordings").glob("*.wav"))
    assert level_db(audio[:, 14400:24000]) == pytest.approx(level_db(tone(440, 1)), abs=0.2)
    assert level_db(audio[:, -9600:]) - level_db(tone(440, 1)) == pytest.approx(20 * np.log10(0.25), abs=0.4)


def test_a_fader_behaves_as_in_audio_software(booth, page):
    volume, low = slider(page, "A volume"), slider(page, "A eq low")
    page.keyboard.down("Shift")
    drag(page, volume, 0, travel(volume) / 2)
    page.keyboard.up("Shift")
    booth.reads("a.volume", 0.95, 0.002)
    volume.dblclick()
    booth.reads("a.volume", 1)
    page.mouse.wheel(0, 100)
    booth.reads("a.volume", 0.98)
    for key, value in (("PageDown", 0.88), ("ArrowUp", 0.9), ("Shift+ArrowUp", 0.902), ("Home", 0), ("Delete", 1)):
        volume.press(key)
        booth.reads("a.volume", value)
    for typed in ("-7.5 dB", "loud"):
        low.press("Enter")
        page.keyboard.type(typed + "\n")
    expect(page.get_by_role("log")).to_contain_text('cannot read "loud"')
    expect(low).to_have_attribute("aria-valuetext", "−7.5 dB")
    expect(low).to_be_focused()
    assert booth.engine["a.eq.low"] == -7.5


def test_two_fingers_move_two_faders_while_a_third_presses_play(booth, open_page):
    page = open_page(1180, 820, has_touch=True)
    faders = [slider(page, "A volume"), slider(page, "B volume")]
    touch = page.context.new_cdp_session(page)
    (ax, ay), (bx, by), play = *map(centre, faders), centre(button(page, "A play"))
    length = travel(faders[0])

    def fingers(kind, *points):
        points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(points)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    fingers("touchStart", (ax, ay), (bx, by))
    fingers("touchMove", (ax, ay + 0.3 * length), (bx, by + 0.6 * length))
    fingers("touchStart", (ax, ay + 0.3 * length), (bx, by + 0.6 * length), play)
    booth.reads("a.play", 1)
    fingers("touchEnd")
    booth.reads("a.volume", 0.7, 0.02)
    booth.reads("b.volume", 0.4, 0.02)


def test_shortcuts_and_pads_run_the_transport(booth, page):
    page.keyboard.press("w")
    booth.reads("a.play", 1)
    page.keyboard.press("2")
    expect(button(page, "A hotcue 2")).to_contain_class("lit")
    page.keyboard.press("q")
    booth.reads("a.play", 0)
    booth.reads("a.position", 0, 0.01)
    button(page, "A hotcue 2").click(modifiers=["Shift"])
    booth.reads("a.hotcue.2", 0)
    slider(page, "A position").click()
    booth.reads("a.position", 15, 0.2)
    button(page, "A play").press("Space")
    booth.reads("a.play", 1)
    button(page, "A keylock").dispatch_event("click")  # as a screen reader presses
    booth.reads("a.keylock", 1)


def test_pages_stay_in_step_and_reconnect_by_themselves(booth, open_page):
    one, other = open_page(), open_page()
    slider(one, "Master crossfader").press("End")
    expect(slider(other, "Master crossfader")).to_have_attribute("aria-valuenow", "1")
    booth.server.close()
    expect(one.get_by_role("status")).to_contain_text("No connection")
    one.keyboard.press("w")
    booth.engine["master.crossfader"] = -1
    serve_page(booth.engine, port=booth.server.port)
    expect(slider(one, "Master crossfader")).to_have_attribute("aria-valuenow", "-1")
    slider(one, "A volume").press("Home")
    booth.reads("a.volume", 0)
    assert booth.engine["a.play"] == 0


def test_the_browser_finds_and_loads_a_track_whose_tags_stay_text(booth, page):
    title = "<img src=x onerror=alert(1)> & co"
    with soundfile.SoundFile(booth.music / "house" / "odd.flac", "w", 48000, 2) as file:
        file.title = title
        file.write(tone(220, 20).T)
    booth.engine["a.play"] = 1
    page.keyboard.press("f")
    page.keyboard.type("odd")
    expect(button(page, "A play")).to_have_attribute("aria-pressed", "true")
    button(page, f"Load {title} on A").click()
    expect(button(page, f"Load {title} on A")).to_have_text("Playing. Replace?")
    button(page, f"Load {title} on B").click()
    expect(page.get_by_role("region", name="Deck B")).to_contain_text(title)
    assert page.locator("main img").count() == 0
    assert booth.engine.channels["a"].track.name == "tone.wav"


def test_the_waveform_is_drawn_in_its_bands_colours(booth, page):
    booth.do("load", deck="b", track="0/house/beat.wav")
    count_blue = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((blue, at) => at % 4 === 2 && blue > 200 && data[at - 2] < 60).length;
    }"""
    wait_until(lambda: page.locator('.wave[data-channel="b"] canvas').evaluate(count_blue) > 500, "the kicks", 300)


def test_it_fits_without_scrolling_and_every_control_has_a_name(booth, page):
    for deck in "ab":
        booth.engine.channels[deck].effects = STANDARD_RACK
    slider(page, "B envelope eq noise 6").wait_for()
    overflowing = """() => [...document.querySelectorAll("html, .strips, .decks, .chain, .deck .button")]
        .filter((e) => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1)
        .map((e) => e.ariaLabel ?? e.className)"""
    for width, height in ((1024, 720), (820, 1180), (1440, 900)):
        page.set_viewport_size({"width": width, "height": height})
        wait_until(lambda: page.evaluate(overflowing) == [], f"the page to fit {width} by {height}", 20)
    nodes = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = ("button", "slider", "combobox", "textbox", "meter", "progressbar")
    controls = [node for node in nodes if not node["ignored"] and node["role"]["value"] in roles]
    assert len(controls) > 120 and all(node["name"]["value"].strip() for node in controls)
    assert page.locator("[data-address]").evaluate_all("all => all.every((control) => control.tabIndex === 0)")
    button(page, "4 decks").click()
    expect(page.get_by_role("region", name="Deck D")).to_be_in_viewport(ratio=0.99)
    for width, height in ((1440, 900), (1180, 820), (820, 1180), (1024, 768)):
        page.set_viewport_size({"width": width, "height": height})
        wait_until(lambda: page.evaluate(overflowing) == [], f"four decks to fit {width} by {height}", 20)
    button(page, "A grid, key and more").click()
    button(page, "A slip").click()
    booth.reads("a.slip", 1)


def test_a_platter_is_let_go_though_the_decks_were_laid_out_again_under_the_hand(booth, page):
    page.mouse.move(*centre(slider(page, "A jog")))
    page.mouse.down()
    booth.reads("a.scratch", 1)
    booth.engine.add_deck("c")
    page.get_by_role("region", name="Deck C").wait_for()
    page.mouse.up()
    booth.reads("a.scratch", 0)


def test_a_tempo_beyond_the_faders_end_reads_as_what_it_is(booth, page):
    for rate, words in ((0.85, "−15.0%"), (0.8, "−20.0%"), (1.04, "+4.00%")):
        booth.engine["a.rate"] = rate
        expect(slider(page, "A tempo")).to_have_attribute("aria-valuetext", words)


def test_a_deck_that_plays_is_never_hidden(booth, page):
    booth.engine.add_deck("c", booth.music / "tone.wav")
    deck = page.get_by_role("region", name="Deck C")
    expect(deck).to_be_visible()
    button(page, "2 decks").click()
    expect(deck).to_be_hidden()
    booth.engine["c.play"] = 1
    expect(deck).to_be_visible()
    button(page, "2 decks").click()
    expect(page.get_by_role("log")).to_contain_text("Deck c is playing")


def test_the_wheel_and_the_waveform_scratch_the_track(booth, page):
    booth.engine["a.position"] = 10
    wheel = slider(page, "A jog")
    (x, y), radius = centre(wheel), 0.25 * wheel.bounding_box()["width"]
    page.mouse.move(x, y - radius)
    page.mouse.down()
    booth.reads("a.scratch", 1)
    for angle in np.linspace(0, np.pi, 7):
        page.mouse.move(x + radius * np.sin(angle), y - radius * np.cos(angle))
    booth.reads("a.position", 10.9, 0.02)  # half a turn of 1.8 s
    page.mouse.up()
    booth.reads("a.scratch", 0)
    page.mouse.move(*(start := centre(page.locator('.wave[data-channel="a"]'))))
    page.mouse.down()
    page.mouse.move(start[0] + 320, start[1], steps=4)
    booth.reads("a.position", 8.9, 0.03)  # at 160 pixels a second


def test_a_finger_sets_and_clears_a_hot_cue_and_resets_a_knob(booth, open_page):
    page = open_page(1180, 820, has_touch=True)
    button(page, "A hotcue 1").tap()
    booth.reads("a.hotcue.1", 1)
    button(page, "A clear a hot cue").tap()
    button(page, "A hotcue clear 1").tap()
    expect(button(page, "A hotcue 1")).to_be_visible()
    booth.reads("a.hotcue.1", 0)
    button(page, "A keylock").tap()
    booth.engine["a.trim"] = -9
    expect(slider(page, "A trim")).to_have_attribute("aria-valuenow", "-9")
    (x, y), touch, now = centre(slider(page, "A trim")), page.context.new_cdp_session(page), time.time()
    for step, points in enumerate([[{"x": x, "y": y}], []] * 2):
        kind = "touchStart" if points else "touchEnd"
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points, "timestamp": now + 0.05 * step})
    booth.reads("a.trim", 0)
    assert booth.engine["a.keylock"] == 1


def test_a_long_list_is_searched_from_the_keyboard_and_follows_the_browse_knob(booth, page):
    for number in range(250):
        (booth.music / "house" / f"take {number:03}.mp3").touch()
    page.keyboard.press("f")
    page.keyboard.type("house")
    expect(page.get_by_text("251 items")).to_be_visible()
    midi_of(booth.engine).on_browse("move", 230)
    expect(page.locator(".entry[aria-current]")).to_contain_text("take 229")
    expect(page.locator(".entry[aria-current]")).to_be_in_viewport()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("log")).to_contain_text("take 229.mp3")  # an empty file, which deck b refuses by name
