"""Opens an audio file by its content, and decodes it as a stream of float32 blocks shaped (channels, frames)."""

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from .._errors import Error
from .._textfile import find_path
from .backends import Backend, Source, Unreadable, libraries_for
from .convert import Samples, resample, to_channels

PathLike = str | os.PathLike[str]

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".flac", ".wv", ".ape"}
    | {".mp3", ".mp2", ".m4a", ".mp4", ".aac", ".adts", ".ac3", ".ogg", ".oga", ".opus", ".wma", ".mka", ".webm"}
)
"""What to look for in a folder. A file that is named outright may be called anything."""

MAX_CHANNELS = 64
MAX_HOURS = 12
SAMPLERATES = (1000, 768_000)

_IDENTITY_BYTES = 2**21
_SHORTFALL_SECONDS = 0.1  # headers and decoders disagree by a packet or two


class Info(NamedTuple):
    """`frames` is what the header says. For some lossy files that is a guess; decoding gives the true count."""

    samplerate: int
    channels: int
    frames: int


def _open_file(path: Path) -> Source:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise Error(f"{path}: is a folder; name an audio file in it")
        if not stat.S_ISREG(status.st_mode):
            raise Error(f"{path}: is a pipe or a device; save the audio to a file first")
        if status.st_size == 0:
            raise Error(f"{path}: the file is empty; copy or download it again")
        return Source(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
    except (FileNotFoundError, NotADirectoryError):
        raise Error(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise Error(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None


class Decoder:
    """One pass over a file, in a `with` block. It raises Error unless the file holds some audio.

    A damaged file gives what it can, and once the pass is over `warning` says so.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = find_path(path)
        self.warning: str | None = None
        with ExitStack() as self._resources:
            self._file = self._resources.enter_context(_open_file(self.path))
            self._backend, self._blocks, (rate, first) = self._start()
            self._resources.callback(self._backend.close)
            self._blocks = chain([(rate, first)], self._blocks)
            self.info = Info(rate, len(first), self._backend.stated_frames * rate // self._backend.stated_rate)
            self._check_limits()
            self._resources = self._resources.pop_all()

    def _start(self) -> tuple[Backend, Iterator[tuple[int, Samples]], tuple[int, Samples]]:
        problem = "not audio, or in a format that cannot be read; use WAV, AIFF, FLAC, MP3, AAC, ALAC, Ogg or Opus"
        for library in libraries_for(self._file):
            try:
                backend = library(self._file)
            except Unreadable:
                continue
            blocks = backend.blocks()
            if first := next(blocks, None):
                self._library = library
                return backend, blocks, first
            backend.close()
            problem = "holds no audio that can be decoded; it is empty, damaged or copy-protected, so use another copy"
        if failure := self._file.failure:
            problem = f"cannot be read ({failure.strerror}); check its drive"
        raise Error(f"{self.path}: {problem}")

    def _check_limits(self) -> None:
        rate, channels, _ = self.info
        if not SAMPLERATES[0] <= rate <= SAMPLERATES[1]:
            raise Error(
                f"{self.path}: its rate of {rate} Hz is not from {SAMPLERATES[0]} to {SAMPLERATES[1]}; convert it"
            )
        if channels > MAX_CHANNELS:
            raise Error(f"{self.path}: has {channels} channels, and the most is {MAX_CHANNELS}; split it")

    def blocks(self) -> Iterator[Samples]:
        """All of the audio, at the rate and channel count with which it starts."""
        rate, channels, stated = self.info
        done, most = 0, MAX_HOURS * 3600 * rate
        for own_rate, run in groupby(self._blocks, key=lambda pair: pair[0]):
            for block in resample((to_channels(block, channels) for _, block in run), own_rate, rate):
                if done + block.shape[1] > most:
                    raise Error(f"{self.path}: longer than {MAX_HOURS} hours; split it")
                done += block.shape[1]
                yield block
        if failure := self._file.failure:
            self.warning = f"{self.path}: only {done / rate:.1f} s could be read ({failure.strerror}); check its drive"
        elif self._file.is_cut_short():
            self.warning = f"{self.path}: damaged: the file is cut short after {done / rate:.1f} s"
        elif self._backend.counted and done + _SHORTFALL_SECONDS * rate < stated < most:
            self.warning = f"{self.path}: damaged: only {done / rate:.1f} s of {stated / rate:.1f} s can be decoded"
        elif self._backend.gaps:
            self.warning = f"{self.path}: damaged: what cannot be decoded is left out"

    def identity(self) -> str:
        """A name for the track that outlasts a move, a rename and new tags, and needs only the start of the file.

        Cues are stored under it, so it must never change. Use it instead of `blocks`.
        """
        self._backend.close()
        with closing(self._library(self._file)) as backend:
            start = backend.coded_bytes(_IDENTITY_BYTES)
        # The length tells apart edits with one intro. Of lossy audio, the bytes alone cover most of a minute or more.
        seconds = self.info.frames // self.info.samplerate if backend.exact and len(start) == _IDENTITY_BYTES else 0
        return hashlib.sha256(start + b"%d %d" % (self.info.samplerate, seconds)).hexdigest()[:32]

    def close(self) -> None:
        """Let go of the file."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def probe(path: PathLike) -> Info:
    """What a file holds. Raises Error if it is missing, empty or not audio."""
    with Decoder(path) as decoder:
        return decoder.info


def read_audio(path: PathLike, samplerate: int | None = None) -> tuple[Samples, int]:
    """A whole file as float32 samples shaped (channels, frames), and their rate: `samplerate`, or else its own."""
    with Decoder(path) as decoder:
        rate = samplerate or decoder.info.samplerate
        blocks = list(resample(decoder.blocks(), decoder.info.samplerate, rate))
    return np.ascontiguousarray(np.concatenate(blocks, axis=1)), rate
