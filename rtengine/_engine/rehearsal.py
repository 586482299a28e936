"""Tries a script's kernel in another process, with bounds checks, before the audio thread is trusted to it.

Compiled code checks no index and cannot be interrupted, so a slip that costs a traceback in Python would end the
music. `python -m rtengine._engine.rehearsal` is that other process.
"""

import ctypes
import faulthandler
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

import numpy as np

from .._audio.schedule import make_bus
from .._audio.stage import Call
from .._declare.effect import MAX_FRAMES, Setup
from .._declare.params import Param
from .._errors import Error
from .._folders import code_folder, write_atomically
from .._native.entry import Entry
from .._native.fingerprint import fingerprint
from .._native.machine import load_assembly
from .._native.state import address_of, cells_of
from .._platform import lower_priority, start_module
from .kernel_slot import entry_of
from .script import load_script

TAKE_SECONDS = 2.0  # of audio, at each of the parameters' defaults, lowest and highest values
HUNG_SECONDS = 10.0  # for a hundred calls
_TOTAL_SECONDS = 600.0
_PLAYING, _RAISED = b"p", b"r"


@contextmanager
def rehearsing(path: Path, entry: Entry, setup: Setup) -> Iterator[None]:
    """Rehearse while the block runs, and then raise Error if that went badly. A pass is remembered."""
    passed = code_folder() / f"{fingerprint(path.read_bytes(), entry.key, setup.samplerate, setup.settings)}.passed"
    if os.path.exists(passed):
        yield
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with start_module(__name__, [], env={"NUMBA_BOUNDSCHECK": "1"}, **pipes) as process:
        try:
            with cast(IO[bytes], process.stdin) as request:
                pickle.dump((path, setup, HUNG_SECONDS), request)
            yield
            report = cast(IO[bytes], process.stdout).read()
            process.wait()
        finally:
            process.kill()
    if report.endswith(_RAISED):
        advice = "check each index, at both ends of every parameter's range and for chunks of 1 to MAX_FRAMES"
        raise Error(f"{entry.source()}: went outside an array, or raised, in a trial run; {advice}")
    if report and process.returncode:
        raise Error(f"{entry.source()}: hung or crashed in a trial run; look for a loop that never ends")
    if report:
        with suppress(OSError):
            write_atomically(passed, b"")


def _rehearse(path: Path, setup: Setup, hung_seconds: float, report: IO[bytes]) -> None:
    from .._native.compiler import compile_entry

    effect = load_script(path)
    state, params, call = effect.setup(setup), effect.params_class(), Call(audio=make_bus(), side=make_bus())
    compiled = compile_entry(entry_of(effect, state))
    # Numba's own convention: places for the result and the exception come first, and the status is returned.
    kernel = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 5)(load_assembly("", compiled.symbol, compiled.code))
    places = np.zeros(2, np.int64)
    arguments = (places.ctypes.data, places[1:].ctypes.data, *map(address_of, (call, params, state)))
    numbers = [param for param in effect.params if isinstance(param, Param)]
    samples = (call.audio.left, call.audio.right, call.side.left, call.side.right)
    random = np.random.default_rng(0)
    report.write(_PLAYING)
    for end in ("default", "low", "high"):
        values = [_value(param, setup) if param.rebuild else getattr(param, end) for param in numbers]
        cells_of(params)[:] = values
        for number in range(round(2 * TAKE_SECONDS * setup.samplerate / MAX_FRAMES)):
            if number % 100 == 0:
                faulthandler.dump_traceback_later(hung_seconds, exit=True)
            for side, noise in zip(samples, random.uniform(-1, 1, (4, MAX_FRAMES))):
                side[:] = noise
            call.stop = number % MAX_FRAMES + 1
            if kernel(*arguments) not in (0, -2):
                report.write(_RAISED)
                return


def _value(param: Param, setup: Setup) -> float:
    return param.parse(setup.settings[param.name])


if __name__ == "__main__":
    lower_priority()
    faulthandler.dump_traceback_later(_TOTAL_SECONDS, exit=True)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # what the script prints must not mix with the report
    script, script_setup, limit = pickle.load(sys.stdin.buffer)
    _rehearse(script, script_setup, limit, replies)
