"""Teaches Numba to read and write a `State` through one pointer. Only the compiler imports this."""

import hashlib
import operator
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox
from numba.np.arrayobj import populate_array

from .state import Field, Layout

I32, I64 = ir.IntType(32), ir.IntType(64)
POINTER = ir.IntType(8).as_pointer()


class StateType(types.Type):
    """A pointer to memory with the given layout."""

    def __init__(self, layout: Layout) -> None:
        self.fields = {field.name: field for field in layout.fields}
        super().__init__(f"{layout.name}#{hashlib.sha256(repr(layout).encode()).hexdigest()[:8]}")


class StatesType(types.SimpleIterableType):
    """A `tuple[State, ...]` field: a pointer to its two words, the address of a table of pointers and its length."""

    def __init__(self, member: StateType) -> None:
        self.member = member
        super().__init__(f"tuple[{member}]", StatesIterator(f"iter[{member}]", member))


class StatesIterator(types.SimpleIteratorType):
    """A place in a StatesType."""


register_model(StateType)(models.OpaqueModel)
register_model(StatesType)(models.OpaqueModel)


@register_model(StatesIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("states", types.voidptr), ("index", types.EphemeralPointer(types.int64))])


def _type_of(field: Field) -> Any:
    if field.target is not None:
        target = StateType(field.target)
        return StatesType(target) if field.kind == "states" else target
    element = numba.from_dtype(field.dtype)
    return types.Array(element, field.ndim, "C") if field.kind == "array" else element


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        return _type_of(state.fields[name]) if name in state.fields else None


def make_array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A C-contiguous array over memory that Numba does not own, and so does not count references to."""
    array = context.make_array(kind)(context, builder)
    strides = [I64(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _word(builder: Any, base: Any, index: int, kind: Any = I64) -> Any:
    return builder.bitcast(builder.gep(builder.bitcast(base, I64.as_pointer()), [I64(index)]), kind.as_pointer())


def _fixed_word(builder: Any, base: Any, index: int) -> Any:
    """A word that never changes. Saying so lets LLVM move the load out of a loop, and vectorise the loop."""
    value = builder.load(_word(builder, base, index))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StateType)
def _get(context: Any, builder: Any, state: StateType, base: Any, name: str) -> Any:
    field = state.fields[name]
    kind = _type_of(field)
    if field.kind == "array":
        address, *shape = (_fixed_word(builder, base, field.word + index) for index in range(1 + field.ndim))
        return make_array(context, builder, kind, address, shape)
    place = _word(builder, base, field.word, context.get_data_type(kind))
    if field.kind == "states":
        return builder.bitcast(place, POINTER)
    if field.kind == "atomic":
        return builder.load_atomic(place, "acquire", 8)
    return context.unpack_value(builder, kind, place)


@lower_setattr_generic(StateType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    field = signature.args[0].fields[name]
    if field.kind in ("array", "states"):
        raise numba.TypingError(f"the field {name} is fixed; write into it instead of replacing it")
    kind = _type_of(field)
    value = context.cast(builder, values[1], signature.args[1], kind)
    place = _word(builder, values[0], field.word, context.get_data_type(kind))
    if field.kind == "atomic":
        builder.store_atomic(value, place, "release", 8)
    else:
        context.pack_value(builder, kind, value, place)


@unbox(StateType)
def _unbox(_: Any, state: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(state, "_address")
    pointer = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return NativeValue(pointer)


def _load_member(builder: Any, states: Any, index: Any) -> Any:
    table = builder.inttoptr(_fixed_word(builder, states, 0), POINTER.as_pointer())
    return builder.load(builder.gep(table, [index]))


@intrinsic
def _member(_: Any, states: Any, index: Any) -> Any:
    return states.member(states, types.int64), lambda _, builder, __, values: _load_member(builder, *values)


@intrinsic
def _length(_: Any, states: Any) -> Any:
    return types.int64(states), lambda _, builder, __, values: _fixed_word(builder, values[0], 1)


@overload(operator.getitem)
def _getitem(states: Any, index: Any) -> Any:
    if isinstance(states, StatesType) and isinstance(index, types.Integer):
        return lambda states, index: _member(states, index)
    return None


_getitem.__annotations__.clear()  # Numba compares an overload's signature with its lambda's, annotations included


@overload(len)
def _len(states: Any) -> Any:
    return (lambda states: _length(states)) if isinstance(states, StatesType) else None


_len.__annotations__.clear()


@lower_builtin("getiter", StatesType)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.states = values[0]
    iterator.index = cgutils.alloca_once_value(builder, I64(0))
    return iterator._getvalue()


@lower_builtin("iternext", StatesIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], values[0])
    index = builder.load(iterator.index)
    more = builder.icmp_signed("<", index, _fixed_word(builder, iterator.states, 1))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_load_member(builder, iterator.states, index))
        builder.store(builder.add(index, I64(1)), iterator.index)
