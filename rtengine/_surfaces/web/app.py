"""The routes, and the parts behind them."""

import asyncio
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ..._errors import Error, UnknownName
from .commands import Commands, deck_named
from .cursor import Cursor
from .dispatch import MAX_MESSAGE_BYTES, Dispatcher, parse_message
from .encoding import to_json
from .guard import Guard, add_headers, refusal
from .library import Library
from .marks import marks, waveform
from .offer import Offer
from .presets import preset_names
from .snapshot import Observer
from .stream import Stream

if TYPE_CHECKING:
    from ..api.engine import Engine

STATIC = Path(__file__).with_name("static")
# Not the system's table: some Windows machines call a script text/plain, which a browser will not run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Error as error:
        return refusal(404 if isinstance(error, UnknownName) else 400, str(error))
    except web.HTTPRequestEntityTooLarge:
        return refusal(413, f"a message holds at most {MAX_MESSAGE_BYTES} bytes; send less at once")
    except web.HTTPClientError as error:
        return refusal(error.status, f"{request.method} {request.path:.80}: {error.reason}; see docs/http-api.md")


def _json(value: Any) -> web.Response:
    return web.json_response(value, dumps=to_json)


class Service:
    """One engine, as the network sees it."""

    def __init__(self, engine: "Engine", library: Library, token: str | None) -> None:
        self._console, self._library = engine._console, library
        self._cursor, self._offer = Cursor(library), Offer(self._console, library)
        self._commands = Commands(engine, library, self._cursor, self._offer)
        self._dispatcher = Dispatcher(self._commands, self._console.controls)
        self._observer = Observer(engine, self._cursor, self._offer.note_racks)
        self._files = {file.relative_to(STATIC).as_posix(): file for file in STATIC.rglob("*") if file.suffix in _TYPES}
        stream = Stream(self._observer, self._dispatcher, self._console.controls)
        self.app = web.Application(middlewares=[Guard(token).check, _errors_as_json], client_max_size=MAX_MESSAGE_BYTES)
        self.app.on_response_prepare.append(add_headers)
        self.app.on_shutdown.append(stream.close)
        self.app.add_routes(
            [
                web.get("/api/socket", stream.serve),
                web.get("/api/state", self._state),
                web.post("/api/command", self._command),
                web.get("/api/music", self._music),
                web.get("/api/effects", self._effects),
                web.get("/api/presets", self._presets),
                web.get("/api/decks/{deck}/waveform", self._waveform),
                web.get("/api/decks/{deck}/marks", self._marks),
                web.get("/{file:(?!api/).*}", self._static),
            ]
        )

    async def _static(self, request: web.Request) -> web.Response:
        file = self._files.get(request.match_info["file"] or "index.html")
        if file is None:
            raise web.HTTPNotFound
        return web.Response(body=file.read_bytes(), content_type=_TYPES[file.suffix], charset="utf-8")

    async def _state(self, _: web.Request) -> web.Response:
        self._observer.look_again()
        now = self._observer.take()
        return _json({"layout": now.layout, "values": now.values, "status": now.status, "notices": now.notices})

    async def _command(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # a form on another site cannot send this type
            return refusal(415, "send the command with the header Content-Type: application/json")
        if (request.content_length or 0) > MAX_MESSAGE_BYTES:
            raise web.HTTPRequestEntityTooLarge(MAX_MESSAGE_BYTES, request.content_length or 0)
        work = self._dispatcher.start(parse_message(await request.read()))
        return _json({"result": await work if work else None})

    async def _music(self, request: web.Request) -> web.Response:
        folder, search, offset = (request.query.get(key, "") for key in ("folder", "search", "offset"))
        if offset and not (offset.isascii() and offset.isdecimal() and len(offset) < 10):
            raise Error("offset must be a whole number, from 0 up")
        return _json(
            await self._dispatcher.run("browser", partial(self._cursor.page, folder, search, int(offset or 0)))
        )

    async def _effects(self, _: web.Request) -> web.Response:
        return _json(await self._dispatcher.run("racks", self._offer.effects))

    async def _presets(self, _: web.Request) -> web.Response:
        return _json(await self._dispatcher.run("other", preset_names))

    async def _waveform(self, request: web.Request) -> web.Response:
        deck = deck_named(self._console, request.match_info["deck"])
        return web.Response(body=waveform(deck), content_type="application/octet-stream")

    async def _marks(self, request: web.Request) -> web.Response:
        return _json(await asyncio.to_thread(marks, deck_named(self._console, request.match_info["deck"])))

    def browse(self, action: str, value: float) -> None:
        """A controller's browse knob or load button. Any thread."""
        self._dispatcher.submit("browser", partial(self._browse, action, value))

    def _browse(self, action: str, value: float) -> None:
        try:
            if action == "move":
                self._cursor.turn(round(value))
            elif action == "enter":
                self._cursor.press()
            elif (entry := self._cursor.selected()) and not entry.is_folder:
                self._commands.load(action.removeprefix("load."), entry.id)
        except Error as error:
            self._console.host.notify("warning", str(error))

    def close(self) -> None:
        """End the background work."""
        self._dispatcher.close()
        self._library.close()
