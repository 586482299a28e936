"""OSC packets to and from (address, arguments), and the patterns that name several addresses at once."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from ..._errors import Error

MAX_ADDRESS = 256
MAX_ALTERNATIVES = 256

_ARGUMENT_TYPES = re.compile(rb"[^\0]*\0{1,4}(?:,[ihfdsTFN]*\0|$)")


class Message(NamedTuple):
    """An address with slashes, and its arguments."""

    address: str
    arguments: list[Any]

    @property
    def name(self) -> str:
        """The address as the engine writes it."""
        return self.address.strip("/").replace("/", ".").lower()


def decode(packet: bytes) -> list[Message]:
    """The messages of a packet, in order."""
    try:
        return list(_messages(packet, depth=8))
    except Error:
        raise
    except Exception:  # python-osc raises several kinds, and lets some of `struct`'s and the codecs' through
        raise Error("not an OSC packet; send OSC 1.0 over UDP") from None


def _messages(packet: bytes, depth: int) -> Iterator[Message]:
    if not OscBundle.dgram_is_bundle(packet):
        # python-osc logs a line for each argument of a type that it does not know, which would flood the terminal.
        if not OscMessage.dgram_is_message(packet) or not _ARGUMENT_TYPES.match(packet):
            raise Error("not an OSC message of numbers, text, true or false; send one of those")
        message = OscMessage(packet)
        if len(message.address) > MAX_ADDRESS:
            raise Error(f"an address has at most {MAX_ADDRESS} characters")
        yield Message(message.address, message.params)
        return
    # Its own reading of a bundle never ends on a negative size, and has no limit on depth.
    start = 16  # past "#bundle" and the time tag
    while start < len(packet):
        size = int.from_bytes(packet[start : start + 4], "big")
        if not depth or not 0 < size <= len(packet) - start - 4:
            raise Error("a bundle is cut short or nested too deep; send whole OSC packets")
        yield from _messages(packet[start + 4 : start + 4 + size], depth - 1)
        start += 4 + size


def encode(address: str, *arguments: float | str) -> bytes:
    """One message. Numbers go as 32-bit floats, which every client reads."""
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument if isinstance(argument, str) else float(argument))
    return builder.build().dgram


def is_pattern(address: str) -> bool:
    """Whether an address has wildcards."""
    return any(character in address for character in "*?[{")


def matching(pattern: str, addresses: Iterable[str]) -> list[str]:
    """The dotted addresses that a dotted pattern names. `*`, `?`, `[]` and `{,}` each stay within one part."""
    parts = [re.compile("|".join(map(fnmatch.translate, _alternatives(part)))) for part in pattern.split(".")]
    return [
        address
        for address in addresses
        if address.count(".") + 1 == len(parts) and all(map(re.Pattern.match, parts, address.split(".")))
    ]


def _alternatives(part: str) -> list[str]:
    pieces = [piece.split(",") if index % 2 else [piece] for index, piece in enumerate(re.split(r"\{(.*?)\}", part))]
    spellings = []
    for choice in product(*pieces):
        spellings.append("".join(choice))
        if len(spellings) > MAX_ALTERNATIVES:
            raise Error(f"the pattern has more than {MAX_ALTERNATIVES} alternatives; use * instead")
    return spellings
