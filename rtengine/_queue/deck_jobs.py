"""What a deck asks of a worker: its track, and each render of it, in stereo at the engine's rate."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .._media.convert import Samples, resample, to_stereo
from .._media.decode import Decoder
from .._media.pcm import Pcm, PcmWriter, blocks_of
from .progress import report_progress
from .render import KnownTrack, Recipe, Rendered, render

TAPE_FILE = "tape"


class Decoded(NamedTuple):
    """A track as it is and as the deck plays it, which may be one file. `warning` tells of damage."""

    original: Pcm
    tape: Pcm
    warning: str | None


def for_tape(blocks: Iterable[Samples], own_rate: int, samplerate: int) -> Iterator[Samples]:
    """A stream as a deck plays it."""
    return resample(map(to_stereo, blocks), own_rate, samplerate)


def decode_for_deck(path: Path, samplerate: int, folder: Path) -> Decoded:
    """Decode into `folder`. The deck plays TAPE_FILE while it grows."""
    with Decoder(path) as decoder:
        own_rate, channels, _ = decoder.info
        if (own_rate, channels) == (samplerate, 2):
            original = tape = PcmWriter(folder / TAPE_FILE, samplerate, 2).write_all(decoder.blocks())
        else:
            writer = PcmWriter(folder / "original", own_rate, channels)
            converted = for_tape(writer.passing(decoder.blocks()), own_rate, samplerate)
            tape = PcmWriter(folder / TAPE_FILE, samplerate, 2, digest=False).write_all(converted)
            original = writer.result()
    return Decoded(original, tape, decoder.warning)


def render_for_deck(recipe: Recipe, track: KnownTrack, samplerate: int, folder: Path) -> tuple[Rendered, list[Path]]:
    """A render, and a file for the tape from each of its layers.

    The render itself is at the track's own rate, so one result serves `process`, `batch` and engines at any rate.
    """
    rendered = render(recipe, track, folder, report_progress)
    files = []
    for audio, *_ in rendered.layers:
        if (audio.samplerate, audio.channels) != (samplerate, 2):
            writer = PcmWriter(audio.path.with_suffix(".tape"), samplerate, 2, digest=False)
            audio = writer.write_all(for_tape(blocks_of(audio), audio.samplerate, samplerate))
        files.append(audio.path)
    return rendered, files
