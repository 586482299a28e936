"""The record, in the output folder, of what has been made and from what, so that a rerun skips it."""

import json
import os
from contextlib import suppress
from pathlib import Path

from .plan import Task

FILE_NAME = ".rtengine-batch"
FORMAT = 1


def stamp(path: Path) -> list[int] | None:
    """What changes when a file does."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


class Ledger:
    """One JSON line for each output; a later line overrules an earlier one, and a damaged one costs only a rerun."""

    def __init__(self, folder: Path, treatment_key: str) -> None:
        self._folder, self._key = folder, treatment_key
        self._records: dict[str, object] = {}
        self._sources: dict[Task, list[int] | None] = {}  # as they were before the work began
        with suppress(OSError):
            for line in (folder / FILE_NAME).read_bytes().splitlines():
                with suppress(ValueError, KeyError, TypeError):
                    record = json.loads(line)
                    self._records[record["name"]] = record

    def _record(self, task: Task) -> dict[str, object]:
        output = stamp(self._folder / task.name)
        source = self._sources.setdefault(task, stamp(task.source))
        return {"format": FORMAT, "name": task.name.as_posix(), "from": source, "with": self._key, "made": output}

    def is_done(self, task: Task) -> bool:
        """Whether its output stands as it was written, from the same input and effects."""
        return self._records.get(task.name.as_posix()) == self._record(task)

    def add(self, task: Task) -> None:
        """Note that its output has been written. On a full disk that is lost, and the file is made again next time."""
        with suppress(OSError), (self._folder / FILE_NAME).open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps(self._record(task))}")
