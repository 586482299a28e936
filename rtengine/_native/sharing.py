"""Python's half of sharing memory with the audio thread: ordering, and freeing only what it has let go of."""

import ctypes
import threading
import weakref
from collections.abc import Callable
from functools import cache
from typing import Protocol


class Reader(Protocol):
    """An audio thread. `cycles` goes up as it enters the callback and again as it leaves, so odd means inside."""

    cycles: int


_readers: weakref.WeakSet[Reader] = weakref.WeakSet()
_retired: list[tuple[object, list[tuple[Reader, int]]]] = []
_lock = threading.RLock()


@cache
def _compiled_fence() -> Callable[[], None]:
    from .machine import load_assembly

    address = load_assembly("define void @fence() {\n fence seq_cst\n ret void\n}", "fence")
    return ctypes.PYFUNCTYPE(None)(address)


def fence() -> None:
    """A full memory barrier. Python has none of its own, and ARM processors reorder plain stores."""
    _compiled_fence()()


def add_reader(reader: Reader) -> None:
    """Make `retire` wait for this audio thread."""
    with _lock:
        _readers.add(reader)


def retire(thing: object) -> None:
    """Keep `thing`, to which no pointer is left, alive until each callback now in progress has returned."""
    fence()
    with _lock:
        _retired.append((thing, [(reader, cycles) for reader in _readers if (cycles := reader.cycles) % 2]))
        collect()


def collect() -> None:
    """Free what was retired and is no longer in use."""
    with _lock:
        _retired[:] = [entry for entry in _retired if any(reader.cycles == seen for reader, seen in entry[1])]
