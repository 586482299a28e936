"""Files for a live recording. Each is valid after every write, so that a crash costs only what was not yet written."""

import os
import struct
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._errors import Error
from . import cuesheet
from .disk import sync_to_disk

RIFF_LIMIT = 2**32 - 1


class _Wav:
    """32-bit float. Its header keeps room for the sizes of RF64, which it becomes past 4 GB."""

    def __init__(self, file: BinaryIO, samplerate: int) -> None:
        self._file, self._samplerate, self._frames = file, samplerate, 0
        self._start = file.write(self._header())

    def _header(self) -> bytes:
        data = 8 * self._frames
        whole = data + 86
        large = whole > RIFF_LIMIT
        sizes = (whole, self._frames, data) if not large else (2**32 - 1,) * 3
        return b"".join(
            [
                struct.pack("<4sI4s", b"RF64" if large else b"RIFF", sizes[0], b"WAVE"),
                struct.pack("<4sIQQQI", b"ds64" if large else b"JUNK", 28, whole, data, self._frames, 0),
                struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, 2, self._samplerate, 8 * self._samplerate, 8, 32, 0),
                struct.pack("<4sII4sI", b"fact", 4, sizes[1], b"data", sizes[2]),
            ]
        )

    def write(self, audio: NDArray[np.float32]) -> None:
        waiting = memoryview(audio.T.astype("<f4").tobytes())
        self._file.seek(self._start + 8 * self._frames)
        while waiting:
            waiting = waiting[self._file.write(waiting) :]
        self._frames += audio.shape[1]
        self._file.seek(0)
        self._file.write(self._header())

    def close(self, failed: bool) -> None:
        self._file.truncate(self._start + 8 * self._frames)


class _Flac:
    """24-bit. The encoder states the length only as it closes, and many players need it, so it is kept up to date."""

    _BLOCK_SIZE_AT, _LENGTH_AT = 8, 21  # bytes into the file

    def __init__(self, file: BinaryIO, samplerate: int) -> None:
        import soundfile

        self._file, self._frames = file, 0
        # A descriptor of its own keeps the encoder's place in the file, and soundfile refuses some names.
        descriptor = os.open(file.name, os.O_WRONLY | getattr(os, "O_BINARY", 0))
        self._encoder = soundfile.SoundFile(descriptor, "w", samplerate, 2, "PCM_24", format="FLAC")

    def write(self, audio: NDArray[np.float32]) -> None:
        try:
            self._encoder.write(np.clip(audio.T, -1, 1 - 2**-23))
        except (RuntimeError, AssertionError) as error:  # the two ways in which soundfile reports a short write
            raise OSError(0, "the disk takes no more") from error
        self._frames += audio.shape[1]
        self._state_length()

    def _state_length(self) -> None:
        self._file.seek(0)
        head = self._file.read(self._LENGTH_AT + 1)
        if len(head) > self._LENGTH_AT:
            block = int.from_bytes(head[self._BLOCK_SIZE_AT : self._BLOCK_SIZE_AT + 2])
            encoded = max(self._frames - 1, 0) // block * block
            self._file.seek(self._LENGTH_AT)
            self._file.write(((head[-1] & 0xF0) << 32 | encoded).to_bytes(5))

    def close(self, failed: bool) -> None:
        with suppress(RuntimeError):
            self._encoder.close()
        if failed:
            self._state_length()


_FORMATS: dict[str, type[_Wav] | type[_Flac]] = {".wav": _Wav, ".flac": _Flac}


def create_beside(path: Path, companions: tuple[str, ...] = ()) -> BinaryIO:
    """A new, unbuffered file: `path`, or else `name-2`, `name-3`... whose `companions` (suffixes) are free too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        free = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        if not any(free.with_suffix(suffix).exists() for suffix in companions):
            with suppress(FileExistsError):
                return open(free, "xb+", buffering=0)
    raise AssertionError


class Recorder:
    """A stereo recording and its cue sheet, under a name that nothing had. `write` and `mark` may raise OSError."""

    def __init__(self, path: Path, samplerate: int) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise Error(f"{path}: a recording is WAV or FLAC; end its name in .wav or .flac")
        try:
            self._file = create_beside(path, (cuesheet.SUFFIX,))
            self.path = Path(self._file.name)
            with ExitStack() as undo:
                undo.callback(self.path.unlink)
                undo.enter_context(self._file)
                self._format = _FORMATS[path.suffix.lower()](self._file, samplerate)
                undo.pop_all()
        except (OSError, RuntimeError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise Error(f"{path}: cannot record there ({reason}); choose another folder") from None
        self._sheet = cuesheet.CueSheet(self.path, samplerate)

    def write(self, audio: NDArray[np.float32]) -> None:
        """Add (2, frames) samples."""
        self._format.write(audio)

    def sync(self) -> None:
        """Make what was written survive a power cut too."""
        sync_to_disk(self._file)

    def mark(self, frame: int, title: str, artist: str) -> None:
        """Enter a track in the cue sheet."""
        self._sheet.add(frame, title, artist)

    def close(self, failed: bool = False) -> None:
        """Finish the file. With `failed`, it ends at the last write that succeeded."""
        with self._file, suppress(OSError):
            self._format.close(failed)
