"""LLVM code for the primitives in `memory`. Only the compiler imports this."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic

from .numba_types import I32, I64, POINTER, StateType, make_array

_NOTHING = ir.FunctionType(ir.VoidType(), [])
_ARM = platform.machine().lower() in ("arm64", "aarch64")
_FLUSH_BITS = 1 << 24 if _ARM else 0x8040  # FPCR.FZ; MXCSR.FTZ and DAZ


@intrinsic
def array_at(_: Any, address: Any, length: Any, dtype: Any) -> Any:
    result = types.Array(dtype.instance_type, 1, "C")

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return make_array(context, builder, result, values[0], [values[1]])

    return result(types.int64, types.int64, dtype), emit


@intrinsic
def pointer_to(_: Any, thing: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(thing, StateType):
            return builder.ptrtoint(values[0], I64)
        return builder.ptrtoint(context.make_array(thing)(context, builder, values[0]).data, I64)

    return types.int64(thing), emit


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic
def load_acquire(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, values), "acquire", 8)

    return types.int64(array, types.int64), emit


@intrinsic
def store_release(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(values[2], _element(context, builder, signature, values), "release", 8)

    return types.void(array, types.int64, types.int64), emit


@intrinsic
def full_fence(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), emit


def _call(builder: Any, address: Any, arguments: list[Any]) -> Any:
    function = ir.FunctionType(I32, [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address, function.as_pointer()), arguments)


@intrinsic
def call_kernel(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # Numba's own convention: places for the result and the exception come first, and the status is returned.
        places = [cgutils.alloca_once(builder, POINTER) for _ in range(2)]
        status = _call(builder, values[0], places + cgutils.unpack_tuple(builder, values[1]))
        returned, returned_none = (builder.icmp_signed("==", status, I32(code)) for code in (0, -2))
        succeeded = builder.or_(returned, returned_none)
        if config.BOUNDSCHECK:  # a stray index must not pass for a fault that the caller has dealt with
            with builder.if_then(builder.not_(succeeded)):
                builder.call(cgutils.get_or_insert_function(builder.module, _NOTHING, "llvm.trap"), [])
        return succeeded

    return types.boolean(types.int64, arguments), emit


@intrinsic
def call_c(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.sext(_call(builder, values[0], cgutils.unpack_tuple(builder, values[1])), I64)

    return types.int64(types.int64, arguments), emit


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _set_float_mode(builder: Any, mode: Any) -> None:
    if _ARM:
        _llvm(builder, "llvm.aarch64.set.fpcr", ir.VoidType(), mode)
    else:
        place = cgutils.alloca_once_value(builder, builder.trunc(mode, I32))
        _llvm(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), place)


@intrinsic
def flush_denormals(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if _ARM:
            mode = _llvm(builder, "llvm.aarch64.get.fpcr", I64)
        else:
            place = cgutils.alloca_once(builder, I32)
            _llvm(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), place)
            mode = builder.zext(builder.load(place), I64)
        _set_float_mode(builder, builder.or_(mode, I64(_FLUSH_BITS)))
        return mode

    return types.int64(), emit


@intrinsic
def restore_float_mode(_: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _set_float_mode(builder, values[0])

    return types.void(types.int64), emit
