"""The LLVM code of the operations in `quads`. Only the compiler imports this."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _QuadType(types.Type):
    """A vector of four doubles."""


_QUAD = _QuadType("Quad")
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _place(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    array, index = context.make_array(kind)(context, builder, values[0]), values[1]
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.sdiv(array.nitems, index.type(4)))
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])


@intrinsic
def load(_: Any, source: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, source, values), align=8)

    return _QUAD(source, types.int64), emit


@intrinsic
def store(_: Any, target: Any, index: Any, quad: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _place(context, builder, target, values), align=8)

    return types.void(target, types.int64, quad), emit


@intrinsic
def times(_: Any, first: Any, second: Any) -> Any:
    return _QUAD(first, second), lambda _, builder, __, values: builder.fmul(*values)


@intrinsic
def times_plus(_: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v4f64"), values)

    return _QUAD(first, second, third), emit
