"""The WebSocket: frames of changes go out at a steady rate, and commands come in."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from ..._engine.controls import ControlTable
from ..._errors import Error
from .budget import Budget
from .client import MAX_WAITING, Client
from .dispatch import MAX_MESSAGE_BYTES, Dispatcher, parse_message
from .encoding import to_json
from .guard import refusal
from .snapshot import Observer, Snapshot

MAX_CLIENTS = 32
MAX_WATCHED = 32
HEARTBEAT_SECONDS = 4.0  # a client that answers no ping within half as long again is dropped

_log = logging.getLogger("rtengine")


class Stream:
    """All of it runs on the server's thread. With no client it does nothing."""

    def __init__(self, observer: Observer, dispatcher: Dispatcher, controls: ControlTable) -> None:
        self._observer, self._dispatcher, self._controls = observer, dispatcher, controls
        self._clients: dict[Client, web.WebSocketResponse] = {}
        self._latest: Snapshot | None = None
        self._clock: asyncio.Task[None] | None = None

    async def serve(self, request: web.Request) -> web.StreamResponse:
        """Look after one client until it goes."""
        socket = web.WebSocketResponse(
            timeout=0.5, heartbeat=HEARTBEAT_SECONDS, compress=False, max_msg_size=MAX_MESSAGE_BYTES
        )
        if not socket.can_prepare(request).ok:
            return refusal(400, "this is a WebSocket; connect with ws://, or GET /api/state")
        if len(self._clients) >= MAX_CLIENTS:
            return refusal(503, f"{MAX_CLIENTS} pages are connected; close one")
        await socket.prepare(request)
        client = Client()
        self._clients[client] = socket
        if self._clock is None or self._clock.done():
            self._clock = asyncio.create_task(self._keep_time())
        sender = asyncio.create_task(self._send(client, socket))
        try:
            async for message in socket:
                if client.waiting >= MAX_WAITING:
                    await socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"wait for replies")
                elif message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                    self._receive(client, message.data)
        finally:
            sender.cancel()
            del self._clients[client]
            self._let_go(client)
        return socket

    async def _keep_time(self) -> None:
        loop = asyncio.get_running_loop()
        budget = Budget(loop.time(), time.thread_time())
        while self._clients:
            start = loop.time()
            draws, period = budget.plan(start, time.thread_time())
            try:
                watched = frozenset().union(*(client.watched for client in self._clients))
                self._latest = self._observer.take(watched, draws)
            except Exception:  # a control that went away in mid-look; the next look will do
                _log.debug("a snapshot was skipped", exc_info=True)
            else:
                for client in self._clients:
                    client.wake()
            await asyncio.sleep(max(start + period - loop.time(), 0.01))

    async def _send(self, client: Client, socket: web.WebSocketResponse) -> None:
        loop = asyncio.get_running_loop()
        sent_at = 0.0
        with suppress(ConnectionError):
            while await client.news.wait():
                client.news.clear()
                assert self._latest is not None
                frame = client.frame(self._latest)
                if frame or loop.time() - sent_at > 1:  # an empty frame tells the client that the link is alive
                    sent_at = loop.time()
                    await socket.send_str(to_json(frame))

    def _receive(self, client: Client, text: str | bytes) -> None:
        client.waiting += 1
        number = None
        try:
            message = parse_message(text)
            number = message.get("id") if type(message.get("id")) is int else None
            if message.get("do") == "watch":
                client.watched, work = _watched(message.get("effects")), None
            else:
                work = self._dispatcher.start(message)
        except Error as error:
            client.reply({"id": number, "error": str(error)})
            return
        if work is None:
            self._observer.expect(message["values"] if message["do"] == "set" else ())
            client.reply({"id": number, "result": None})
            return
        if message["do"] == "set":
            self._note_held(client, message["values"])
        work.add_done_callback(self._observer.look_again)
        work.add_done_callback(partial(self._answer, client, number))

    def _answer(self, client: Client, number: int | None, done: asyncio.Future[Any]) -> None:
        if not done.cancelled():
            error = done.exception()
            client.reply({"id": number, "error": str(error)} if error else {"id": number, "result": done.result()})

    def _note_held(self, client: Client, values: dict[str, Any]) -> None:
        for written, value in values.items():
            control = self._controls.find(address := written.strip().lower())
            if control and getattr(control.param, "kind", "") == "button":
                with suppress(Error):
                    (client.held.add if control.parse(value) else client.held.discard)(address)

    def _let_go(self, client: Client) -> None:
        """A tablet that drops off with a finger on the platter must not leave the deck stopped."""
        for address in client.held:
            self._dispatcher.submit("controls", partial(self._controls.set, address, 0))

    async def close(self, _: web.Application) -> None:
        """Tell every client that the server is going."""
        goodbyes = [asyncio.create_task(socket.close(code=WSCloseCode.GOING_AWAY)) for socket in self._clients.values()]
        if goodbyes:
            await asyncio.wait(goodbyes, timeout=0.5)


def _watched(effects: object) -> frozenset[str]:
    if not (isinstance(effects, list) and len(effects) <= MAX_WATCHED and all(isinstance(e, str) for e in effects)):
        raise Error(f'watch: "effects" must list up to {MAX_WATCHED} addresses, such as ["a.envelope_eq"]')
    return frozenset(effects)
