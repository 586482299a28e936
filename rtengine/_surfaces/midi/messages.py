"""MIDI bytes to and from readings of a knob or button, with 14-bit pairs and NRPN put together."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PITCH_BEND = 0x80, 0x90, 0xB0, 0xE0
SYSEX, SONG_POSITION, SYSEX_END, CLOCK, START, CONTINUE, STOP = 0xF0, 0xF2, 0xF7, 0xF8, 0xFA, 0xFB, 0xFC
DATA_MSB, DATA_LSB, NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB = 6, 38, 98, 99, 100, 101
COARSE, FINE = 127, 16383  # the highest 7-bit and 14-bit values
LSB_WAIT_SECONDS = 0.02  # a sender may leave the low half out

Kind = Literal["cc", "note", "pitchbend", "nrpn"]

_OTHER_KINDS = {0xA0: "key pressure", 0xC0: "program change", 0xD0: "channel pressure"}


class Source(NamedTuple):
    """One knob or button. Channels count from 1; 0 is any."""

    kind: Kind
    channel: int
    number: int = 0

    def __str__(self) -> str:
        name = {"cc": "CC {}", "note": "note {}", "pitchbend": "pitch bend", "nrpn": "NRPN {}"}[self.kind]
        return f"{name.format(self.number)}, {f'channel {self.channel}' if self.channel else 'any channel'}"

    def on_each_channel(self) -> list["Source"]:
        """The sources that this one stands for."""
        return [self] if self.channel else [self._replace(channel=channel) for channel in range(1, 17)]


class Reading(NamedTuple):
    """A value from 0 to `top`. A note's is its velocity, and 0 when it ends."""

    source: Source
    value: int
    top: int = COARSE

    @property
    def position(self) -> float:
        """From 0 to 1. The values are even in number, so the halves are scaled apart to put 64 or 8192 at 0.5."""
        centre = (self.top + 1) // 2
        if self.value <= centre:
            return self.value / (2 * centre)
        return 0.5 + (self.value - centre) / (2 * (self.top - centre))


def value_at(position: float, top: int) -> int:
    """The inverse of `Reading.position`."""
    centre = (top + 1) // 2
    return round(2 * centre * position if position <= 0.5 else centre + (2 * position - 1) * (top - centre))


def read(data: bytes) -> Reading | None:
    """What one message says by itself. None for any other kind, and for one that is malformed."""
    if len(data) != 3 or data[1] > COARSE or data[2] > COARSE:
        return None
    status, channel = data[0] & 0xF0, (data[0] & 0x0F) + 1
    if status == CONTROL_CHANGE:
        return Reading(Source("cc", channel, data[1]), data[2])
    if status in (NOTE_ON, NOTE_OFF):
        return Reading(Source("note", channel, data[1]), data[2] if status == NOTE_ON else 0)
    if status == PITCH_BEND:
        return Reading(Source("pitchbend", channel), data[2] << 7 | data[1], FINE)
    return None


def encode(source: Source, value: int, lsb: int | None = None) -> list[bytes]:
    """The messages that report `value`, which has 14 bits for pitch bend, for NRPN and with `lsb`."""
    channel = max(source.channel, 1) - 1
    high, low = divmod(value, 128)
    if source.kind == "note":
        return [bytes((NOTE_ON | channel, source.number, value))]
    if source.kind == "pitchbend":
        return [bytes((PITCH_BEND | channel, low, high))]
    if source.kind == "nrpn":
        pairs = [(NRPN_MSB, source.number >> 7), (NRPN_LSB, source.number & 127), (DATA_MSB, high), (DATA_LSB, low)]
    else:
        pairs = [(source.number, value)] if lsb is None else [(source.number, high), (lsb, low)]
    return [bytes((CONTROL_CHANGE | channel, *pair)) for pair in pairs]


def describe(data: bytes) -> str:
    """A message in words."""
    if reading := read(data):
        return f"{reading.source}: {reading.value}"
    if data and (kind := _OTHER_KINDS.get(data[0] & 0xF0)):
        return f"{kind}, channel {(data[0] & 0x0F) + 1}: {' '.join(map(str, data[1:3]))}"
    names = {START: "start", CONTINUE: "continue", STOP: "stop", SONG_POSITION: "song position"}
    return names.get(data[0] if data else 0, f"bytes {data[:12].hex(' ').upper()}")


class Decoder:
    """One port's messages as readings. `pairs` gives the source of each high half by the source of its low half.

    Controllers use CC 6, 38 and 98 to 101 for ordinary knobs too, so NRPN is read only on `nrpn_channels`.
    """

    def __init__(self, pairs: Mapping[Source, Source], nrpn_channels: frozenset[int]) -> None:
        self._pairs, self._highs, self._nrpn_channels = pairs, set(pairs.values()), nrpn_channels
        self._selected: dict[int, dict[int, int]] = {}
        self._high_halves: dict[Source, int] = {}
        self.waiting: dict[Source, float] = {}  # high halves with no low half yet, and when to give up on it

    def feed(self, data: bytes, now: float) -> list[Reading]:
        """The readings that this message completes."""
        reading = read(data)
        if reading is None:
            return []
        source, value = reading.source, reading.value
        if source.kind == "cc" and source.channel in self._nrpn_channels:
            selected = self._selected.setdefault(source.channel, {})
            if source.number in (NRPN_MSB, NRPN_LSB):
                selected[source.number] = value
                return []
            if source.number in (RPN_MSB, RPN_LSB):
                selected.clear()
            elif source.number in (DATA_MSB, DATA_LSB) and len(selected) == 2:
                nrpn = Source("nrpn", source.channel, selected[NRPN_MSB] << 7 | selected[NRPN_LSB])
                return self._high(nrpn, value, now) if source.number == DATA_MSB else self._low(nrpn, value)
        if source in self._highs:
            return self._high(source, value, now)
        if source in self._pairs:
            return self._low(self._pairs[source], value)
        return [reading]

    def assembles(self, source: Source) -> bool:
        """Whether a source carries only a part of some reading."""
        nrpn = source.kind == "cc" and source.number in (NRPN_MSB, NRPN_LSB, DATA_MSB, DATA_LSB)
        return source in self._highs or source in self._pairs or (nrpn and source.channel in self._nrpn_channels)

    def _high(self, source: Source, value: int, now: float) -> list[Reading]:
        earlier = [self._alone(source)] if source in self.waiting else []
        self._high_halves[source], self.waiting[source] = value, now + LSB_WAIT_SECONDS
        return earlier

    def _low(self, source: Source, value: int) -> list[Reading]:
        if source not in self._high_halves:
            return []
        self.waiting.pop(source, None)
        return [Reading(source, self._high_halves[source] << 7 | value, FINE)]

    def _alone(self, source: Source) -> Reading:
        del self.waiting[source]
        return Reading(source, self._high_halves[source])

    def overdue(self, now: float) -> Iterator[Reading]:
        """High halves whose low half never came."""
        for source in [source for source, due in self.waiting.items() if due <= now]:
            yield self._alone(source)
