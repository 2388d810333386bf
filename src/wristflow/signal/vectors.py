"""Explicit vector (SIMD) operations for kernels, for the loops that numba does not vectorise well by itself.

A vector is eight float32, float64 or int32 values. LLVM maps it onto the processor's registers. An index
counts the items of a C-contiguous array as if it were flat, and is not checked against the array's size.

The cache of kernels does not notice changes to this file, so add operations and never alter one's results.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 8


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


_FLOATS, _DOUBLES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.DoubleType(), WIDTH)


def _vector_of(array: Any) -> _Vector:
    if array.layout != "C" or array.dtype not in (types.float32, types.float64, types.int32):
        raise TypeError(f"cannot take vectors of {array}")
    return _Vector(array.dtype)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(item, ir.VectorType(context.get_value_type(kind.dtype), WIDTH).as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.load(_address(context, builder, kind, array, index), align=4)


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The items from `index` on."""

    def write(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _load(context, builder, array, *arguments)

    return _vector_of(array)(array, types.intp), write


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Set the items from `index` on."""

    def write(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _vector_of(array)), write


@intrinsic
def load_columns(_typing: Any, array: Any, index: Any, stride: Any) -> Any:
    """The columns, as a tuple of vectors, of the square whose rows begin at `index`, `stride` apart.

    float64 is rounded to float32.
    """
    doubles = array.dtype == types.float64

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, first, step = arguments
        starts = [builder.add(first, builder.mul(step, step.type(row))) for row in range(WIDTH)]
        rows = [_load(context, builder, array, data, start) for start in starts]
        rows = [builder.fptrunc(row, _FLOATS) for row in rows] if doubles else rows
        for size in (4, 2, 1):  # swap the off-diagonal blocks of each size
            low = [i - size + WIDTH if i & size else i for i in range(WIDTH)]
            high = [i + WIDTH if i & size else i + size for i in range(WIDTH)]
            rows = [
                _shuffled(builder, rows[row & ~size], rows[row | size], high if row & size else low)
                for row in range(WIDTH)
            ]
        return context.make_tuple(builder, signature.return_type, rows)

    column = _Vector(types.float32) if doubles else _vector_of(array)
    return types.UniTuple(column, WIDTH)(array, types.intp, types.intp), write


@intrinsic
def repeated(_typing: Any, value: Any) -> Any:
    """A vector of one value."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = context.get_value_type(signature.return_type)(None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        return _shuffled(builder, first, first, [0] * WIDTH)

    return _Vector(value)(value), write


@intrinsic
def widened(_typing: Any, floats: Any) -> Any:
    """float32 as float64."""
    return _Vector(types.float64)(_Vector(types.float32)), lambda _c, b, _s, given: b.fpext(*given, _DOUBLES)


@intrinsic
def add(_typing: Any, first: Any, second: Any) -> Any:
    """The sum of two vectors of floats."""
    return first(first, first), lambda _context, builder, _signature, given: builder.fadd(*given)


@intrinsic
def multiply(_typing: Any, first: Any, second: Any) -> Any:
    """The product of two vectors of floats."""
    return first(first, first), lambda _context, builder, _signature, given: builder.fmul(*given)


@intrinsic
def multiply_add(_typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend, rounded only once where the processor can do that."""

    def write(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f{first.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return first(first, first, first), write


@intrinsic
def where_less(_typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """np.where(left < right, then, otherwise), for int32."""

    def write(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *arguments[:2]), *arguments[2:])

    whole = _Vector(types.int32)
    return whole(whole, whole, whole, whole), write


@intrinsic
def store_sums(_typing: Any, array: Any, index: Any, vectors: Any) -> Any:
    """Set four float32 items, from `index` on, to the sums of a tuple of four vectors."""

    def write(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        def folded(first: Any, second: Any, places: list[int], apart: int) -> Any:
            others = [place + apart for place in places]
            return builder.fadd(*(_shuffled(builder, first, second, each) for each in (places, others)))

        a, b, c, d = cgutils.unpack_tuple(builder, arguments[2])
        halves = [0, 1, 2, 3, 8, 9, 10, 11]
        pairs = folded(folded(a, c, halves, 4), folded(b, d, halves, 4), [0, 1, 8, 9, 4, 5, 12, 13], 2)
        sums = folded(pairs, pairs, [0, 2, 4, 6], 1)
        address = _address(context, builder, array, *arguments[:2])
        builder.store(sums, builder.bitcast(address, sums.type.as_pointer()), align=4)

    return types.void(array, types.intp, types.UniTuple(_Vector(types.float32), 4)), write
