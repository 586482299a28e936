"""One file through a chain to another: the job behind `process` and `batch`, here, in a worker or on a cluster."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._errors import Error
from ..._media.decode import Decoder, Info
from ..._media.pcm import open_pcm
from ..._media.tags import copy_tags
from ..._media.write import AudioWriter, check_output
from ..._queue.progress import Progress, report_progress
from .chain import Chain

if TYPE_CHECKING:
    from ..._media.plot import Comparison


@dataclass(frozen=True)
class Treatment:
    """What is done to a file. Paths in `effects` start from `folder`."""

    effects: tuple[str, ...]
    sidechain: Path | None = None
    live: bool = False
    blocksize: int | None = None
    bits: str | None = None
    cached: bool = True
    folder: Path = field(default_factory=Path.cwd)

    def chain_for(self, info: Info) -> Chain:
        """Raises Error for an effect that is unknown, wrongly set or without its side-chain."""
        options: dict[str, Any] = {"live": self.live, "blocksize": self.blocksize, "folder": self.folder}
        chain = Chain(self.effects, info.samplerate, info.channels, **options)
        if chain.listeners and not self.sidechain:
            chain.close()
            raise Error(f"{chain.listeners[0]} listens to a second track; name it with --sidechain FILE")
        return chain


class Outcome(NamedTuple):
    """What each render reported, by the effect's id, and what the user should be warned of."""

    reports: dict[str, dict[str, Any]]
    warnings: list[str]


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one file that exists, through any link or letter case."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return False


def process_file(
    source: Path,
    target: Path,
    treatment: Treatment,
    progress: Progress = report_progress,
    comparison: "Comparison | None" = None,
) -> Outcome:
    """Write `target`, with the rate, channels, length and tags of `source`, in bounded memory."""
    check_output(target, treatment.bits)
    warnings = []
    with Decoder(source) as decoder, treatment.chain_for(decoder.info) as chain:
        rate, channels, frames = decoder.info
        if any(same_file(target, given) for given in (decoder.path, treatment.sidechain) if given):
            raise Error(f"{target}: is also an input, which is never overwritten; choose another name")
        side = open_pcm(treatment.sidechain, rate) if treatment.sidechain else None
        if side and not chain.listeners:
            warnings.append("no effect listens to the side-chain; add one, such as --fx smart_mix")
        with AudioWriter(target, rate, channels, treatment.bits, frames) as writer:
            writer.finish = lambda written: copy_tags(decoder.path, written)
            before = comparison.before(decoder.blocks(), decoder.info) if comparison else decoder.blocks()
            after = chain.run(before, frames, side, progress, treatment.cached)
            for block in comparison.after(after, decoder.info) if comparison else after:
                writer.write(block)
    if decoder.warning:
        warnings.append(decoder.warning)
    if writer.clipped:
        over = 20 * np.log10(writer.peak)
        warnings.append(f"{target}: peaks up to {over:.2f} dB over full scale were clipped; a float .wav keeps them")
    return Outcome(chain.reports, warnings)
