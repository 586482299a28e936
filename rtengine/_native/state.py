"""`State`: a class whose fields live in plain memory, so that Python and compiled code share them by name.

Compiled code sees a State as one pointer. Python owns the memory, and keeps alive whatever a field points to.
"""

from collections.abc import Callable
from functools import cache
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .sharing import fence, retire


class ArrayOf(NamedTuple):
    """Marks a field as a C-contiguous array: `Annotated[np.ndarray, ArrayOf(np.int16, 2)]`."""

    dtype: DTypeLike
    ndim: int = 1


Floats = Annotated[NDArray[np.float32], ArrayOf(np.float32)]
Floats2 = Annotated[NDArray[np.float32], ArrayOf(np.float32, 2)]
Doubles = Annotated[NDArray[np.float64], ArrayOf(np.float64)]
Doubles2 = Annotated[NDArray[np.float64], ArrayOf(np.float64, 2)]
Ints = Annotated[NDArray[np.int64], ArrayOf(np.int64)]
Shorts2 = Annotated[NDArray[np.int16], ArrayOf(np.int16, 2)]
Atomic = Annotated[int, "atomic"]
"""An integer that is stored with release and loaded with acquire ordering: it publishes what was written before."""
Stereo = tuple[Floats, Floats]

T = TypeVar("T")

WORD = 8
_SCALARS: dict[object, type] = {int: np.int64, float: np.float64, bool: np.bool_, np.float32: np.float32}


class Field(NamedTuple):
    """One field's place. An array takes a word for its address and one per dimension, a tuple two, all else one."""

    name: str
    kind: Literal["scalar", "atomic", "array", "state", "states"]
    word: int
    dtype: np.dtype[Any] | None = None
    ndim: int = 0
    target: "Layout | None" = None


class Layout(NamedTuple):
    """All that the compiler needs to know of a State class."""

    name: str
    fields: tuple[Field, ...]
    words: int


def _once_per_class(function: Callable[[type], T]) -> Callable[[type], T]:
    return cache(function)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros for the audio thread: aligned for vector loads, and written once so that no page faults later."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    raw.fill(0)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


@_once_per_class
def layout_of(cls: type) -> Layout:
    """Lay out a State class from its annotations."""
    fields, word = [], 0
    for name, hint in get_type_hints(cls, include_extras=True).items():
        field = _field(cls, name, hint, word)
        fields.append(field)
        word += 1 + field.ndim
    return Layout(cls.__name__, tuple(fields), word)


@_once_per_class
def _fields(cls: type) -> dict[str, Field]:
    return {field.name: field for field in layout_of(cls).fields}


def _field(cls: type, name: str, hint: Any, word: int) -> Field:
    arguments = get_args(hint)
    if hint == Atomic:
        return Field(name, "atomic", word, np.dtype(np.int64))
    if get_origin(hint) is Annotated and isinstance(arguments[1], ArrayOf):
        return Field(name, "array", word, np.dtype(arguments[1].dtype), arguments[1].ndim)
    if get_origin(hint) is tuple and arguments[1:] == (...,):
        return Field(name, "states", word, ndim=1, target=layout_of(arguments[0]))
    if hint in _SCALARS:
        return Field(name, "scalar", word, np.dtype(_SCALARS[hint]))
    if isinstance(hint, type) and issubclass(hint, State):
        return Field(name, "state", word, target=layout_of(hint))
    raise TypeError(
        f"{cls.__name__}.{name}: the audio thread cannot hold a {hint}; "
        "use int, float, bool, np.float32, Floats, Floats2, Doubles, Ints, Shorts2, a State or a tuple[State, ...]"
    )


@dataclass_transform(kw_only_default=True, eq_default=False)
class State:
    """Subclass this with annotated fields, and build it with keywords, like a dataclass.

    Both sides read and write numbers. Arrays and tuples are fixed once built, though an array's contents are not.
    Python may replace a nested State while the audio thread runs: the old one is freed only after the block in
    progress, so a kernel must not keep it in another field.
    """

    def __init__(self, **values: Any) -> None:
        cls = type(self)
        words = zeros(max(layout_of(cls).words, 1), np.int64)
        self.__dict__.update(_words=words, _held={}, _address=words.ctypes.data)
        for name, field in _fields(cls).items():
            if name not in values and not hasattr(cls, name):
                raise TypeError(f"{cls.__name__}() needs a value for {name}")
            self._write(field, values.pop(name) if name in values else getattr(cls, name))
        if values:
            raise TypeError(f"{cls.__name__} has no field {next(iter(values))}")

    def _write(self, field: Field, value: Any) -> None:
        words = self._words
        if field.kind in ("scalar", "atomic"):
            self._held[field.name] = cell = words[field.word : field.word + 1].view(field.dtype)
            cell[0] = value
            return
        where = f"{type(self).__name__}.{field.name}"
        if field.kind == "array":
            if not isinstance(value, np.ndarray) or (value.dtype, value.ndim) != (field.dtype, field.ndim):
                raise TypeError(f"{where} must be a {field.ndim}-dimensional array of {field.dtype}")
            if not value.flags.c_contiguous:
                raise TypeError(f"{where} must be contiguous; pass a copy")
            words[field.word : field.word + 1 + field.ndim] = (value.ctypes.data, *value.shape)
        else:
            members = tuple(value) if field.kind == "states" else (value,)
            if not all(isinstance(member, State) and layout_of(type(member)) == field.target for member in members):
                raise TypeError(f"{where} must hold {field.target and field.target.name}")
            if field.kind == "states":
                value = members
                self._held[field.word] = table = np.array([address_of(member) for member in members], np.int64)
                words[field.word : field.word + 2] = (table.ctypes.data, len(table))
            else:
                words[field.word] = address_of(value)
        self._held[field.name] = value

    def __getattribute__(self, name: str) -> Any:
        field = _fields(type(self)).get(name)
        if field is None:
            return object.__getattribute__(self, name)
        held = object.__getattribute__(self, "_held")[name]
        if field.kind not in ("scalar", "atomic"):
            return held
        number = held.item(0)
        if field.kind == "atomic":
            fence()
        return number

    def __setattr__(self, name: str, value: Any) -> None:
        field = _fields(type(self)).get(name)
        if field is None:
            raise AttributeError(f"{type(self).__name__} has no field {name}")
        if field.kind in ("array", "states"):
            raise AttributeError(f"{type(self).__name__}.{name} is fixed; write into it, or replace the whole State")
        if field.kind != "scalar":
            fence()
        if field.kind == "state":
            replaced = self._held[name]
            self._write(field, value)
            retire(replaced)
        else:
            self._held[name][0] = value

    @property
    def _numba_type_(self) -> Any:
        return _numba_type_of(type(self))


@_once_per_class
def _numba_type_of(cls: type) -> Any:
    from .numba_types import StateType

    return StateType(layout_of(cls))


def address_of(state: State) -> int:
    """The pointer by which compiled code knows `state`."""
    return int(state._address)


def keep_alive(state: State, thing: object) -> None:
    """Tie the life of `thing` to `state`, which holds its address as a plain integer."""
    state._held[None] = thing


def cell_of(state: State, name: str) -> NDArray[Any]:
    """A one-element view of a number field."""
    return state._held[name]


def cells_of(state: State) -> Doubles:
    """All fields of a State that holds only floats, as one array."""
    return state._words[: layout_of(type(state)).words].view(np.float64)
