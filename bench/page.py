"""What the page costs: the server's CPU beside a bare aiohttp socket's, and the frames drawn beside a blank page's."""

import asyncio
import itertools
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
from bench.table import Row, times
from rtengine._demo.music import demo_tracks
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine._surfaces.web.server import serve_page

SECONDS = 10
MOVES = 60  # a second
COUNT_FRAMES = """(seconds) => new Promise((done) => {
    let frames = 0;
    const end = performance.now() + 1000 * seconds;
    const tick = (now) => (now < end ? (frames++, requestAnimationFrame(tick)) : done(frames / seconds));
    requestAnimationFrame(tick);
})"""
OPEN_SOCKETS = """([count, moves]) => {
    const heard = (window.heard = { frames: 0, spectra: 0, since: performance.now() });
    for (let n = 0; n < count; n++) {
        const socket = new WebSocket(`ws://${location.host}/api/socket`);
        const send = (message) => socket.send(JSON.stringify(message));
        socket.onopen = () => {
            send({ do: "watch", effects: ["a.envelope_eq", "b.envelope_eq"] });
            if (moves) setInterval(() => send({ do: "set", values: { "a.volume": Math.random() } }), 1000 / moves);
        };
        if (!n) socket.onmessage = ({ data }) => (heard.frames++, (heard.spectra += data.includes('"displays"')));
    }
}"""
RATES_HEARD = "[heard.frames, heard.spectra].map((count) => (1000 * count) / (performance.now() - heard.since))"


def _share_of_a_core(name: str, page: Page) -> float:
    def cpu_seconds() -> float:
        ids = {thread.native_id for thread in threading.enumerate() if f"{thread.name} ".startswith(f"{name} ")}
        return sum(thread.user_time + thread.system_time for thread in psutil.Process().threads() if thread.id in ids)

    page.wait_for_timeout(1000)
    before, start = cpu_seconds(), time.monotonic()
    page.wait_for_timeout(1000 * SECONDS)
    return (cpu_seconds() - before) / (time.monotonic() - start)


def _serving(name: str, page: Page, url: str, clients: int, moves: int) -> float:
    page.goto(url)
    page.evaluate(OPEN_SOCKETS, [clients, moves])
    return _share_of_a_core(name, page)


def _row(what: str, ours: float, rates: list[float], bare: float | None = None) -> Row:
    """The server sends less when it would cost too much, so its cost means nothing without the rates."""
    result = f"{ours:.1%} of a core, at {rates[0]:.0f} frames and {rates[1]:.0f} spectra a second"
    peer = ("", "") if bare is None else (f"{bare:.1%} (bare aiohttp)", times(ours / max(bare, 1e-3)))
    return f"serving {what}", result, *peer


@contextmanager
def _bare_server(frames: list[str], per_second: float) -> Iterator[str]:
    """Sends ready-made frames over and over, and drops what comes in: what the sockets alone cost."""

    async def send(client: web.WebSocketResponse) -> None:
        for frame in itertools.cycle(frames):
            await client.send_str(frame)
            await asyncio.sleep(1 / per_second)

    async def stream(request: web.Request) -> web.StreamResponse:
        client = web.WebSocketResponse(compress=False)
        await client.prepare(request)
        sender = asyncio.create_task(send(client))
        async for _ in client:
            pass
        sender.cancel()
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


def rows() -> Iterator[Row]:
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
        sent, typical = len(frames) / (time.monotonic() - start), list(frames)
        spectra = sent * sum('"displays"' in frame for frame in typical) / len(typical)
        rate, busy_ms = _drawing(page)
        with _bare_server(typical, sent) as url:
            bare, bare_moving = (_serving("bare", page, url, 1, moves) for moves in (0, MOVES))
            page.goto("about:blank")
        url = f"{server.url}api/presets"
        yield _row("one page: two decks, two spectra", ours, [sent, spectra], bare)
        yield _row("four clients", _serving("rtengine page", page, url, 4, 0), page.evaluate(RATES_HEARD))
        moving = _serving("rtengine page", page, url, 1, MOVES)
        what = f"one client that moves a fader {MOVES} times a second"
        yield _row(what, moving, page.evaluate(RATES_HEARD), bare_moving)
        drawn = f"{rate:.0f} a second, {busy_ms:.1f} ms of script and layout each"
        yield (
            "frames in headless Chromium, no GPU",
            drawn,
            f"{blank_rate:.0f} (a blank page)",
            times(rate / blank_rate),
        )
