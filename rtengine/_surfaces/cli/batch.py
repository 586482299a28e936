"""`rtengine batch`: files and folders through a chain of effects, on the render queue or a cluster."""

import argparse
import os
import sys
from contextlib import closing
from typing import TYPE_CHECKING

from ..._errors import Error
from ..._textfile import user_path
from .chain_options import add_chain_options, describe_reports, treatment_from
from .signals import terminated_as_interrupt

if TYPE_CHECKING:
    from ..._engine.offline.files import Treatment

SOME_FAILED = 1
MAX_WORKERS = 256


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="audio files, and folders to search")
    add("-o", "--output", metavar="DIR", required=True, help="where the results go, in the same tree of folders")
    add_chain_options(parser)
    add(
        "--format", metavar="SUFFIX", help="wav, flac, aiff, mp3, ... (default: WAV and AIFF stay so, the rest is FLAC)"
    )
    add("--workers", type=int, metavar="N", help="files at a time (default: one for each core, up to 8)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--force", action="store_true", help="also make again what is up to date")


def _key_of(treatment: "Treatment") -> str:
    """All that the results depend on. Setting the chain up also finds a mistake in it before any work starts."""
    from ..._media.decode import Info
    from ..batch.ledger import stamp

    with treatment.chain_for(Info(48000, 2, 0)) as chain:
        side = treatment.sidechain and stamp(treatment.sidechain)
        return f"{chain.key()} live={treatment.live} bits={treatment.bits} side={side}"


def _warn(text: str) -> None:
    print(f"rtengine: {text}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> int:
    from ..._media.write import check_output
    from ..._queue.queue import Queue
    from ..batch.bars import Bars
    from ..batch.cluster import Cluster
    from ..batch.ledger import Ledger
    from ..batch.plan import plan
    from ..batch.runner import run_tasks

    workers = min(os.cpu_count() or 1, 8) if arguments.workers is None else arguments.workers
    if not 1 <= workers <= MAX_WORKERS:
        raise Error(f"--workers {workers} is out of range; use 1 to {MAX_WORKERS}")
    output = user_path(arguments.output).absolute()
    if os.path.exists(output) and not os.path.isdir(output):
        raise Error(f"{output}: is a file; name a folder for the results")
    suffix = arguments.format and f".{arguments.format.lower().lstrip('.')}"
    tasks, problems = plan(arguments.paths, output, suffix)
    if not tasks:
        raise Error(problems[0] if problems else f"no audio files in {', '.join(arguments.paths)}; check the path")
    for task in {task.name.suffix: task for task in tasks}.values():
        check_output(output / task.name, arguments.bits)
    treatment = treatment_from(arguments)
    ledger = Ledger(output, _key_of(treatment))
    due = [task for task in tasks if not ledger.is_done(task) or arguments.force]
    output.mkdir(parents=True, exist_ok=True)
    for problem in problems:
        _warn(problem)

    written = 0
    pool = Cluster(arguments.scheduler) if arguments.scheduler else Queue(workers, lowest=True)
    with terminated_as_interrupt(), closing(pool), Bars() as bars:
        for task, outcome in run_tasks(pool, due, output, treatment, bars):
            if isinstance(outcome, Error):
                _warn(str(outcome) if str(task.source) in str(outcome) else f"{task.source}: {outcome}")
                continue
            ledger.add(task)
            written += 1
            print("  ".join([str(task.name), *describe_reports(outcome.reports)]), flush=True)
            for warning in outcome.warnings:
                _warn(warning)
    failed = len(problems) + len(due) - written
    print(f"{written} written, {len(tasks) - len(due)} skipped as up to date, {failed} failed")
    return SOME_FAILED if failed else 0
