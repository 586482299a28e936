"""Writes an audio file that appears under its name only once it is whole."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import Error, suggest
from .._folders import replacing
from .convert import finite
from .decode import PathLike
from .disk import sync_to_disk


class Format(NamedTuple):
    """libsndfile's name for a container, and the kinds of sample that it takes. The first is the default."""

    container: str
    subtypes: tuple[str, ...]


_PCM = ("PCM_24", "PCM_16", "PCM_32", "FLOAT", "DOUBLE")
_FLOAT_FIRST = ("FLOAT", "PCM_16", "PCM_24", "PCM_32", "DOUBLE")
FORMATS = {
    ".wav": Format("WAV", _FLOAT_FIRST),
    ".flac": Format("FLAC", ("PCM_24", "PCM_16")),
    ".aiff": Format("AIFF", _PCM),
    ".aif": Format("AIFF", _PCM),
    ".caf": Format("CAF", _FLOAT_FIRST),
    ".w64": Format("W64", _FLOAT_FIRST),
    ".mp3": Format("MP3", ("MPEG_LAYER_III",)),
    ".ogg": Format("OGG", ("VORBIS",)),
    ".opus": Format("OGG", ("OPUS",)),
}
BITS = {"16": "PCM_16", "24": "PCM_24", "32": "PCM_32", "float": "FLOAT", "double": "DOUBLE"}
"""Kinds of sample, as people name them."""

_SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_QUALITY: dict[str, dict[str, Any]] = {
    "MP3": {"compression_level": 0.0, "bitrate_mode": "CONSTANT"},  # 320 kbit/s
    "OGG": {"compression_level": 0.2},
}
_PROBE_BYTES = 2**14
_CLIPPED = 1.001  # less than a hundredth of a decibel is not worth a warning
_MOST_BYTES = 2**32 - 2**20  # WAV and AIFF count in 32 bits
_MOST_FRAMES_AT_ONCE = 2**14  # the Vorbis encoder takes them on the stack


def check_output(path: Path, subtype: str | None = None) -> tuple[str, str]:
    """The container and the kind of sample for a file of this name. Raises Error if there is none."""
    suffix = path.suffix.lower()
    if os.path.isdir(path):
        raise Error(f"{path}: is a folder; name the file to write, such as {path / 'out.wav'}")
    if suffix not in FORMATS:
        raise Error(f'{path}: cannot write "{suffix or path.name}" files; {suggest("", FORMATS)}')
    container, subtypes = FORMATS[suffix]
    chosen = BITS.get(subtype.lower(), subtype.upper()) if subtype else subtypes[0]
    if chosen not in subtypes:
        depths = " or ".join(name for name, kind in BITS.items() if kind in subtypes)
        raise Error(f"{path}: {suffix} has no bit depth {subtype}; {f'use {depths}' if depths else 'leave it out'}")
    return container, chosen


class AudioWriter:
    """A context manager. The suffix chooses the format, and `subtype` is a key of BITS or libsndfile's own name.

    Given the `frames` to come, a WAV file that would pass 4 GB is written as RF64.
    `peak` is the largest sample so far, and `clipped` says whether the format could not hold it.
    `finish`, if set, gets the complete file before that takes its name.
    """

    def __init__(
        self, path: PathLike, samplerate: int, channels: int, subtype: str | None = None, frames: int = 0
    ) -> None:
        import soundfile

        self.path = Path(path).expanduser()
        container, self._subtype = check_output(self.path, subtype)
        self._frame_bytes = channels * _SAMPLE_BYTES.get(self._subtype, 0)
        if container == "WAV" and frames * self._frame_bytes > _MOST_BYTES:
            container = "RF64"
        self._room = _MOST_BYTES if container in ("WAV", "AIFF") else float("inf")
        self._dither = np.random.default_rng(0)
        self.peak = 0.0
        self.finish: Callable[[Path], None] | None = None
        with ExitStack() as stack:
            try:
                self._partial = stack.enter_context(replacing(self.path))
                self._file = stack.enter_context(self._partial.open("w+b", buffering=0))
                # A descriptor and not the file: Ctrl-C would be lost in libsndfile's calls back into Python.
                descriptor = os.dup(self._file.fileno())
                self._sound = soundfile.SoundFile(
                    descriptor,
                    "w",
                    samplerate,
                    channels,
                    self._subtype,
                    format=container,
                    **_QUALITY.get(container, {}),
                )
            except OSError as error:
                raise self._failed(error) from None
            except soundfile.SoundFileError:
                self._check_room()
                raise Error(
                    f"{self.path}: this format cannot hold {channels} channels at {samplerate} Hz; write a .wav file"
                ) from None
            self._cleanup = stack.pop_all()

    def _failed(self, error: Exception) -> Error:
        cause = getattr(error, "strerror", None) or getattr(error, "error_string", "cut short")
        return Error(f"{self.path}: cannot be written ({cause}); check the folder and its free space")

    def _check_room(self) -> None:
        """libsndfile loses the system's error, or overlooks it, so ask again by writing a little more."""
        try:
            end = self._file.seek(0, os.SEEK_END)
            for _ in range(2):  # the first may only be cut short
                self._file.write(bytes(_PROBE_BYTES))
            self._file.truncate(end)
        except OSError as error:
            raise self._failed(error) from None

    @property
    def clipped(self) -> bool:
        return self.peak > _CLIPPED and self._subtype.startswith("PCM")

    def write(self, block: NDArray[Any]) -> None:
        """Append samples shaped (channels, frames)."""
        block = finite(block)
        self._room -= block.shape[1] * self._frame_bytes
        if self._room < 0:
            raise Error(f"{self.path}: this format ends at 4 GB; write a .flac, .w64 or .caf file")
        for start in range(0, block.shape[1], _MOST_FRAMES_AT_ONCE):
            frames = np.ascontiguousarray(block[:, start : start + _MOST_FRAMES_AT_ONCE].T)
            self.peak = max(self.peak, float(np.abs(frames).max()))
            try:
                self._sound.write(self._quantised(frames) if self._subtype in ("PCM_16", "PCM_24") else frames)
            except (RuntimeError, AssertionError) as error:  # soundfile asserts that all was written
                self._check_room()
                raise self._failed(error) from None

    def _quantised(self, frames: NDArray[np.float32]) -> NDArray[np.int32]:
        """Rounded, and at 16 bits with triangular dither, unless the samples already fit exactly."""
        bits = 8 * _SAMPLE_BYTES[self._subtype]
        steps = frames * np.float32(2 ** (bits - 1))
        if bits == 16 and (steps != np.rint(steps)).any():
            steps = steps + self._dither.triangular(-1, 0, 1, steps.shape)
        return np.clip(np.rint(steps), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1).astype(np.int32) << (32 - bits)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error:
            with suppress(RuntimeError):
                self._sound.close()
            self._cleanup.__exit__(kind, error, traceback)
            return
        try:
            with self._cleanup:
                self._sound.close()
                self._check_room()
                sync_to_disk(self._file)
                self._file.close()
                if self.finish:
                    self.finish(self._partial)
        except (OSError, RuntimeError) as failure:
            raise self._failed(failure) from None
