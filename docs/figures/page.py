"""Writes docs/images/page.png: the page in headless Chromium, while the demo's tracks play."""

import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import rtengine
from rtengine._demo.music import BAR_SECONDS, demo_tracks
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine._surfaces.web.server import serve_page

HOT_CUE_BARS = {"a": (4, 8, 16, 24), "b": (8, 12, 28)}
MIX = {
    "a.eq.low": -14,
    "a.filter": 0.2,
    "a.volume": 0.8,
    "a.drums.kick": -24,
    "a.envelope_eq.tonal_3": 5,
    "a.envelope_eq.tonal_4": 3,
    "a.envelope_eq.noise_5": -14,
    "a.envelope_eq.noise_6": -22,
    "b.eq.high": 2.5,
    "b.headphones": 1,
    "b.drums.snare": 4,
    "b.smart_mix.depth": 0.8,
    "b.sync": 1,
    "b.keylock": 1,
    "b.loop_beats": 8,
    "master.crossfader": 0.25,
}


def main() -> None:
    with tempfile.TemporaryDirectory() as data, sync_playwright() as playwright:
        os.environ["RTENGINE_DATA"] = data  # the cues set here are not the user's
        with rtengine.Engine("null", 48000, 256) as engine:
            for name, track in zip("ab", demo_tracks()):
                engine.add_deck(name, track, STANDARD_RACK)
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_viewport_size({"width": 1440, "height": 900})
            page.goto(serve_page(engine, port=0).url)
            page.get_by_text("kicks").nth(1).wait_for(timeout=300_000)
            page.get_by_role("region", name="Rack B").get_by_role("button", name="smart mix", exact=True).click()
            page.mouse.move(0, 0)
            for deck, bars in HOT_CUE_BARS.items():
                for number, bar in enumerate(bars, 1):
                    engine.update({f"{deck}.position": bar * BAR_SECONDS, f"{deck}.hotcue.{number}": 1})
                    engine[f"{deck}.hotcue.{number}"] = 0
                    page.wait_for_timeout(200)
            engine.update({**MIX, "a.tempo": 0.2, "a.position": 11 * BAR_SECONDS, "b.position": 9 * BAR_SECONDS})
            engine.update({"a.play": 1, "b.play": 1})
            page.wait_for_timeout(7700)
            engine.update({"b.quantize": 1, "b.loop": 1})
            page.wait_for_timeout(1000)
            picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").save(Path(__file__).parents[1] / "images" / "page.png", optimize=True)


if __name__ == "__main__":
    main()
