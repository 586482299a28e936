import base64
import socket
import threading

import aiohttp
import numpy as np

from rtengine._surfaces.web.client import Client
from rtengine._surfaces.web.snapshot import Snapshot
from rtengine._surfaces.web.values import MOVING_LOOKS, Values
from tests.support import wait_until


def test_the_first_frame_is_whole_and_later_ones_hold_only_changes(booth, connect):
    client = connect()
    assert set(client.frame()["values"]) == set(booth.engine.addresses())
    booth.engine["a.trim"] = -3
    frame = client.until(lambda frame: "a.trim" in frame.get("values", {}))
    assert frame["values"] == {"a.trim": -3} and "layout" not in frame


def test_a_reply_never_comes_before_the_change_that_it_confirms(connect):
    client, values = connect(), {}
    for number in range(1, 15):
        client.send({"do": "set", "id": number, "values": {"a.trim": -number}})
        frame = client.until(lambda frame: values.update(frame.get("values", {})) or "replies" in frame)
        assert (frame["replies"], values["a.trim"]) == ([{"id": number, "result": None}], -number)


def test_a_client_that_falls_behind_gets_the_latest_state_and_every_reply():
    client, layout = Client(), {"api": 1}
    client.frame(Snapshot(layout, {"x": 0, "y": 0}, {}, {}, []))
    for number in range(3):
        client.reply({"id": number})
        client.wake()
    frame = client.frame(Snapshot(layout, {"x": 3, "y": 0}, {}, {}, []))
    assert frame == {"values": {"x": 3}, "replies": [{"id": 0}, {"id": 1}, {"id": 2}]}


def test_a_bad_message_is_answered_and_an_oversized_one_ends_the_connection(connect):
    client = connect()
    client.send("nonsense")
    assert "JSON object" in client.until(lambda frame: "replies" in frame)["replies"][0]["error"]
    client.send("x" * 70000)
    while client.run(client.socket.receive(timeout=60)).type is aiohttp.WSMsgType.TEXT:
        pass
    assert client.socket.closed and "layout" in connect().frame()


def test_a_watched_effect_sends_its_display(booth, connect):
    booth.engine.channels["a"].effects.append("envelope_eq")
    booth.engine["a.play"] = 1
    client, display = connect(), {}
    client.send({"do": "watch", "effects": ["a.envelope_eq", "no.such"]})

    def array(name):
        return np.frombuffer(base64.b64decode(display[name]["float32"]), "<f4")

    def shows_the_tone(frame):
        display.update(frame.get("displays", {}).get("a.envelope_eq", {}))
        return display and array("spectrum").max() > -16 and abs(array("hz")[array("spectrum").argmax()] - 440) < 30

    assert client.until(shows_the_tone)


def test_a_button_is_let_go_when_its_client_goes(booth, connect):
    client = connect()
    client.send({"do": "set", "values": {"a.scratch": 1, "a.trim": -1}})
    booth.reads("a.scratch", 1)
    client.run(client.socket.close())
    booth.reads("a.scratch", 0)
    assert booth.engine["a.trim"] == -1


def test_a_client_that_never_reads_holds_up_nobody_and_is_dropped(booth, connect):
    booth.engine["a.play"] = 1
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.connect(("127.0.0.1", booth.server.port))
        stuck.sendall(
            b"GET /api/socket HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + base64.b64encode(bytes(16)) + b"\r\n\r\n"
        )
        held = b'{"do":"set","values":{"b.scratch":1}}'
        assert stuck.recv(12) == b"HTTP/1.1 101"
        stuck.sendall(bytes([0x81, 0x80 | len(held), 0, 0, 0, 0]) + held)
        booth.reads("b.scratch", 1)
        assert connect().until(lambda frame: frame.get("values", {}).get("a.position", 0) > 1)
        wait_until(lambda: booth.engine["b.scratch"] == 0, "the silent client to be dropped")


def test_the_transport_answers_while_an_effect_is_being_set_up(booth, connect, monkeypatch):
    booth.engine.channels["b"].effects.append("smart_mix")
    started, finish = threading.Event(), threading.Event()
    monkeypatch.setattr(
        booth.engine.channels["b"].effects[0], "settings_changed", lambda: started.set() or finish.wait()
    )
    client = connect()
    try:
        client.send({"do": "set", "id": 1, "values": {"b.smart_mix.sidechain": "a"}})
        wait_until(started.is_set, "the set-up")
        client.send({"do": "set", "id": 2, "values": {"a.play": 1}})
        assert client.until(lambda frame: "replies" in frame)["replies"] == [{"id": 2, "result": None}]
        wait_until(lambda: booth.engine["a.position"] > 0, "the deck to move")
    finally:
        finish.set()


def test_between_whole_looks_only_what_moves_or_is_expected_is_read():
    controls, read = {"still": 0.0, "meter": 0.0, "fader": 0.0}, []
    values = Values({key: lambda key=key: read.append(key) or controls[key] for key in controls})
    first = values.look(at_all=True)
    controls["meter"] = 1.0
    values.look(at_all=True)
    controls.update(meter=float("inf"), fader=3.0)
    values.expect(["fader", "no.such"])
    read.clear()
    assert values.look(at_all=False) == {"still": 0, "meter": None, "fader": 3}
    assert (sorted(read), first["fader"]) == (["fader", "meter"], 0)
    for _ in range(MOVING_LOOKS + 1):
        values.look(at_all=True)
    read.clear()
    values.look(at_all=False)
    assert read == []
