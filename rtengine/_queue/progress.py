"""How a job tells of its progress and of its failure."""

import os
import traceback
from collections.abc import Callable

Progress = Callable[[float], None]

_STEP = 0.002
_listener: Progress | None = None
_last = 0.0


def begin(listener: Progress) -> None:
    """Send the progress of the job that starts now to `listener`."""
    global _listener, _last
    _listener, _last = listener, 0.0


def report_progress(share: float) -> None:
    """Say how much of the running job is done, from 0 to 1. Outside a worker this does nothing."""
    global _last
    share = min(max(float(share), 0.0), 1.0)
    if _listener and abs(share - _last) >= _STEP:
        _last = share
        _listener(share)


def part_of(progress: Progress, index: int, count: float) -> Progress:
    """Progress for one of `count` equal steps."""
    return lambda share: progress((index + share) / count)


def describe(error: BaseException) -> str:
    """An unexpected exception in one line, with the place where it was raised."""
    if os.environ.get("RTENGINE_DEBUG"):
        return "".join(traceback.format_exception(error))
    frames = traceback.extract_tb(error.__traceback__)
    where = f" at {frames[-1].filename}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split()):.300}{where} (RTENGINE_DEBUG=1 shows more)"
