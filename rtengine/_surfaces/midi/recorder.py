"""`MidiRecorder`: a performance as a standard MIDI file, which is whole on disk after every write."""

import io
import math
import struct
from pathlib import Path

from ..._engine.host import Host
from ..._errors import Error
from ..._media.recorder import create_beside
from .link import Event
from .messages import read
from .timebase import Timebase

TICKS_PER_BEAT = 24_000  # at the default 120 BPM, a tick is a sample at 48 kHz
TICKS_PER_SECOND = 2 * TICKS_PER_BEAT

_HEADER = b"MThd" + struct.pack(">IHHH", 6, 0, 1, TICKS_PER_BEAT) + b"MTrk"
_TEXT, _DEVICE_NAME, _END_OF_TRACK = b"\xff\x01", b"\xff\x09", b"\x00\xff\x2f\x00"
_LONGEST_DELTA = 2**28 - 1


def _quantity(number: int) -> bytes:
    """Seven bits a byte, with the top bit set on all but the last."""
    groups = [number >> shift & 127 for shift in range(7 * max((number.bit_length() - 1) // 7, 0), -1, -7)]
    return bytes((*(group | 128 for group in groups[:-1]), groups[-1]))


class MidiRecorder:
    """Each message is timed at the block in which it took effect, and follows the name of its port."""

    def __init__(self, path: Path, host: Host, timebase: Timebase) -> None:
        self._host, self._timebase = host, timebase
        self._length = self._tick = 0
        self._port: str | None = None
        try:
            self._file = io.BufferedRandom(create_beside(path.expanduser()))  # type: ignore[arg-type]
            self._file.write(_HEADER)
            self._append(b"")
        except OSError as error:
            raise Error(f"{path}: cannot record MIDI there ({error.strerror}); choose another folder") from None
        self.path = Path(self._file.name)

    def hear(self, events: tuple[Event, ...]) -> None:
        """Add the latest messages, less those that only taught a binding. A full disk ends only the recording."""
        played = [event for event in events if read(event.data) and (event.outcomes or not event.muted)]
        track = b"".join(map(self._encode, played))
        if track and not self._file.closed:
            try:
                self._append(track)
            except OSError as error:
                self._host.notify("error", f"{self.path}: the MIDI recording has stopped ({error.strerror})")
                self.close()

    def _encode(self, event: Event) -> bytes:
        host = self._host
        frame = math.ceil(self._timebase.frame_at(event.time) / host.blocksize) * host.blocksize
        tick = max(round(min(frame, host.now() + host.blocksize) * TICKS_PER_SECOND / host.samplerate), self._tick)
        rests, delta = divmod(tick - self._tick, _LONGEST_DELTA)
        lead = (_quantity(_LONGEST_DELTA) + _TEXT + b"\0") * rests
        if event.port != self._port:
            name = event.port.encode(errors="replace")
            lead += b"\0" + _DEVICE_NAME + _quantity(len(name)) + name
        self._tick, self._port = tick, event.port
        return lead + _quantity(delta) + event.data

    def _append(self, track: bytes) -> None:
        self._file.seek(len(_HEADER) + 4 + self._length)
        self._file.write(track + _END_OF_TRACK)
        self._length += len(track)
        self._file.seek(len(_HEADER))
        self._file.write(struct.pack(">I", self._length + len(_END_OF_TRACK)))
        self._file.flush()

    def close(self) -> None:
        """Close the file."""
        try:
            self._file.close()
        except OSError as error:
            self._host.notify("error", f"{self.path}: the end of the MIDI recording is lost ({error.strerror})")
