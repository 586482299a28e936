"""Progress bars for a long job."""

import sys
from collections.abc import Hashable
from typing import Any, Self


class Bars:
    """Progress bars on standard error, in a `with` block. Where that is no terminal, they are left out."""

    def __init__(self) -> None:
        self._progress: Any = None
        self._tasks: dict[Hashable, Any] = {}

    def show(self, key: Hashable, label: str, share: float) -> None:
        """Add or move the bar `key`."""
        if not sys.stderr.isatty():
            return
        self._progress = self._progress or _start()
        if key not in self._tasks:
            self._tasks[key] = self._progress.add_task(label, total=1.0)
        self._progress.update(self._tasks[key], description=label, completed=share)

    def remove(self, key: Hashable) -> None:
        """Take a bar away."""
        if key in self._tasks:
            self._progress.remove_task(self._tasks.pop(key))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._progress:
            self._progress.stop()


def _start() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    label = TextColumn("{task.description:40.40}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
    progress.start()
    return progress
