import os
import shutil

import pytest

import rtengine
from rtengine._surfaces.web.server import serve_page
from tests.support import require, tone, write_wav
from tests.surfaces.web.booth import Booth, Socket, beat

CHROMIUM = os.environ.get("RTENGINE_CHROMIUM", "chromium")


@pytest.fixture(scope="session")
def tracks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    (folder / "house").mkdir()
    write_wav(folder / "tone.wav", tone(440, 30))
    write_wav(folder / "house" / "beat.wav", beat(30))
    return folder


@pytest.fixture
def music(tracks, tmp_path):
    return shutil.copytree(tracks, tmp_path / "music")


@pytest.fixture
def booth(music):
    """Deck a holds a tone, and deck b is empty."""
    with rtengine.Engine("null", 48000, 1024) as engine:
        engine.add_deck("a", music / "tone.wav")
        engine.add_deck("b")
        yield Booth(engine, serve_page(engine, port=0, folders=[music]), music)


@pytest.fixture
def connect(booth):
    sockets = []

    def connect(**headers):
        sockets.append(Socket(booth.server.port, **headers))
        return sockets[-1]

    yield connect
    for socket in sockets:
        socket.close()


@pytest.fixture(scope="module")
def chromium():
    require(CHROMIUM, "chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which(CHROMIUM))


@pytest.fixture
def open_page(chromium, booth):
    """Opens pages. A script error, or a request to anywhere else, fails the test."""
    contexts, problems = [], []
    own = f"http://127.0.0.1:{booth.server.port}/"

    def open_page(width=1440, height=900, **options):
        contexts.append(chromium.new_context(viewport={"width": width, "height": height}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and problems.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
        page.goto(booth.server.url)
        page.get_by_role("region", name="Mixer").wait_for()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def page(open_page):
    return open_page()
