"""Turns entries into addresses: from the code cache, or by compiling them in other processes.

Compiling elsewhere keeps Numba's import time, memory and long holds on the GIL out of the process that plays.
"""

import ctypes
import hashlib
import json
import logging
import os
import pickle
import subprocess
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, cast

from .._errors import Error
from .._folders import code_folder, write_atomically
from .._pickling import pickled
from .._platform import start_module
from .entry import Compiled, Entry
from .machine import load_assembly

Progress = Callable[[int, int], None]

_QUICK = {"NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"}  # the compiler runs its own optimiser, and needs no BLAS
_log = logging.getLogger("rtengine")
_addresses: dict[str, int] = {}
_compiling = threading.RLock()


def address(entry: Entry) -> int:
    """Where `entry` is in this process. The first call may have to compile it."""
    if entry.key not in _addresses:
        load([entry])
    return _addresses[entry.key]


def c_function(entry: Entry) -> Callable[..., int]:
    """A `c_abi` entry as a function of integers and addresses, which releases the GIL while it runs."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * len(entry.layouts))(address(entry))


def load(entries: Iterable[Entry], progress: Progress | None = None) -> None:
    """Load all of `entries`, compiling side by side those that are not cached. `progress` gets (done, total)."""
    wanted = {entry.key: entry for entry in entries if entry.key not in _addresses}
    missing = [entry for entry in wanted.values() if not _load_cached(entry)]
    if not missing:
        return
    with _compiling:
        waiting = deque(entry for entry in missing if entry.key not in _addresses)
        total = len(waiting)

        def report() -> None:
            if progress:
                progress(sum(entry.key in _addresses for entry in missing), len(missing))

        report()
        helpers = max(1, min(total, os.cpu_count() or 1, 4))
        with ThreadPoolExecutor(helpers) as pool:
            try:
                for finished in [pool.submit(_compile_from, waiting, report) for _ in range(helpers)]:
                    finished.result()
            finally:
                waiting.clear()


def _compile_from(waiting: deque[Entry], report: Callable[[], None]) -> None:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with suppress(BrokenPipeError), start_module("rtengine._native.compiler", env=_QUICK, **pipes) as process:
        for entry in iter(lambda: _take(waiting), None):
            compiled = _ask(process, entry)
            _store(entry, compiled)
            _link(entry, compiled)
            report()


def _take(waiting: deque[Entry]) -> Entry | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _ask(process: subprocess.Popen[bytes], entry: Entry) -> Compiled:
    requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
    try:
        requests.write(pickled(entry))
        requests.flush()
        reply = pickle.load(replies)
    except (OSError, EOFError, TypeError, ValueError, pickle.PickleError):
        from .compiler import compile_entry  # it cannot travel, or its module cannot be imported elsewhere

        return compile_entry(entry)
    if isinstance(reply, Error):
        raise reply
    return cast(Compiled, reply)


def _link(entry: Entry, compiled: Compiled) -> None:
    _addresses[entry.key] = load_assembly("", compiled.symbol, compiled.code)


def _store(entry: Entry, compiled: Compiled) -> None:
    body = json.dumps([compiled.symbol, compiled.imports]).encode() + b"\n" + compiled.code
    try:
        write_atomically(code_folder() / f"{entry.key}.bin", hashlib.sha256(body).digest() + body)
    except OSError as error:
        _log.debug("compiled code is not cached: %s", error)


def cached(entry: Entry) -> Compiled | None:
    """What the code cache holds for `entry`, if it is whole: damaged machine code must never run."""
    try:
        stored = (code_folder() / f"{entry.key}.bin").read_bytes()
    except OSError:
        return None
    checksum, body = stored[:32], stored[32:]
    if hashlib.sha256(body).digest() != checksum:
        return None
    header, _, code = body.partition(b"\n")
    symbol, imports = json.loads(header)
    return Compiled(symbol, code, tuple(imports))


def _load_cached(entry: Entry) -> bool:
    if compiled := cached(entry):
        _link(entry, compiled)
    return compiled is not None
