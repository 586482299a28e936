import gc
import weakref

import numpy as np
import pytest

from rtengine._native import loader, sharing
from rtengine._native.entry import Entry
from rtengine._native.fingerprint import fingerprint
from rtengine._native.state import Floats, State, address_of, zeros
from rtengine.plugin import audio_thread


class Inner(State):
    weight: float = 2.0


class Outer(State):
    samples: Floats
    inner: Inner
    others: tuple[Inner, ...]
    total: float = 0.0


def weigh(outer, extra):
    outer.total = outer.samples[1] * outer.inner.weight
    for other in outer.others:
        outer.total += other.weight
    return extra + 1


def make_outer():
    return Outer(samples=np.array([1, 3], np.float32), inner=Inner(), others=(Inner(weight=10), Inner(weight=20)))


def test_python_and_compiled_code_share_fields_by_name():
    outer, function = make_outer(), loader.c_function(Entry(weigh, Outer, int, c_abi=True))
    assert (function(address_of(outer), 4), outer.total) == (5, 36)
    outer.inner = Inner(weight=-1)
    function(address_of(outer), 0)
    assert outer.total == 27


def test_an_array_of_the_wrong_type_is_refused():
    with pytest.raises(TypeError, match=r"Outer\.samples"):
        Outer(samples=zeros(2, np.float64), inner=Inner(), others=())


def test_a_replaced_state_lives_until_the_callback_in_progress_returns():
    class Reader:
        cycles = 1

    reader, outer = Reader(), make_outer()
    sharing.add_reader(reader)
    old = weakref.ref(outer.inner)
    outer.inner = Inner()
    sharing.collect()
    gc.collect()
    assert old() is not None
    reader.cycles = 2
    sharing.collect()
    gc.collect()
    assert old() is None


def test_the_cache_key_follows_a_callee_and_its_constants():
    def caller(constant):
        scope = {"SCALE": constant, "audio_thread": audio_thread}
        exec("@audio_thread\ndef callee(x): return SCALE * x\ndef caller(x): return callee(x)", scope)
        return scope["caller"]

    assert fingerprint(caller(2)) == fingerprint(caller(2)) != fingerprint(caller(3))


def test_damaged_machine_code_is_compiled_again_and_never_run(tmp_path, monkeypatch):
    monkeypatch.setenv("RTENGINE_CODE_CACHE", str(tmp_path))
    monkeypatch.setattr(loader, "_addresses", {})
    entry = Entry(weigh, Outer, int, c_abi=True)
    loader.load([entry])
    (stored,) = tmp_path.glob("*.bin")
    stored.write_bytes(stored.read_bytes()[:-50] + bytes(range(50)))
    assert loader.cached(entry) is None
    loader._addresses.clear()
    outer = make_outer()
    assert loader.c_function(entry)(address_of(outer), 1) == 2
    assert loader.cached(entry) is not None
