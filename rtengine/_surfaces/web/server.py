"""`serve_page`: the socket, and the one thread that serves it."""

import asyncio
import errno
import ipaddress
import logging
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web

from ..._errors import Error
from ..midi.hub import midi_of
from .app import Service
from .guard import own_names, stored_token
from .library import Library

if TYPE_CHECKING:
    from ..api.engine import Engine

DEFAULT_PORT = 8730
_NEXT_PORTS = 20  # tried in turn, so that a second engine's address is as easy to find again as the first's

# aiohttp reports each malformed request with a traceback, which a stranger could fill the terminal with.
_log = logging.getLogger("rtengine.page.http")
_log.addHandler(logging.NullHandler())
_log.propagate = False


def _listen(port: int | None, lan: bool) -> socket.socket:
    interface = "" if lan else "127.0.0.1"
    if port is None:
        for free in range(DEFAULT_PORT, DEFAULT_PORT + _NEXT_PORTS):
            with suppress(OSError):
                return socket.create_server((interface, free))
    elif not 0 <= port <= 65535:
        raise Error(f"port {port} does not exist; choose one from 1024 to 65535")
    try:
        return socket.create_server((interface, port or 0))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "cannot be opened"
        raise Error(f"port {port} {cause}; choose another with --port, or leave that out to get a free one") from None


class PageServer:
    """A running server. `url` opens the page on this machine."""

    def __init__(self, engine: "Engine", library: Library, port: int | None, lan: bool) -> None:
        self._token = stored_token() if lan else None
        self._service = Service(engine, library, self._token)
        listener = _listen(port, lan)
        self.port: int = listener.getsockname()[1]
        self.url = self._address("127.0.0.1")
        self._loop = asyncio.SelectorEventLoop()  # Windows' default one would take over the program's signal handling
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=(listener,), name="rtengine page", daemon=True)
        self._thread.start()
        self._midi = midi_of(engine)
        self._midi.on_browse = self._service.browse

    def _address(self, host: str) -> str:
        return f"http://{host}:{self.port}/" + (f"?token={self._token}" if self._token else "")

    @property
    def lan_urls(self) -> list[str]:
        """What opens the page on a tablet. There is nothing unless the server was started with `lan`."""
        if self._token is None:
            return []
        numbers: list[str] = []
        with suppress(OSError):
            numbers = socket.gethostbyname_ex(socket.gethostname())[2]
        hosts = [number for number in numbers if not ipaddress.ip_address(number).is_loopback]
        return [self._address(host) for host in (*hosts, own_names()[0])]

    def _run(self, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        runner = web.AppRunner(self._service.app, access_log=None, logger=_log, shutdown_timeout=0.5)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._stopping.wait()
        await runner.cleanup()

    def close(self) -> None:
        """Drop the clients and free the port."""
        if self._thread.is_alive():
            self._midi.on_browse = None
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._service.close()


def serve_page(
    engine: "Engine", *, port: int | None = None, folders: Sequence[Path] = (), lan: bool = False
) -> PageServer:
    """Serve the page until the engine closes. `folders` hold the music that it may load.

    `port` None is the default one, or a free one if that is taken. With `lan` other devices may connect, and every
    client needs the token.
    """
    server = PageServer(engine, Library(folders), port, lan)
    engine._console.closers.append(server.close)
    return server
