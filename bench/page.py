"""What the page costs: the server's CPU beside a bare aiohttp socket's, and the frames drawn beside a blank page's."""

import asyncio
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psutil
from aiohttp import web
from playwright.sync_api import Page, sync_playwright

import rtengine
from rtengine._demo.music import demo_tracks
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine._surfaces.web.server import serve_page

SECONDS = 10
COUNT_FRAMES = """(seconds) => new Promise((done) => {
    let frames = 0;
    const end = performance.now() + 1000 * seconds;
    const tick = (now) => (now < end ? (frames++, requestAnimationFrame(tick)) : done(frames / seconds));
    requestAnimationFrame(tick);
})"""
OPEN_SOCKETS = """([count, moves]) => {
    for (let n = 0; n < count; n++) {
        const socket = new WebSocket(`ws://${location.host}/api/socket`);
        const send = (message) => socket.send(JSON.stringify(message));
        socket.onopen = () => {
            send({ do: "watch", effects: ["a.envelope_eq", "b.envelope_eq"] });
            if (moves) setInterval(() => send({ do: "set", values: { "a.volume": Math.random() } }), 1000 / moves);
        };
    }
}"""


def _share_of_a_core(name: str, page: Page) -> float:
    def cpu_seconds() -> float:
        ids = {thread.native_id for thread in threading.enumerate() if f"{thread.name} ".startswith(f"{name} ")}
        return sum(thread.user_time + thread.system_time for thread in psutil.Process().threads() if thread.id in ids)

    page.wait_for_timeout(1000)
    before, start = cpu_seconds(), time.monotonic()
    page.wait_for_timeout(1000 * SECONDS)
    return (cpu_seconds() - before) / (time.monotonic() - start)


@contextmanager
def _bare_server(frame: str, per_second: float) -> Iterator[str]:
    """Sends one ready-made frame over and over: what the sockets alone cost."""

    async def stream(request: web.Request) -> web.StreamResponse:
        client = web.WebSocketResponse(compress=False)
        await client.prepare(request)
        while not stopping.is_set():
            await client.send_str(frame)
            await asyncio.sleep(1 / per_second)
        return client

    async def blank(_: web.Request) -> web.Response:
        return web.Response(text="")

    async def serve() -> None:
        app = web.Application()
        app.add_routes([web.get("/", blank), web.get("/api/socket", stream)])
        runner = web.AppRunner(app)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await asyncio.to_thread(stopping.wait)

    stopping, listener = threading.Event(), socket.create_server(("127.0.0.1", 0))
    threading.Thread(target=asyncio.run, args=[serve()], name="bare", daemon=True).start()
    yield f"http://127.0.0.1:{listener.getsockname()[1]}/"
    stopping.set()


def _drawing(page: Page) -> tuple[float, float]:
    """The frames per second, and the main thread's CPU time for each."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        return next(
            m["value"] for m in session.send("Performance.getMetrics")["metrics"] if m["name"] == "TaskDuration"
        )

    before, rate = busy(), page.evaluate(COUNT_FRAMES, SECONDS)
    return rate, 1000 * (busy() - before) / (rate * SECONDS)


def rows() -> Iterator[tuple[str, str, str, str]]:
    tracks = demo_tracks()
    with rtengine.Engine("null", 48000, 128) as engine, sync_playwright() as playwright:
        for name, track in zip("ab", tracks):
            engine.add_deck(name, track, STANDARD_RACK)
        server = serve_page(engine, port=0)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1440, "height": 900})
        blank_rate = page.evaluate(COUNT_FRAMES, 3)
        frames: list[Any] = []
        page.on("websocket", lambda link: link.on("framereceived", lambda f: len(frames) < 400 and frames.append(f)))
        page.goto(server.url)
        page.get_by_text("kicks").nth(1).wait_for(timeout=300_000)
        engine.update({"a.play": 1, "b.play": 1, "a.loop": 1, "b.loop": 1})
        frames.clear()
        start = time.monotonic()
        ours = _share_of_a_core("rtengine page", page)
        sent = len(frames) / (time.monotonic() - start)
        typical = sorted(frames, key=len)[len(frames) // 2]
        rate, busy_ms = _drawing(page)
        with _bare_server(typical, sent) as url:
            page.goto(url)
            page.evaluate(OPEN_SOCKETS, [1, 0])
            bare = _share_of_a_core("bare", page)
        what = f"serving one page: two decks, two spectra, {sent:.0f} frames of {len(typical) / 1000:.0f} kB a second"
        yield (
            what,
            f"{ours:.1%} of a core",
            f"{bare:.1%} (bare aiohttp, the same bytes)",
            f"{ours / max(bare, 1e-3):.1f}",
        )
        for what, clients in (("four clients", [4, 0]), ("one client that moves a fader 60 times a second", [1, 60])):
            page.goto(f"{server.url}api/presets")
            page.evaluate(OPEN_SOCKETS, clients)
            yield f"serving {what}", f"{_share_of_a_core('rtengine page', page):.1%} of a core", "", ""
        drawn = f"{rate:.0f} a second, {busy_ms:.1f} ms of script and layout each"
        yield (
            "frames in headless Chromium, no GPU",
            drawn,
            f"{blank_rate:.0f} (a blank page)",
            f"{rate / blank_rate:.2f}",
        )
