"""The two decoding libraries behind one interface: FFmpeg, and libsndfile for the few files that it refuses.

Both are handed an open file and never its name, so that the name has no say in how it is read.
"""

import io
import os
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, Protocol

import numpy as np

from .convert import Samples, finite

BLOCK_FRAMES = 2**15

# Containers whose stated length is a count, not a guess from the bit rate.
_COUNTED = ("wav", "aiff", "flac", "mov", "caf", "w64", "wv", "ape")
_LOSSLESS = ("pcm_", "flac", "alac", "wavpack", "ape")  # how the codecs' names start
_PACKETS_BACK_TO_BACK = ("wav", "aiff", "flac", "mp3", "mov")
_MOST_BAD_PACKETS_IN_A_ROW = 10_000
_ONE_OGG_PAGE_BYTES = 80_000  # with its headers
_SLACK_BYTES = 1024  # writers differ on which headers count
_UNKNOWN_SIZE = 0x7F000000  # from here up, what a program writes when it cannot know


class Unreadable(Exception):
    """This library cannot read the file."""


class Source(io.FileIO):
    """An open file. `failure` is the error that ended reading, if one did.

    `read` must stay the built-in one: Ctrl-C would be lost if it struck Python code that FFmpeg had called.
    """

    failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return super().seek(offset, whence)
        except OSError:  # a damaged header points outside the file
            return -1

    @property
    def size(self) -> int:
        return os.fstat(self.fileno()).st_size

    def head(self, size: int) -> bytes:
        """The first bytes. This rewinds the file."""
        self.seek(0)
        try:
            return self.read(size)
        except OSError as error:
            self.failure = error
            return b""
        finally:
            self.seek(0)

    def is_cut_short(self) -> bool:
        """Whether it is a WAV or AIFF file that ends before its header says. Both libraries pass over that."""
        head = self.head(8)
        stated = int.from_bytes(head[4:], "little" if head[:4] == b"RIFF" else "big")
        return head[:4] in (b"RIFF", b"RIFX", b"FORM") and self.size + _SLACK_BYTES < stated < _UNKNOWN_SIZE


class Backend(Protocol):
    """One pass over one file. `stated_frames` is its header's word at `stated_rate`, or 0; `counted` says to trust it.

    `exact` says that every version of the library gives the same length, whatever the tags. For lossy audio it is
    guessed from the file's size, or counts the encoder's padding in some versions and not in others.
    `gaps` is how many damaged stretches were skipped.
    """

    stated_rate: int
    stated_frames: int
    counted: bool
    exact: bool
    gaps: int

    def blocks(self) -> Iterator[tuple[int, Samples]]:
        """(sample rate, samples). The rate and the channel count may change on the way."""

    def coded_bytes(self, count: int) -> bytes:
        """Up to `count` bytes from the start of the audio as it is stored, without tags. Use this or `blocks`."""

    def close(self) -> None: ...


class FFmpeg:
    """A Backend through PyAV."""

    def __init__(self, file: Source) -> None:
        import av

        file.seek(0)
        try:
            # No protocol is allowed, so a playlist in disguise cannot lead to other files or to the network.
            self._container = av.open(file, "r", metadata_errors="ignore", options={"protocol_whitelist": "none"})
        except (av.FFmpegError, ValueError, OSError) as error:
            raise Unreadable from error
        streams = [stream for stream in self._container.streams.audio if stream.codec_context]
        if not streams:
            self.close()
            raise Unreadable
        self._stream = stream = streams[0]
        stream.codec_context.thread_count = 1
        if stream.duration and stream.time_base:
            seconds = float(stream.duration * stream.time_base)
        else:
            seconds = (self._container.duration or 0) / av.time_base
        self.stated_rate = stream.codec_context.sample_rate or 1
        self.stated_frames = max(0, round(seconds * self.stated_rate))
        self._file, self._kind = file, self._container.format.name.partition(",")[0]
        has_xing_header = self._kind == "mp3" and bool(stream.start_time)
        self.counted = self._kind in _COUNTED or has_xing_header
        self.exact = self.counted and stream.codec_context.name.startswith(_LOSSLESS)
        self.gaps = 0

    def _packets(self) -> Iterator[Any]:
        import av

        try:
            yield from self._container.demux(self._stream)
        except (av.FFmpegError, IndexError):  # PyAV raises IndexError when a new stream turns up
            self.gaps += 1
        except OSError as error:
            self._file.failure = error

    def _frames(self) -> Iterator[Any]:
        import av

        bad, any_good = 0, False
        for packet in self._packets():
            try:
                frames = packet.decode()
            except av.FFmpegError:
                bad += 1
                if bad > _MOST_BAD_PACKETS_IN_A_ROW:
                    self.gaps += 1
                    return
                continue
            if frames:
                self.gaps += bool(bad and any_good)  # what fails only at either end is usually a tag
                bad, any_good = 0, True
                yield from frames

    def blocks(self) -> Iterator[tuple[int, Samples]]:
        import av

        fifo, shape, total, last = None, None, 0, 0
        for frame in self._frames():
            this = (frame.sample_rate, frame.format.name, frame.layout.name)
            if fifo is not None and fifo.samples and (this != shape or fifo.samples >= BLOCK_FRAMES):
                yield _samples_of(fifo.read())
            if fifo is None or this != shape:
                fifo, shape = av.AudioFifo(), this
            frame.pts, last = None, frame.samples
            fifo.write(frame)
            total += last
        if fifo is not None and fifo.samples:
            rate, block = _samples_of(fifo.read())
            padding = total - self.stated_frames  # AAC and ADPCM fill their last packet up
            lossy = self._stream.codec_context.name.startswith(("aac", "adpcm"))
            yield rate, block[:, :-padding] if lossy and self.counted and 0 < padding < last else block

    def coded_bytes(self, count: int) -> bytes:
        packets = self._packets()
        if (first := next(packets, None)) is None:
            return b""
        # One read does for thousands of packets, each of which would wait for the GIL, if trailing tags are far off.
        if self._kind in _PACKETS_BACK_TO_BACK and first.pos is not None and self._file.size - first.pos > 2 * count:
            place = self._file.tell()
            self._file.seek(first.pos)
            if (start := self._file.read(count)).startswith(bytes(first)):
                return start
            self._file.seek(place)
        return _first_bytes(map(bytes, chain([first], packets)), count)

    def close(self) -> None:
        self._container.close()


def _first_bytes(pieces: Iterator[bytes], count: int) -> bytes:
    start = bytearray()
    while len(start) < count and (piece := next(pieces, None)) is not None:
        start += piece
    return bytes(start[:count])


def _samples_of(frame: Any) -> tuple[int, Samples]:
    if frame.format.name == "s64":  # which `to_ndarray` does not know
        raw = np.frombuffer(frame.planes[0], np.int64, frame.samples * len(frame.layout.channels))
    else:
        raw = frame.to_ndarray()
    raw = raw if frame.format.is_planar else raw.reshape(frame.samples, -1).T
    if raw.dtype.kind == "f":
        return frame.sample_rate, finite(raw)
    samples = raw.astype(np.float32)
    samples *= 2.0 ** (1 - 8 * raw.itemsize)
    return frame.sample_rate, samples - np.float32(1) if raw.dtype.kind == "u" else samples


class Sndfile:
    """A Backend through soundfile."""

    def __init__(self, file: Source) -> None:
        import soundfile

        file.seek(0)
        try:
            self._sound = soundfile.SoundFile(os.dup(file.fileno()))
        except (soundfile.SoundFileError, OSError, TypeError) as error:
            raise Unreadable from error
        self.stated_rate, self.stated_frames = self._sound.samplerate, self._sound.frames
        self.counted, self.exact, self.gaps = True, True, 0

    def blocks(self) -> Iterator[tuple[int, Samples]]:
        import soundfile

        try:
            while len(block := self._sound.read(BLOCK_FRAMES, "float32", always_2d=True)):
                yield self.stated_rate, finite(block.T)
        except (soundfile.SoundFileError, OSError):
            self.gaps += 1

    def coded_bytes(self, count: int) -> bytes:
        return _first_bytes((block.T.astype("<f4").tobytes() for _, block in self.blocks()), count)

    def close(self) -> None:
        self._sound.close()


def libraries_for(file: Source) -> tuple[Callable[[Source], Backend], ...]:
    """Those to try, in order."""
    head = file.head(40)
    if head.startswith(b"RIFX"):  # big-endian WAV, which FFmpeg refuses or, worse, decodes as loud noise
        return (Sndfile,)
    if head.startswith((b"ID3", b"\xff")):  # libsndfile's MP3 decoder takes any junk, and complains to the terminal
        return (FFmpeg,)
    if head[28:] in (b"\1vorbis\0\0\0\0\1", b"\1vorbis\0\0\0\0\2") and file.size < _ONE_OGG_PAGE_BYTES:
        return Sndfile, FFmpeg  # FFmpeg misplaces the end of a sound that fits in one page, such as a drum sample
    return FFmpeg, Sndfile
