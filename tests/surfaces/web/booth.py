"""A running engine with its page served, and plain clients of it."""

import asyncio
import http.client
import json
import time

import aiohttp
import numpy as np

from tests.support import wait_until


def beat(seconds, bpm=120, rate=48000):
    """A steady kick under a quiet tone."""
    time = np.arange(round(seconds * rate)) / rate
    since = time % (60 / bpm)
    wave = 0.5 * np.sin(2 * np.pi * 60 * since) * np.exp(-since / 0.05) + 0.05 * np.sin(2 * np.pi * 880 * time)
    return np.stack([wave, wave]).astype(np.float32)


class Booth:
    def __init__(self, engine, server, music):
        self.engine, self.server, self.music = engine, server, music

    def request(self, method, path, body=None, **headers):
        """The status, the body (decoded if it is JSON) and the headers."""
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=300)
        try:
            connection.request(method, path, body, {name.replace("_", "-"): text for name, text in headers.items()})
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        is_json = response.headers.get_content_type() == "application/json"
        return response.status, json.loads(content) if is_json else content, response.headers

    def get(self, path):
        status, body, _ = self.request("GET", path)
        assert status == 200, body
        return body

    def post(self, body):
        return self.request("POST", "/api/command", body, Content_Type="application/json")[:2]

    def do(self, command, /, **arguments):
        status, body = self.post(json.dumps({"do": command, **arguments}))
        assert status == 200, body
        return body["result"]

    def refusal(self, command, /, **arguments):
        status, body = self.post(json.dumps({"do": command, **arguments}))
        assert status in (400, 404), body
        return body["error"]

    def rack(self, channel):
        return [slot.id for slot in self.engine._console.bus(channel).rack]

    def reads(self, address, value, tolerance=1e-6):
        wait_until(lambda: abs(self.engine[address] - value) <= tolerance, f"{address} to be {value}")

    def plays_on(self, seconds):
        end = self.engine.seconds + seconds
        wait_until(lambda: self.engine.seconds >= end, "the engine's clock")


class Socket:
    """A WebSocket client that reads only when it is asked to."""

    def __init__(self, port, **headers):
        self._runner = asyncio.Runner()
        self._session = self._runner.run(self._new_session())
        try:
            self.socket = self.run(self._session.ws_connect(f"ws://127.0.0.1:{port}/api/socket", headers=headers))
        except BaseException:
            self.close()
            raise

    async def _new_session(self):
        return aiohttp.ClientSession()

    def run(self, awaitable):
        async def wait():
            return await awaitable

        return self._runner.run(wait())

    def send(self, message):
        self.run(self.socket.send_str(message if isinstance(message, str) else json.dumps(message)))

    def frame(self):
        return self.run(self.socket.receive_json(timeout=60))

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition(frame := self.frame()):
            assert time.monotonic() < deadline, "gave up waiting for a frame"
        return frame

    def close(self):
        self.run(self._session.close())
        self._runner.close()
