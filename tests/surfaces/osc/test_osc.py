"""OSC against two clients that share no code with the server: liblo's `oscsend`, and packets built by hand."""

import socket
import struct
import subprocess
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtengine
from rtengine._surfaces.osc.protocol import decode, matching
from tests.support import require, tone, wait_until, write_wav


def padded(text):
    return text.encode() + b"\0" * (4 - len(text.encode()) % 4)


def message(address, *arguments):
    tags = "".join({str: "s", int: "i", float: "f"}[type(argument)] for argument in arguments)
    values = [padded(value) if tag == "s" else struct.pack(f">{tag}", value) for tag, value in zip(tags, arguments)]
    return padded(address) + padded(f",{tags}") + b"".join(values)


def bundle(*packets):
    return padded("#bundle") + struct.pack(">q", 1) + b"".join(struct.pack(">i", len(p)) + p for p in packets)


class Client:
    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(60)
        self.port = self.socket.getsockname()[1]

    def send(self, packet):
        self.socket.sendto(packet, ("127.0.0.1", self.server))

    def receive(self):
        packet = self.socket.recv(65536)
        address = packet[: packet.index(0)].decode()
        tags, value = packet[len(padded(address)) :][:4], packet[len(padded(address)) + 4 :]
        return address, struct.unpack(">f", value)[0] if tags == b",f\0\0" else value.rstrip(b"\0").decode()

    def until(self, address):
        heard = [self.receive()]
        while heard[-1][0] != address:
            heard.append(self.receive())
        return heard

    def ask(self, address):
        self.send(message(address))
        return self.until(address)[-1][1]


@pytest.fixture
def engine():
    with rtengine.Engine("offline") as engine:
        engine.add_deck("a", effects=["drums"])
        engine.add_deck("b")
        yield engine


@pytest.fixture
def client():
    client = Client()
    yield client
    client.socket.close()


@pytest.fixture
def served(engine, client):
    client.server = engine.serve_osc(0)
    return client


@pytest.mark.parametrize(
    ("words", "address", "value"),
    [
        (["/a/drums/kick", "f", "-12.5"], "a.drums.kick", -12.5),
        (["/A/Volume", "i", "0"], "a.volume", 0),
        (["/a/trim", "d", "-3.1"], "a.trim", -3.1),
        (["/a/trim", "h", "-3"], "a.trim", -3),
        (["/a/eq/low", "s", "-6 dB"], "a.eq.low", -6),
        (["/a/headphones", "T"], "a.headphones", 1),
        (["/a/eq/low", "f", "99"], "a.eq.low", 12),
        (["/a/eq/low/knob", "f", "0.25"], "a.eq.low", -30),
        (["/{a,b}/eq/*", "f", "-9"], "b.eq.high", -9),
    ],
)
def test_liblo_sets_a_control(engine, words, address, value):
    require("oscsend", "liblo-tools")
    subprocess.run(["oscsend", "127.0.0.1", str(engine.serve_osc(0)), *words], check=True)
    wait_until(lambda: engine[address] == value, address)


def test_a_bundle_sets_several_and_a_message_with_no_value_asks(served):
    served.send(bundle(message("/a/volume", 0.5), bundle(message("/master/crossfader", -1))))
    assert (served.ask("/a/volume"), served.ask("/master/crossfader"), served.ask("/a/trim/knob")) == (0.5, -1, 0.5)


def test_a_subscriber_hears_everything_once_and_then_changes_but_not_its_own(engine, served):
    served.send(message("/subscribe"))
    last = "/" + engine.addresses()[-1].replace(".", "/")
    assert len(served.until(last)) == len(engine.addresses())
    served.send(message("/a/volume", 0.25))
    wait_until(lambda: engine["a.volume"] == 0.25, "the change")
    engine["b.volume"] = 0.5
    assert served.until("/b/volume") == [("/b/volume", 0.5)]


def test_changes_go_to_a_named_listener(engine, client):
    engine.serve_osc(0, send_to=[f"127.0.0.1:{client.port}"])
    assert client.until("/a/volume")[-1][1] == 1
    engine["a.volume"] = 0.5
    assert client.until("/a/volume")[-1][1] == 0.5


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (message("/a/volum", 1), 'did you mean "a.volume"?'),
        (message("/a/level", 1), "can only be read"),
        (message("/a/volume", float("nan")), "out of range"),
        (message("/a/volume", 0, 0), "send one value"),
        (message("/c/*", 0), "no control matches"),
    ],
)
def test_a_mistake_is_answered(engine, served, packet, words):
    served.send(packet)
    assert words in served.until("/error")[-1][1]
    assert engine["a.volume"] == 1


def test_it_opens_no_file_unless_that_is_allowed(engine, served, tmp_path):
    sound = str(write_wav(tmp_path / "kick.wav", tone(60, 0.2)))
    for address in ("/a/drums/kick_sample", "/*/*/kick_s*"):
        served.send(message(address, sound))
        assert "--osc-allow-files" in served.until("/error")[-1][1]
    assert engine["a.drums.kick_sample"] == ""
    served.server = engine.serve_osc(0, allow_files=True)
    served.send(message("/a/drums/kick_sample", sound))
    assert served.ask("/a/drums/kick_sample") == sound


def test_it_listens_on_loopback_and_a_port_in_use_is_an_error(engine, client):
    from rtengine._surfaces.osc.server import serve_osc

    assert serve_osc(engine, 0)._socket.getsockname()[0] == "127.0.0.1"
    with pytest.raises(rtengine.Error, match="choose another"):
        engine.serve_osc(client.port)


def test_a_flood_with_broken_packets_ends_on_the_last_value(engine, served):
    backwards = padded("#bundle") + struct.pack(">qi", 1, -4)
    broken = [b"", b"/", b"/a/volume\0\0\0,f\0\0", b"\xff" * 9, backwards, padded("/a/volume") + padded(",q")]
    for number in range(10_000):
        served.send(broken[number // 10 % 6] if number % 10 == 0 else message("/a/volume", number / 20_000))
        if number % 200 == 0:
            served.ask("/b/volume")  # so that the system's own buffer, whatever its size, drops nothing
    served.send(message("/a/volume", 0.75))
    assert served.ask("/a/volume") == 0.75
    assert 0 < len(engine._console.host.notices) < 10


@given(st.binary(max_size=30), st.integers(0, 70), st.booleans())
def test_a_damaged_packet_is_read_or_refused(noise, place, cut):
    whole = bundle(message("/a/volume", 0.5), message("/a/side", "left"))
    try:
        messages = decode(whole[:place] + noise + (b"" if cut else whole[place + len(noise) :]))
    except rtengine.Error as error:
        assert "send" in str(error)
    else:
        assert all(each.address.startswith("/") for each in messages)


def test_a_wildcard_stays_within_one_part():
    addresses = ["a.volume", "a.eq.low", "b.eq.low", "a.hotcue.1", "a.hotcue.7"]
    assert matching("a.*", addresses) == ["a.volume"]
    assert matching("[!a].eq.l?w", addresses) == ["b.eq.low"]
    assert matching("*.{hotcue,pad}.[1-4]", addresses) == ["a.hotcue.1"]


def test_decks_take_commands_from_elsewhere_while_osc_sets_an_effect_up(engine, served, monkeypatch):
    engine.channels["b"].effects.append("smart_mix")
    started, finish = threading.Event(), threading.Event()
    monkeypatch.setattr(engine.channels["b"].effects[0], "settings_changed", lambda: started.set() or finish.wait())
    ring = engine._console.host.mailbox.ring
    try:
        served.send(bundle(message("/b/trim", -3), message("/b/smart_mix/sidechain", "a")))
        wait_until(started.is_set, "the set-up")
        before = ring.written
        engine["a.keylock"] = 1
        assert ring.written == before + 1
    finally:
        finish.set()
    assert served.ask("/b/trim") == -3
