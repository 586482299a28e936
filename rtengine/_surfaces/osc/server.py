"""`OscServer`: one UDP socket and one thread, which sets controls, answers questions and reports changes."""

import logging
import math
import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..._declare.params import Param
from ..._engine.console import Console
from ..._engine.controls import Control, Value
from ..._errors import Error, located
from .protocol import Message, decode, encode, is_pattern, matching

if TYPE_CHECKING:
    from ..api.engine import Engine

REPORT_SECONDS = 1 / 30
RECEIVE_BYTES = 8 * 2**20  # what may wait while Python is busy; the system may grant less
PASS_PACKETS = 512
MAX_SUBSCRIBERS = 16
MAX_COMPLAINTS = 20
KNOB = ".knob"  # after an address: a position from 0 to 1 instead of a value

Peer = tuple[Any, ...]

_log = logging.getLogger("rtengine")


def serve_osc(
    engine: "Engine", port: int, host: str = "127.0.0.1", *, send_to: Sequence[str] = (), allow_files: bool = False
) -> "OscServer":
    """Listen until the engine closes. Port 0 is any free one. Each "HOST:PORT" in `send_to` hears of every change."""
    server = OscServer(engine._console, port, host, [send_to] if isinstance(send_to, str) else send_to, allow_files)
    engine._console.closers.append(server.close)
    return server


def _check_port(port: object, lowest: int) -> int:
    if not (str(port).removesuffix(".0").isdecimal() and lowest <= float(str(port)) <= 65535):
        raise Error(f"{port!r:.40} is no port; use a number from 1024 to 65535")
    return int(float(str(port)))


def _resolve(host: str, port: int, family: int = socket.AF_UNSPEC) -> tuple[int, Peer]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise Error(f'OSC: cannot find the host "{host:.80}"; give an address such as 127.0.0.1') from None
    first = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return first[0], first[4]


class OscServer:
    """Each subscriber has a record of what it knows, so that it is sent only news, and never its own change back."""

    def __init__(self, console: Console, port: int, host: str, send_to: Sequence[str], allow_files: bool) -> None:
        self._console, self._allow_files = console, allow_files
        family, own = _resolve(host, _check_port(port, 0))
        self._subscribers: dict[Peer, dict[str, Value]] = {}
        for target in send_to:
            name, _, number = str(target).rpartition(":")
            self._subscribers[_resolve(name or "localhost", _check_port(number, 1), family)[1]] = {}
        self._fixed = set(self._subscribers)
        self._as_knobs: set[Peer] = set()
        self._reply_to: dict[Peer, Peer] = {}  # for clients that send from one port and listen on another
        self._complaints: set[str] = set()
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(own)
        except OSError as error:
            self._socket.close()
            raise Error(f"OSC: cannot listen on {host} port {port} ({error.strerror}); choose another") from None
        for size in (RECEIVE_BYTES // 8, RECEIVE_BYTES):
            with suppress(OSError):  # macOS refuses a size that it will not grant
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtengine OSC", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        next_report = 0.0
        while not self._closing.is_set():
            try:
                select.select([self._socket], [], [], REPORT_SECONDS if self._subscribers else 0.1)
                for packet, peer in self._receive():
                    self._handle(packet, peer)
                if self._subscribers and time.monotonic() >= next_report:
                    next_report = time.monotonic() + REPORT_SECONDS
                    self._report()
            except Exception as error:
                self._complain(f"internal error, playing on: {error!r}")
                _log.debug("in the OSC server", exc_info=error)
                self._closing.wait(REPORT_SECONDS)

    def _receive(self) -> list[tuple[bytes, Peer]]:
        packets = []
        for _ in range(PASS_PACKETS):
            try:
                packets.append(self._socket.recvfrom(65536))
            except ConnectionResetError:  # Windows reports here that an earlier reply found nobody
                continue
            except BlockingIOError:
                break
        return packets

    def _handle(self, packet: bytes, peer: Peer) -> None:
        try:
            messages = decode(packet)
        except Error as error:
            self._complain(str(error))  # with no reply: this may be some other program's stray packet
            return
        # No deck gets its commands during a batch, so what may take seconds comes before it.
        slow = [message for message in messages if self._sets_up(message)]
        self._obey_all(slow, peer)
        with self._console.host.mailbox.batch():
            self._obey_all([message for message in messages if message not in slow], peer)

    def _obey_all(self, messages: list[Message], peer: Peer) -> None:
        for message in messages:
            try:
                self._obey(message, peer)
            except Error as error:
                self._complain(str(error))
                self._send(encode("/error", str(error)), self._reply_to.get(peer, peer))

    def _named(self, message: Message) -> tuple[list[str], bool]:
        """The addresses that a message names, and whether it means their knobs' positions."""
        name, controls = message.name, self._console.controls
        as_knob = name.endswith(KNOB) and name not in controls
        name = name.removesuffix(KNOB) if as_knob else name
        return matching(name, controls) if is_pattern(name) else [name], as_knob

    def _sets_up(self, message: Message) -> bool:
        with suppress(Error):
            controls = map(self._console.controls.find, self._named(message)[0] if message.arguments else ())
            return any(control and control.sets_up for control in controls)
        return False

    def _obey(self, message: Message, peer: Peer) -> None:
        if message.name in ("subscribe", "subscribe.knob", "unsubscribe"):
            self._subscribe(message.name, message.arguments, peer)
        elif message.name != "error":  # two engines must not trade complaints for ever
            addresses, as_knob = self._named(message)
            if not addresses:
                raise Error(f"no control matches {message.address}; ask /*/* for a list")
            for address in addresses:
                control = self._console.controls[address]
                if not message.arguments:
                    self._send(_encoded(address, control, control.read(), as_knob), self._reply_to.get(peer, peer))
                elif control.write or not is_pattern(message.name):
                    with located(address):
                        self._set(address, control, message.arguments, as_knob, peer)

    def _set(self, address: str, control: Control, arguments: list[Any], as_knob: bool, peer: Peer) -> None:
        if control.opens_files and not self._allow_files:
            raise Error("it opens a file, which OSC may not do unless rtengine is started with --osc-allow-files")
        if len(arguments) > 1 or arguments[0] is None:
            raise Error("send one value, or none to ask for it")
        value = arguments[0]
        if as_knob and isinstance(control.param, Param):
            value = control.param.from_position(Param("position").parse(value, clamp=True))
        parsed = control.parse(value, clamp=True)
        assert control.write is not None
        control.write(parsed)
        if (known := self._subscribers.get(self._reply_to.get(peer, peer))) is not None:
            known[address] = parsed

    def _subscribe(self, name: str, arguments: list[Any], peer: Peer) -> None:
        """Reports go only to the computer that asked, at the port that it names."""
        target = (peer[0], _check_port(arguments[0], 1), *peer[2:]) if arguments else self._reply_to.get(peer, peer)
        self._subscribers.pop(target, None)
        self._as_knobs.discard(target)
        if name != "unsubscribe":
            voluntary = [other for other in self._subscribers if other not in self._fixed]
            if len(voluntary) >= MAX_SUBSCRIBERS:
                del self._subscribers[voluntary[0]]  # UDP does not say who has left, so the oldest makes room
            self._subscribers[target] = {}
            self._as_knobs |= {target} if name.endswith(KNOB) else set()
        self._as_knobs &= self._subscribers.keys()
        kept = {sender: to for sender, to in self._reply_to.items() if to in self._subscribers and to != target}
        self._reply_to = kept | ({peer: target} if target in self._subscribers else {})

    def _report(self) -> None:
        for address in self._console.controls:
            if control := self._console.controls.find(address):
                value = control.read()
                for peer, known in self._subscribers.items():
                    if known.get(address) != value and (isinstance(value, str) or math.isfinite(value)):
                        known[address] = value
                        self._send(_encoded(address, control, value, peer in self._as_knobs), peer)

    def _send(self, packet: bytes, peer: Peer) -> None:
        with suppress(OSError):
            self._socket.sendto(packet, peer)

    def _complain(self, text: str) -> None:
        if text not in self._complaints and len(self._complaints) < MAX_COMPLAINTS:
            self._complaints.add(text)
            self._console.host.notify("warning", f"OSC: {text}")

    def close(self) -> None:
        """Stop listening."""
        self._closing.set()
        self._thread.join()
        self._socket.close()


def _encoded(address: str, control: Control, value: Value, as_knob: bool) -> bytes:
    if as_knob and isinstance(control.param, Param):
        address, value = address + KNOB, control.param.to_position(float(value))
    return encode("/" + address.replace(".", "/"), value)
