"""The two transforms of a tiled convolution, on signals of (place in a tile, windows, tiles, channels).

In bfloat16 on a CPU, torch's matrix products cost as much for these thin matrices as for the convolution
itself. There, and only there, compiled kernels give the same results in one pass over memory.
"""

from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray
from torch import Tensor

from wristflow.compiled import kernel

Bits = NDArray[np.uint16]  # bfloat16, which numpy lacks: the upper half of a float32
Floats = NDArray[np.float32]

MARGIN = 2  # samples that a five-tap filter reads on each side
_TILE, _SAMPLES, _PRODUCTS = 10, 14, 18  # the shape that the kernels are unrolled for
_LANES = 16  # channels that they take at a time


def _compiled_for(values: Tensor, products: int) -> bool:
    fits = products == _PRODUCTS and values.shape[-1] % _LANES == 0
    return fits and values.is_cpu and values.dtype == torch.bfloat16


def activated(values: Tensor, scale: Tensor | None, shift: Tensor | None, out: Tensor) -> Tensor:
    """The values scaled, shifted and rectified; or as they are, without a `shift`."""
    if shift is None:
        return out.copy_(values)
    if scale is None:
        return torch.add(values, shift, out=out).relu_()
    return torch.addcmul(shift, values, scale, out=out).relu_()


def enter(matrix: Tensor, values: Tensor, scale: Tensor | None = None, shift: Tensor | None = None) -> Tensor:
    """`matrix` times each `activated` tile with its margins: (products, windows * tiles, channels)."""
    tile, windows, tiles, channels = values.shape
    if _compiled_for(values, len(matrix)):
        out = values.new_empty(len(matrix), windows * tiles, channels)
        factor = np.ones(channels, np.float32) if scale is None else _floats(scale)
        offset, floor = (np.zeros(channels, np.float32), -np.inf) if shift is None else (_floats(shift), 0.0)
        _enter(
            _floats(matrix), _bits(values.contiguous()), tiles, factor, offset, np.float32(floor), _bits(out)
        )
        return out
    padded = matrix.new_empty(tile + 2 * MARGIN, windows, tiles, channels)
    inner = activated(values, scale, shift, out=padded[MARGIN:-MARGIN])
    ends, starts = inner[-MARGIN:], inner[:MARGIN]
    padded[:MARGIN, :, 1:], padded[:MARGIN, :, 0] = ends[:, :, :-1], ends[:, :, -1]
    padded[-MARGIN:, :, :-1], padded[-MARGIN:, :, -1] = starts[:, :, 1:], starts[:, :, 0]
    return (matrix @ padded[: matrix.shape[1]].flatten(1)).view(len(matrix), -1, channels)


def leave(matrix: Tensor, products: Tensor, onto: Tensor | None = None) -> Tensor:
    """`matrix` times the products, as (place in a tile, rest). With `onto`, it is added to that in place."""
    if _compiled_for(products, len(products)):
        out = products.new_empty(len(matrix), products[0].numel()) if onto is None else onto.flatten(1)
        _leave(_floats(matrix), _bits(products.contiguous()), onto is not None, _bits(out))
        return out
    return (
        matrix @ products.flatten(1) if onto is None else onto.flatten(1).addmm_(matrix, products.flatten(1))
    )


def _bits(values: Tensor) -> Bits:
    return values.flatten(1).view(torch.uint16).numpy()


def _floats(values: Tensor) -> Floats:
    return values.float().contiguous().numpy()


class _Lanes:
    """Writes vector instructions, since numba does not vectorise these loops by itself."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._builder = builder
        self._floats = ir.VectorType(ir.FloatType(), _LANES)
        self._halves, self._words = (ir.VectorType(ir.IntType(bits), _LANES) for bits in (16, 32))
        self.arguments = [  # an array as the address of its data
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def _address(self, data: Any, index: Any, vector: Any) -> Any:
        return self._builder.bitcast(self._builder.gep(data, [index]), vector.as_pointer())

    def _word(self, value: int) -> Any:
        return ir.Constant(self._words, [value] * _LANES)

    def item(self, data: Any, index: int) -> Any:
        return self._builder.load(self._builder.gep(data, [ir.IntType(64)(index)]))

    def spread(self, value: Any) -> Any:
        first = self._builder.insert_element(self._floats(None), value, ir.IntType(32)(0))
        return self._builder.shuffle_vector(first, first, self._word(0))

    def floats(self, data: Any, index: Any) -> Any:
        return self._builder.load(self._address(data, index, self._floats), align=4)

    def load(self, data: Any, index: Any) -> Any:
        b = self._builder
        halves = b.load(self._address(data, index, self._halves), align=2)
        return b.bitcast(b.shl(b.zext(halves, self._words), self._word(16)), self._floats)

    def store(self, value: Any, data: Any, index: Any) -> None:
        b = self._builder
        rounded = b.lshr(b.add(b.bitcast(value, self._words), self._word(0x8000)), self._word(16))
        b.store(b.trunc(rounded, self._halves), self._address(data, index, self._halves), align=2)

    def times_plus(self, left: Any, right: Any, total: Any) -> Any:
        return self._builder.fadd(
            self._builder.fmul(left, right, flags=["contract"]), total, flags=["contract"]
        )

    def product(self, matrix: Any, rows: int, inputs: list[Any]) -> list[Any]:
        totals = [self._floats(None)] * rows
        for column, value in enumerate(inputs):
            weights = (self.spread(self.item(matrix, row * len(inputs) + column)) for row in range(rows))
            totals = [self.times_plus(w, value, total) for w, total in zip(weights, totals, strict=True)]
        return totals


@intrinsic
def _enter_lanes(
    _: Any,
    matrix: Any,
    values: Any,
    starts: Any,
    channel: Any,
    scale: Any,
    shift: Any,
    floor: Any,
    out: Any,
    at: Any,
    stride: Any,
) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments)
        matrix, values, starts, channel, scale, shift, floor, out, at, stride = lanes.arguments
        scale, shift, floor = lanes.floats(scale, channel), lanes.floats(shift, channel), lanes.spread(floor)
        inputs = []
        for sample in range(_SAMPLES):
            value = lanes.load(values, builder.add(lanes.item(starts, sample), channel))
            value = lanes.times_plus(value, scale, shift)
            inputs.append(builder.select(builder.fcmp_ordered("<", value, floor), floor, value))
        for total in lanes.product(matrix, _PRODUCTS, inputs):
            lanes.store(total, out, at)
            at = builder.add(at, stride)

    return types.void(matrix, values, starts, channel, scale, shift, floor, out, at, stride), write


@intrinsic
def _leave_lanes(_: Any, matrix: Any, products: Any, add: Any, out: Any, at: Any, stride: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments)
        matrix, products, add, out, at, stride = lanes.arguments
        places = [builder.add(at, builder.mul(stride, stride.type(row))) for row in range(_PRODUCTS)]
        totals = lanes.product(matrix, _TILE, [lanes.load(products, place) for place in places])
        for total, place in zip(totals, places, strict=False):
            lanes.store(builder.select(add, builder.fadd(total, lanes.load(out, place)), total), out, place)

    return types.void(matrix, products, add, out, at, stride), write


@kernel
def _enter(
    matrix: Floats, values: Bits, tiles: int, scale: Floats, shift: Floats, floor: np.float32, out: Bits
) -> None:
    channels, stride = len(scale), values.shape[1]
    starts = np.empty(_SAMPLES, np.int64)
    for row in range(stride // channels):
        tile = row % tiles
        before, after = row - tile + (tile - 1) % tiles, row - tile + (tile + 1) % tiles
        for sample in range(_SAMPLES):
            source = before if sample < MARGIN else row if sample < MARGIN + _TILE else after
            starts[sample] = (sample - MARGIN) % _TILE * stride + source * channels
        for channel in range(0, channels, _LANES):
            _enter_lanes(
                matrix, values, starts, channel, scale, shift, floor, out, row * channels + channel, stride
            )


@kernel
def _leave(matrix: Floats, products: Bits, add: bool, out: Bits) -> None:
    for at in range(0, products.shape[1], _LANES):
        _leave_lanes(matrix, products, add, out, at, products.shape[1])
