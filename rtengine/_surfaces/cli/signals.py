"""How commands stop: a performance ends quietly, and a job unwinds."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Stopped(BaseException):
    """A signal asked for the end."""


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """SIGINT or SIGTERM leaves the block quietly. A second one must not cut the closing short, so it is ignored."""

    def stop(*_: object) -> None:
        ignore_signals()
        raise _Stopped

    before = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    for number, handler in before.items():
        if handler != signal.SIG_IGN or number != getattr(signal, "SIGHUP", None):  # nohup means what it says
            signal.signal(number, stop)
    try:
        with suppress(_Stopped):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def ignore_signals() -> None:
    """For the rest of a `stopping_on_signals` block."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def terminated_as_interrupt() -> Iterator[None]:
    """Make SIGTERM unwind like Ctrl-C, so that partial files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
