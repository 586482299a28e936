"""The LLVM code of the operations in `lanes`. Only the compiler imports this."""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .lanes import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE = ("contract",)


class _LanesType(types.Type):
    """A vector of real parts and one of imaginary parts."""


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _parts(builder: Any, lanes: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, lanes, 2)


def _pick(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _places(context: Any, builder: Any, kind: Any, spectrum: Any, start: Any, count: int) -> list[Any]:
    """Pointers to `count` real parts and `count` imaginary parts."""
    places = []
    for name in ("real", "imag"):
        part = context.get_getattr(kind, name)(context, builder, kind, spectrum, name)
        array = context.make_array(types.float32[::1])(context, builder, part)
        if context.enable_boundscheck:
            for index in (start, builder.add(start, start.type(count - 1))):
                cgutils.do_boundscheck(context, builder, index, array.nitems)
        places.append(
            builder.bitcast(builder.gep(array.data, [start]), ir.VectorType(ir.FloatType(), count).as_pointer())
        )
    return places


def _loader(source: Any, first: int, order: list[int]) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = builder.add(values[1], values[1].type(first))
        places = _places(context, builder, source, values[0], start, max(order) + 1)
        parts = [builder.load(place, align=4) for place in places]
        return cgutils.pack_array(builder, [_pick(builder, part, part, order) for part in parts])

    return _LANES(source, types.int64), generate


@intrinsic
def load(_: Any, source: Any, start: Any) -> Any:
    return _loader(source, 0, list(range(LANES)))


@intrinsic
def load_down(_: Any, source: Any, start: Any) -> Any:
    return _loader(source, 1 - LANES, list(reversed(range(LANES))))


@intrinsic
def repeat(_: Any, source: Any, index: Any) -> Any:
    return _loader(source, 0, [0] * LANES)


@intrinsic
def store(_: Any, target: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        for place, part in zip(
            _places(context, builder, target, values[0], values[1], LANES), _parts(builder, values[2])
        ):
            builder.store(part, place, align=4)

    return types.void(target, types.int64, lanes), generate


def _zip_in_fours(builder: Any, pair: Any, run: int) -> list[Any]:
    """Interleave runs within each four lanes, which is the shuffle that every processor does in one step."""
    order = [side + at + i for at in range(0, 4, run) for side in (0, LANES) for i in range(run)]
    return [
        _pick(builder, pair[0], pair[1], [four + lane for four in range(0, LANES, 4) for lane in half])
        for half in (order[:4], order[4:])
    ]


def _transpose_fours(builder: Any, vectors: Any) -> list[Any]:
    upper, lower = _zip_in_fours(builder, vectors[:2], 1), _zip_in_fours(builder, vectors[2:], 1)
    return [vector for pair in zip(upper, lower) for vector in _zip_in_fours(builder, pair, 2)]


@intrinsic(prefer_literal=True)
def store_woven(_: Any, target: Any, start: Any, strands: Any, run: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        parts = zip(*(_parts(builder, strand) for strand in cgutils.unpack_tuple(builder, values[2])))
        for place, vectors in zip(_places(context, builder, target, values[0], values[1], 4 * LANES), parts):
            fours = builder.bitcast(place, ir.VectorType(ir.FloatType(), 4).as_pointer())
            rows = _transpose_fours(builder, vectors) if run.literal_value == 1 else vectors
            for index, (lane, row) in enumerate(itertools.product(range(0, LANES, 4), rows)):
                four = _pick(builder, row, row, list(range(lane, lane + 4)))
                builder.store(four, builder.gep(fours, [ir.IntType(64)(index)]), align=4)

    return types.void(target, types.int64, strands, run), generate


def _formula(compute: Callable[..., tuple[Any, Any]], count: int) -> Any:
    """An operation on `count` Lanes. `compute` gets the builder, then the real and imaginary part of each."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        parts = [part for lanes in values for part in _parts(builder, lanes)]
        return cgutils.pack_array(builder, compute(builder, *parts))

    return _LANES(*[_LANES] * count), generate


@intrinsic
def conjugate(_: Any, lanes: Any) -> Any:
    return _formula(lambda builder, real, imag: (real, builder.fneg(imag)), 1)


@intrinsic
def times_i(_: Any, lanes: Any) -> Any:
    return _formula(lambda builder, real, imag: (builder.fneg(imag), real), 1)


def _multiply(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    ac, bd, ad, bc = (builder.fmul(x, y, flags=_FUSE) for x, y in ((a, c), (b, d), (a, d), (b, c)))
    return builder.fsub(ac, bd, flags=_FUSE), builder.fadd(ad, bc, flags=_FUSE)


def _define(operation: Callable[[Any, Any], Any], compute: Callable[..., tuple[Any, Any]]) -> None:
    lowered = intrinsic(lambda _, x, y: _formula(compute, 2))
    overload(operation)(lambda x, y: (lambda x, y: lowered(x, y)) if x == y == _LANES else None)


_define(operator.add, lambda builder, a, b, c, d: (builder.fadd(a, c), builder.fadd(b, d)))
_define(operator.sub, lambda builder, a, b, c, d: (builder.fsub(a, c), builder.fsub(b, d)))
_define(operator.mul, _multiply)
