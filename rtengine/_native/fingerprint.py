"""A digest of a function and of everything that it compiles in, as the key of the code cache.

Numba's own cache looks only at the function's file, so it misses an edit to a callee or a constant elsewhere.
"""

import enum
import hashlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from .machine import processor

_STABLE_MODULES = ("numpy", "math", "cmath", "numba", "builtins")


@cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return repr((sources, version("numba"), sys.version, processor(), os.environ.get("NUMBA_BOUNDSCHECK")))


@cache
def _toolchain_digest() -> bytes:
    return hashlib.sha256(_toolchain().encode()).digest()


def fingerprint(*things: object) -> str:
    """A digest that changes whenever the code compiled from `things` might."""
    digest = hashlib.sha256(_toolchain_digest())
    for part in _parts(things, (), set()):
        digest.update(part if isinstance(part, bytes) else part.encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]


def _parts(thing: object, names: tuple[str, ...], seen: set[object]) -> Iterator[str | bytes]:
    """`names` are those that the enclosing function uses: any of them may be an attribute of a module."""
    if hasattr(thing, "py_func"):
        yield type(thing).__name__
        thing = thing.py_func
    if isinstance(thing, FunctionType):
        yield thing.__qualname__
        if thing not in seen:
            seen.add(thing)
            yield from _function_parts(thing, seen)
    elif isinstance(thing, ModuleType):
        yield thing.__name__
        if thing.__name__.partition(".")[0] not in _STABLE_MODULES and (thing, names) not in seen:
            seen.add((thing, names))
            yield from _parts([vars(thing)[name] for name in names if name in vars(thing)], names, seen)
    elif isinstance(thing, CodeType):
        yield from (thing.co_code, repr((thing.co_names, thing.co_argcount)))
        yield from _parts(thing.co_consts, names, seen)
    elif isinstance(thing, tuple | list):
        yield f"{type(thing).__name__} of {len(thing)}"
        for member in thing:
            yield from _parts(member, names, seen)
    elif isinstance(thing, np.ndarray):
        yield from (repr((thing.dtype, thing.shape)), thing.tobytes())
    elif isinstance(thing, enum.EnumMeta):
        yield repr(thing.__members__)
    elif isinstance(thing, type):
        yield repr((thing.__qualname__, getattr(thing, "_fields", None)))
    elif isinstance(thing, frozenset):
        yield repr(sorted(map(repr, thing)))
    else:
        yield repr(thing)


def _function_parts(function: FunctionType, seen: set[object]) -> Iterator[str | bytes]:
    names = tuple(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _parts([function.__code__, function.__defaults__, used, enclosed], names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
