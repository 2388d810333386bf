"""Matrices that give a five-tap convolution in about a third of the multiplications (Toom-Cook).

A tile of samples and the filter are both taken to their values at some points, multiplied there, and
taken back: `leave @ ((weigh @ filter) * (enter @ tile))`. Across channels, the multiplication at each
point is one matrix product. The result is exact but for rounding.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wristflow.models.resnet.network import TAPS

TILE = 10  # outputs, which would take 50 products directly
LONGEST_TILE = 15  # for a signal that is a multiple of this but not of `TILE`


@dataclass(frozen=True)
class Tiling:
    enter: NDArray[np.float64]  # (products, samples of a tile with its margins)
    weigh: NDArray[np.float64]  # (products, taps)
    leave: NDArray[np.float64]  # (outputs of a tile, products)


def roots(count: int) -> list[complex]:
    """The roots of unity on or above the real axis, at which rounding errors grow least."""
    found = (cmath.exp(2j * math.pi * index / count) for index in range(count // 2 + 1))
    return [root if abs(root.imag) > 1e-9 else complex(root.real) for root in found]


def tiling(points: Sequence[complex], outputs: int) -> Tiling:
    """The matrices for `points`, where a complex one also stands for its conjugate.

    There must be `outputs + 4` points in all, or else the `outputs` roots of unity for a circular signal.
    """
    everywhere = [*points, *(point.conjugate() for point in points if point.imag)]

    def powers(count: int) -> NDArray[np.complex128]:
        at_infinity = np.eye(count)[-1]
        return np.array(
            [at_infinity if cmath.isinf(p) else p ** np.arange(count) for p in everywhere], complex
        )

    rows = []
    inverse = np.linalg.inv(powers(len(everywhere))).T
    for point, d, g, y in zip(points, inverse, powers(TAPS), powers(outputs), strict=False):
        if point.imag:  # Karatsuba's three real products, in a basis (1, p) that keeps the entries whole
            p = -point if point.real > 0 else point
            (g0, g1), (y0, y1) = ((z.real - z.imag / p.imag * p.real, z.imag / p.imag) for z in (g, y))
            rows.append((2 * (d * (1 + p)).real, g0, y0))
            rows.append((2 * (d * (p * p + p)).real, g1, y1))
            rows.append((-2 * (d * p).real, g0 - g1, y0 - y1))
        else:
            rows.append((d.real, g.real, y.real))
    enter, weigh, leave = map(np.array, zip(*rows, strict=True))
    enter_unit, leave_unit = (np.array([[_unit(row)] for row in part]) for part in (enter, leave))
    return Tiling(enter / enter_unit, weigh * enter_unit * leave_unit, (leave / leave_unit).T)


def _unit(row: NDArray[np.float64]) -> float:
    """What to divide a row by so that it is at most 1 and, if it can be, exact in eight bits."""
    largest = np.abs(row).max()
    tops = np.arange(129, 257)
    scaled = row * tops[:, None] / largest
    fitting = tops[(np.abs(scaled - scaled.round()) <= 1e-6).all(axis=1)]
    return float(largest * 256 / fitting[0]) if len(fitting) else float(largest)


def tiling_for(samples: int, single_precision: bool) -> Tiling:
    """The cheapest tiling of a circular signal whose rounding errors the precision can bear."""
    if samples % TILE:
        if single_precision and samples > LONGEST_TILE and samples % LONGEST_TILE == 0:  # 22 products
            points = [0, math.inf, *roots(6), 1j, *_mirrored(1.4), *_mirrored(2), 3]
            return tiling(points, LONGEST_TILE)
        return tiling(roots(samples), samples)
    if single_precision:  # 14 products; errors of 1e-5 of the signal
        return tiling([0, math.inf, *_mirrored(1.15), *_mirrored(1.6), *_mirrored(3)], TILE)
    return tiling([0, math.inf, *_mirrored(2), *roots(6), 1j], TILE)  # 17 products; errors of a few roundings


def _mirrored(point: float) -> tuple[float, ...]:
    return point, -point, 1 / point, -1 / point
