"""The forest's features in the time domain. A kernel takes a batch of windows and gives a row for each."""

import math

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel

Floats = NDArray[np.float64]

EPSILON = 1e-8
_LAG = 100  # one second
_MEDIAN_SAMPLES = 500
_ANY_ORDER = {"reassoc", "contract"}  # lets sums vectorise


@kernel(fastmath={"contract"})
def lengths(xyz: Floats, origin: Floats, minus: float) -> Floats:
    """Each sample's distance from its window's `origin`, minus a constant."""
    out = np.empty((len(xyz), xyz.shape[2]))
    for row in range(len(xyz)):
        x0, y0, z0 = origin[row, 0], origin[row, 1], origin[row, 2]
        for i in range(xyz.shape[2]):
            x, y, z = xyz[row, 0, i] - x0, xyz[row, 1, i] - y0, xyz[row, 2, i] - z0
            out[row, i] = math.sqrt(x * x + y * y + z * z) - minus
    return out


@kernel(fastmath={"contract"})
def filtered_enmo(values: Floats, sections: Floats, state: Floats) -> tuple[Floats, Floats]:
    """Two sections of `filters.butterworth`, run through the rows in turn from `state`, which is updated.

    Gives the result with negative values set to zero, and each row's mean of that and mean absolute value.
    """
    out, means = np.empty_like(values), np.empty((len(values), 2))
    b, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 2]
    d, c1, c2 = sections[1, 0], sections[1, 1], sections[1, 2]
    p, q, r, s = state[0], state[1], state[2], state[3]
    for row in range(len(values)):
        if abs(p) + abs(q) + abs(r) + abs(s) < 1e-200:  # denormal numbers are slow
            p = q = r = s = 0.0
        positive = absolute = 0.0
        for i in range(values.shape[1]):
            x = b * values[row, i]
            y = x + p
            p, q = (2 * x + q) - a1 * y, x - a2 * y
            x = d * y
            y = x + r
            r, s = (2 * x + s) - c1 * y, x - c2 * y
            size = abs(y)
            out[row, i] = 0.5 * (y + size)
            positive += out[row, i]
            absolute += size
        means[row, 0], means[row, 1] = positive / values.shape[1], absolute / values.shape[1]
    state[0], state[1], state[2], state[3] = p, q, r, s
    return out, means


@kernel(fastmath=_ANY_ORDER)
def weighted_sums(rows: Floats, weights: Floats) -> Floats:
    out = np.empty(len(rows))
    for row in range(len(rows)):
        total = 0.0
        for i in range(len(weights)):
            total += rows[row, i] * weights[i]
        out[row] = total
    return out


@kernel(fastmath=_ANY_ORDER)
def _mean(values: Floats) -> float:
    """Exact for a constant, which then has no deviation at all."""
    first, total = values[0], 0.0
    for i in range(len(values)):
        total += _minus(values[i], first)
    return first + total / len(values)


@kernel(fastmath=False)
def _minus(a: float, b: float) -> float:
    """A difference that the compiler may not merge into the sum around it."""
    return a - b


@kernel(fastmath=_ANY_ORDER)
def _products(a: Floats, b: Floats) -> tuple[float, float, float]:
    """The sums of squares of two centred series, and Pearson's r between them (0 if there is none)."""
    mean_a, mean_b = _mean(a), _mean(b)
    aa = bb = ab = 0.0
    for i in range(len(a)):
        p, q = _minus(a[i], mean_a), _minus(b[i], mean_b)
        aa, bb, ab = aa + p * p, bb + q * q, ab + p * q
    return aa, bb, ab / math.sqrt(aa * bb) if aa * bb > 0 else 0.0


@kernel
def means(rows: Floats) -> Floats:
    out = np.empty(len(rows))
    for row in range(len(rows)):
        out[row] = _mean(rows[row])
    return out


@kernel
def axis_statistics(xyz: Floats) -> Floats:
    """Three each of: means, ranges, standard deviations, covariances and correlations (xy, xz, yz)."""
    out, n = np.empty((len(xyz), 15)), xyz.shape[2]
    for row in range(len(xyz)):
        for k in range(3):
            low = high = xyz[row, k, 0]
            for i in range(n):
                low, high = min(low, xyz[row, k, i]), max(high, xyz[row, k, i])
            out[row, k], out[row, 3 + k] = _mean(xyz[row, k]), high - low
            first, second = k // 2, min(k + 1, 2)
            aa, bb, r = _products(xyz[row, first], xyz[row, second])
            out[row, 6 + first], out[row, 6 + second] = math.sqrt(aa / n), math.sqrt(bb / n)
            out[row, 9 + k], out[row, 12 + k] = r * math.sqrt(aa * bb) / (n + 1), r
    return out


@kernel
def spread(rows: Floats) -> Floats:
    """Mean, sample standard deviation, their ratio, and the autocorrelation at one second."""
    out, n = np.empty((len(rows), 4)), rows.shape[1]
    for row in range(len(rows)):
        values = rows[row]
        mean, deviation = _mean(values), math.sqrt(_products(values, values)[0] / (n - 1))
        out[row, 0], out[row, 1], out[row, 2] = mean, deviation, deviation / mean if mean else 0.0
        out[row, 3] = _products(values[: n - _LAG], values[_LAG:])[2]
    return out


@kernel(fastmath=_ANY_ORDER)
def deviations(rows: Floats) -> Floats:
    """Mean amplitude deviation, mean power deviation, skewness and the tool's kurtosis (Vähä-Ypyä 2015)."""
    out, n = np.empty((len(rows), 4)), float(rows.shape[1])
    for row in range(len(rows)):
        mean = _mean(rows[row])
        absolute = power = second = third = fourth = 0.0
        for i in range(rows.shape[1]):
            d = _minus(rows[row, i], mean)
            absolute, power = absolute + abs(d), power + abs(d) * math.sqrt(abs(d))
            second, third, fourth = second + d * d, third + d * d * d, fourth + d * d * d * d
        scale = math.sqrt(second / n) + EPSILON
        out[row, 0], out[row, 1] = absolute / n, power / (n * math.sqrt(n))
        out[row, 2] = n * third / (scale * scale * scale) / ((n - 1) * (n - 2))
        # The usual formula has no n - 4. Published forests were trained with it.
        peaked = (
            n * (n + 1) * fourth / (scale * scale * scale * scale) / ((n - 1) * (n - 2) * (n - 3) * (n - 4))
        )
        out[row, 3] = peaked - 3 * (n - 1) * (n - 1) / ((n - 2) * (n - 3))
    return out


@kernel(fastmath={"contract"})
def arctangents(ys: Floats, xs: Floats) -> Floats:
    """`arctan2` to 1e-11, in arithmetic that vectorises. The angle is halved twice, and then a series."""
    out = np.empty(len(ys))
    for i in range(len(ys)):
        y, x = abs(ys[i]), abs(xs[i])
        t = min(x, y) / max(x, y, 1e-300)
        t /= 1 + math.sqrt(1 + t * t)
        t /= 1 + math.sqrt(1 + t * t)
        q = t * t
        angle = 4 * t * (1 - q * (1 / 3 - q * (1 / 5 - q * (1 / 7 - q * (1 / 9 - q * (1 / 11 - q / 13))))))
        angle = math.pi / 2 - angle if y > x else angle
        out[i] = math.copysign(math.pi - angle if xs[i] < 0 else angle, ys[i])
    return out


@kernel
def running_medians(rows: Floats, orders: NDArray[np.intp]) -> Floats:
    """The median of every five seconds, given each row's `argsort`. A pointer walks among the ranks."""
    n, half = rows.shape[1], _MEDIAN_SAMPLES // 2
    out, rank = np.empty((len(rows), n - _MEDIAN_SAMPLES + 1)), np.empty(n, np.intp)
    for row in range(len(rows)):
        order, inside = orders[row], np.zeros(n, np.uint8)
        for i in range(n):
            rank[order[i]] = i
        at = below = 0  # `below` samples of the five seconds have a rank under `at`
        for i in range(n):
            inside[rank[i]] = 1
            below += rank[i] < at
            if i >= _MEDIAN_SAMPLES:
                inside[rank[i - _MEDIAN_SAMPLES]] = 0
                below -= rank[i - _MEDIAN_SAMPLES] < at
            if i < _MEDIAN_SAMPLES - 1:
                continue
            while below > half:
                at -= 1
                below -= inside[at]
            while below < half or not inside[at]:
                below += inside[at]
                at += 1
            lower = at - 1
            while not inside[lower]:
                lower -= 1
            out[row, i - _MEDIAN_SAMPLES + 1] = (rows[row, order[lower]] + rows[row, order[at]]) / 2
    return out


@kernel
def ordered_means(values: Floats, bounds: NDArray[np.int64]) -> Floats:
    """The mean between each pair of bounds, summed in order: rounding up later shows the sum's last bit."""
    out = np.empty(len(bounds))
    for row in range(len(bounds)):
        total = 0.0
        for i in range(bounds[row, 0], bounds[row, 1]):
            total += values[i]
        out[row] = total / (bounds[row, 1] - bounds[row, 0])
    return out
