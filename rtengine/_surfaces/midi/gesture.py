"""Telling what kind of knob or button made some messages."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from .messages import COARSE, DATA_MSB, FINE, NRPN_LSB, NRPN_MSB, Decoder, Reading, Source, read

MIN_TRAVEL = 3 / 128  # less than this is a worn knob's tremble


def recognise(messages: Sequence[bytes], wants_button: bool) -> dict[str, Any] | None:
    """The keys of a `[[bind]]` for the control that moved most, or None if none has moved enough.

    A touch-sensitive platter or fader is a button and a knob at once: `wants_button` says which is meant.
    """
    readings, lows = _assemble(messages)
    buttons, knobs = [], []
    for source, _ in Counter(reading.source for reading in readings).most_common():
        values = [reading.value for reading in readings if reading.source == source]
        keys: dict[str, Any] = {"channel": source.channel, source.kind: source.kind == "pitchbend" or source.number}
        coarse = source.kind == "cc" and source not in lows
        positions = [reading.position for reading in readings if reading.source == source]
        if source.kind == "note":
            buttons += [keys] * any(values)
        elif coarse and _is_button(values, wants_button):
            buttons.append(keys | {"button": "momentary"})
        elif coarse and (encoding := _encoding(values)):
            knobs.append(keys | {"relative": encoding})
        elif max(positions) - min(positions) >= MIN_TRAVEL and (len(set(values)) > 2 or not coarse):
            knobs.append(keys | ({"lsb": lows[source]} if source in lows else {}))
    return next(iter(buttons + knobs if wants_button else knobs + buttons), None)


def _assemble(messages: Sequence[bytes]) -> tuple[list[Reading], dict[Source, int]]:
    """The readings, and each 14-bit pair's low CC. It is a pair only if the low half comes straight after the high."""
    plain = [reading.source for reading in filter(None, map(read, messages)) if reading.source.kind == "cc"]
    counts, neighbours = Counter(plain), Counter(pairwise(plain))
    nrpn = frozenset(
        channel
        for channel in range(1, 17)
        if all(Source("cc", channel, number) in counts for number in (NRPN_MSB, NRPN_LSB, DATA_MSB))
    )
    pairs = {
        low: high
        for (high, low), times in neighbours.items()
        if high.number < 32 and low == high._replace(number=high.number + 32) and times >= max(2, counts[high] - 1)
    }
    decoder = Decoder(pairs, nrpn)
    readings = [reading for message in messages for reading in decoder.feed(message, 0.0)]
    readings += [reading for reading in decoder.overdue(1.0) if reading.source.kind == "nrpn"]
    fine = {reading.source for reading in readings if reading.top == FINE}
    return readings, {high: low.number for low, high in pairs.items() if high in fine}


def _is_button(values: list[int], wants_button: bool) -> bool:
    """One value for down and 0 for up. With no 0 yet it could be an encoder, or a knob at its end."""
    pressed = set(values) - {0}
    if len(pressed) != 1 or values[0] == 0:
        return False
    return pressed == {COARSE} if wants_button and 0 not in values else 0 in values and pressed in ({COARSE}, {64})


def _encoding(values: list[int]) -> str | None:
    """An encoder says the same thing again and again, which a knob never does."""
    repeats = sum(a == b for a, b in pairwise(values))
    if len(values) < 3 or repeats < max(2, len(values) / 4) or len(set(values)) > max(6, len(values) / 2):
        return None
    small = any(0 < value < 24 for value in values)
    if small and any(64 < value < 96 for value in values):
        return "signed_bit"
    if small or any(value > 104 for value in values):
        return "twos_complement"
    return "offset64" if min(abs(value - 64) for value in values) <= 4 else None
