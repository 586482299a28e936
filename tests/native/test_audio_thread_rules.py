"""Nothing on the audio thread allocates or takes the GIL.

The machine code can reach the outside only through the symbols that it imports, so those are the proof. `nm` would list
the same names; here they are read from the object code's own string table, and not from the compiler's report.
"""

import ctypes
import re
import time

import numba
import numpy as np
import pytest
from llvmlite import binding

import rtengine
from rtengine._audio.schedule import Row
from rtengine._engine.graph import ENTRIES
from rtengine._engine.kernel_slot import entry_of
from rtengine._engine.registry import registered
from rtengine._native import loader
from rtengine._native.machine import target_machine
from rtengine.plugin import Effect, Setup
from tests.support import noise, offline, write_wav

ALLOCATORS = re.compile(rb"\0_?(NRT_\w+|[mc]alloc|realloc|free|mmap)\0")
PYTHON = re.compile(rb"\0_*(Py[A-Z_]\w+|numba_gil\w+|pthread_\w+)\0")
LIVE_EFFECTS = [effect for effect in registered().values() if effect.process]


def entry_for(effect):
    return entry_of(effect, effect.setup(Setup(48000, effect.settings())))


def allocating(audio, params, state):
    audio[0][0] = np.zeros(len(audio[0])).sum()


def printing(audio, params, state):
    print(audio[0][0])


def calling_python(audio, params, state):
    with numba.objmode(now="float64"):
        now = time.time()
    audio[0][0] = now


def test_the_three_live_effects_are_registered():
    assert {effect.name for effect in LIVE_EFFECTS} >= {"envelope_eq", "drums", "smart_mix"}


@pytest.mark.parametrize(
    "entry",
    [pytest.param(entry, id=entry.function.__name__) for entry in ENTRIES]
    + [pytest.param(entry_for(effect), id=effect.name) for effect in LIVE_EFFECTS],
)
def test_machine_code_names_no_allocator_and_nothing_of_python(entry):
    loader.load([entry])
    code = loader.cached(entry).code
    assert not ALLOCATORS.search(code)
    assert not PYTHON.search(code)


@pytest.mark.parametrize(("function", "pattern"), [(allocating, ALLOCATORS), (printing, PYTHON)])
def test_the_same_search_finds_an_effect_that_breaks_the_rule(function, pattern):
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    compiled.compile((numba.types.UniTuple(numba.float32[::1], 2), numba.int64, numba.int64))
    module = binding.parse_assembly(compiled.inspect_llvm(compiled.signatures[0]))
    assert pattern.search(target_machine().emit_object(module))


@pytest.mark.parametrize(
    ("function", "reason"), [(allocating, "allocates"), (printing, "GIL"), (calling_python, "GIL")]
)
def test_an_effect_that_breaks_a_rule_is_refused_with_the_reason(function, reason):
    with offline() as engine:
        with pytest.raises(rtengine.Error, match=rf"test_audio_thread_rules.py:\d+: .*{reason}"):
            engine.master.effects.append(Effect("bad", [], function))
        assert not engine.master.effects


def blocks_while_the_gil_is_held(engine, tries=30):
    """A PyDLL's functions keep the GIL. A machine that is busy gets further tries."""
    sleep_with_gil, counter = ctypes.PyDLL(None).usleep, engine._console.core.load
    for _ in range(tries):
        start = counter.blocks
        sleep_with_gil(300_000)
        if (during := counter.blocks - start) > 20:
            return during
    return 0


@pytest.mark.parametrize("effect", LIVE_EFFECTS, ids=lambda effect: effect.name)
def test_the_callback_runs_on_while_python_holds_the_gil(effect, tmp_path):
    with rtengine.Engine("null") as engine:
        engine.add_deck("a", write_wav(tmp_path / "a.wav", noise(10)))
        engine.master.effects.append(effect)
        engine["a.play"] = 1
        assert blocks_while_the_gil_is_held(engine)


def test_that_check_fails_for_a_row_that_takes_the_gil():
    in_python = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 4)(lambda *_: 0)
    with rtengine.Engine("null") as engine:
        engine._console.first_rows.append(Row(kernel=ctypes.cast(in_python, ctypes.c_void_p).value, state=0))
        engine._console.rebuild()
        assert not blocks_while_the_gil_is_held(engine, tries=2)
