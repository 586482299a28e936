"""Decoded audio that can be read at any place: in a scratch file, or in an array. Both are a plugin's `Track`."""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._declare.render import Track
from .._errors import Error
from .convert import Samples, finite, resample
from .decode import MAX_HOURS, Decoder, PathLike
from .scratch import Scratch

BLOCK_FRAMES = 2**16
SAMPLE_BYTES = 4


@dataclass(frozen=True)
class Pcm:
    """Interleaved float32 samples in a file. It can be pickled; the original keeps the file alive through `scratch`.

    `content_id` is a digest of the samples or of how they were made, as the key for what is made from them.
    """

    path: Path
    samplerate: int
    channels: int
    frames: int
    content_id: str = ""
    scratch: Scratch | None = field(default=None, compare=False, repr=False)

    def read(self, start: int, stop: int) -> Samples:
        """Samples shaped (channels, stop - start), with zeros beyond either end."""
        start, stop = int(start), int(stop)
        frames = np.zeros((max(0, stop - start), self.channels), np.float32)
        first, last = max(start, 0), min(stop, self.frames)
        if first < last:
            wanted = frames[first - start : last - start]
            try:
                with self.path.open("rb") as file:
                    file.seek(first * self.channels * SAMPLE_BYTES)
                    whole = file.readinto(wanted.data) == wanted.nbytes
            except OSError:
                whole = False
            if not whole:
                raise Error(f"the decoded audio in {self.path.parent} has gone; load the track again")
        return np.ascontiguousarray(frames.T)


class ArrayTrack:
    """An array shaped (channels, frames), as a Track."""

    def __init__(self, array: NDArray[Any], samplerate: int) -> None:
        self._array = finite(np.atleast_2d(array))
        self.samplerate = samplerate
        self.channels, self.frames = self._array.shape

    @cached_property
    def content_id(self) -> str:
        """The same as that of a file with these samples."""
        digest = _Digest(self.samplerate, self.channels)
        for block in blocks_of(self):
            digest.add(np.ascontiguousarray(block.T))
        return digest.text()

    def read(self, start: int, stop: int) -> Samples:
        """Samples shaped (channels, stop - start), with zeros beyond either end."""
        samples = np.zeros((self.channels, max(0, stop - start)), np.float32)
        first, last = max(start, 0), min(stop, self.frames)
        if first < last:
            samples[:, first - start : last - start] = self._array[:, first:last]
        return samples


class _Digest:
    def __init__(self, samplerate: int, channels: int) -> None:
        self._hash = hashlib.sha256(b"%d %d " % (samplerate, channels))

    def add(self, interleaved: Samples) -> None:
        self._hash.update(interleaved.data)

    def text(self) -> str:
        return self._hash.hexdigest()[:32]


def blocks_of(track: Track) -> Iterator[Samples]:
    """A whole track as a stream."""
    for start in range(0, track.frames, BLOCK_FRAMES):
        yield track.read(start, min(start + BLOCK_FRAMES, track.frames))


class PcmWriter:
    """Fills a file that others may read as it grows. A second attempt writes over the first in place."""

    def __init__(self, path: Path, samplerate: int, channels: int, digest: bool = True) -> None:
        self._path, self._samplerate, self._channels = path, samplerate, channels
        self._digest = _Digest(samplerate, channels) if digest else None
        self._frames = 0

    def passing(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        """Write each block, and hand it on."""
        try:
            self._path.touch()
            with self._path.open("r+b") as file:
                for block in blocks:
                    if block.size:
                        interleaved = np.ascontiguousarray(block.T, np.float32)
                        file.write(interleaved.data)
                        file.flush()
                        self._frames += len(interleaved)
                        if self._digest:
                            self._digest.add(interleaved)
                        yield block
        except OSError as error:
            raise no_room(self._path, error) from None

    def write_all(self, blocks: Iterable[Samples], scratch: Scratch | None = None) -> Pcm:
        """Write the whole stream."""
        for _ in self.passing(blocks):
            pass
        return self.result(scratch)

    def result(self, scratch: Scratch | None = None) -> Pcm:
        """What has been written."""
        content_id = self._digest.text() if self._digest else ""
        return Pcm(self._path, self._samplerate, self._channels, self._frames, content_id, scratch)


def no_room(path: Path, error: OSError) -> Error:
    """The Error for a scratch file that cannot be written."""
    return Error(
        f"cannot write to {path.parent} ({error.strerror or error}); "
        "free some space, or set RTENGINE_CACHE to a folder on another disk"
    )


def bytes_for(seconds: float, samplerate: int, channels: int) -> int:
    """The room that decoded audio needs. A length beyond the limit comes from a header that is wrong."""
    return round(seconds * samplerate) * channels * SAMPLE_BYTES if seconds <= MAX_HOURS * 3600 else 0


def store(blocks: Iterable[Samples], samplerate: int, channels: int, seconds: float) -> Pcm:
    """A stream of about `seconds`, in a scratch file of its own."""
    scratch = Scratch(bytes_for(seconds, samplerate, channels))
    return PcmWriter(scratch.folder / "audio", samplerate, channels).write_all(blocks, scratch)


def open_pcm(path: PathLike, samplerate: int | None = None) -> Pcm:
    """Decode a whole file, in bounded memory, at `samplerate` or else its own rate. Damage is logged."""
    with Decoder(path) as decoder:
        own_rate, channels, frames = decoder.info
        rate = samplerate or own_rate
        pcm = store(resample(decoder.blocks(), own_rate, rate), rate, channels, frames / own_rate)
    if decoder.warning:
        logging.getLogger("rtengine").warning("%s", decoder.warning)
    return pcm
