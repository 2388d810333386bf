"""The forest's features in the frequency domain."""

import math

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.models.accelerometer.kernels import EPSILON, means
from wristflow.models.accelerometer.windows import RATE_HZ, SAMPLES

Floats = NDArray[np.float64]

_TAPER = np.hanning(SAMPLES) / SAMPLES
_ONE_BITS, _ROOT_HALF_BITS = np.array([1, math.sqrt(0.5)]).view(np.int64).tolist()
_LOG_2 = math.log(2)
_PIECE, _HALF, _HARMONICS = 100, 50, 10
# About a piece's middle the taper and the cosines are even and the sines odd, so half of each is enough.
_PHASES = 2 * np.pi * np.outer(np.arange(_HALF) - (_PIECE - 1) / 2, np.arange(_HARMONICS)) / _PIECE
_WAVES = np.stack([np.cos(_PHASES), np.sin(_PHASES)]) * np.hanning(_PIECE)[:_HALF, None] / _PIECE


def power_spectra(rows: Floats) -> Floats:
    """The power in each bin below the Nyquist rate, of each row after centring and a Hann taper."""
    return _powers(np.fft.rfft(_tapered(rows, means(rows), _TAPER)).view(np.float64))


def peaks(powers: Floats, first: int, last: int) -> Floats:
    """The frequency and log power of the largest bin in a range, then of the second largest.

    Where no bin is above zero, the frequency is -1.
    """
    bins, heights = _two_largest(powers, first, last)
    out = np.empty((len(powers), 4))
    out[:, ::2], out[:, 1::2] = np.where(bins < 0, -1, RATE_HZ / SAMPLES * bins), logarithm(heights)
    return out


def logarithm(values: Floats) -> Floats:
    return np.log(values + EPSILON)


def entropy(powers: Floats) -> Floats:
    """Of each spectrum, as a share of the largest possible."""
    return _entropies(powers, EPSILON) / math.log(powers.shape[1])


def harmonics(rows: Floats) -> Floats:
    """The log mean amplitude at 0 to 9 Hz of one-second pieces that overlap by half (Welch's method)."""
    return logarithm(_mean_amplitudes(rows, _WAVES))


@kernel
def _tapered(rows: Floats, centres: Floats, taper: Floats) -> Floats:
    out = np.empty_like(rows)
    for row in range(len(rows)):
        centre = centres[row]
        for i in range(len(taper)):
            out[row, i] = (rows[row, i] - centre) * taper[i]
    return out


@kernel
def _powers(parts: Floats) -> Floats:
    out = np.empty((len(parts), parts.shape[1] // 2 - 1))
    for row in range(len(out)):
        for k in range(out.shape[1]):
            real, imaginary = parts[row, 2 * k], parts[row, 2 * k + 1]
            out[row, k] = real * real + imaginary * imaginary
    return out


@kernel(fastmath={"reassoc", "contract"})
def _entropies(powers: Floats, epsilon: float) -> Floats:
    """Each logarithm comes from the number's exponent and a series, to 1e-13, since that vectorises."""
    out, shifted = np.empty(len(powers)), np.empty(powers.shape[1])
    bits, exponents = shifted.view(np.int64), np.empty(powers.shape[1], np.int32)
    for row in range(len(powers)):
        total = 0.0
        for k in range(len(shifted)):
            total += powers[row, k]
        scale = 1 / (total + epsilon)
        for k in range(len(shifted)):
            shifted[k] = powers[row, k] * scale + epsilon
        for k in range(len(bits)):  # leaves each between the roots of a half and of two
            exponents[k] = ((bits[k] + (_ONE_BITS - _ROOT_HALF_BITS)) >> 52) - 1023
            bits[k] -= np.int64(exponents[k]) << 52
        total = 0.0
        for k in range(len(shifted)):
            t = (shifted[k] - 1) / (shifted[k] + 1)
            q = t * t
            tail = 1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q / 15)))
            total += powers[row, k] * (
                exponents[k] * _LOG_2 + 2 * t * (1 + q * (1 / 3 + q * (1 / 5 + q * tail)))
            )
        out[row] = -total * scale
    return out


@kernel
def _two_largest(powers: Floats, first: int, last: int) -> tuple[NDArray[np.int64], Floats]:
    bins, heights = np.empty((len(powers), 2), np.int64), np.empty((len(powers), 2))
    for row in range(len(powers)):
        best = second = 0.0
        best_bin = second_bin = -1
        for k, power in enumerate(powers[row, first : last + 1]):
            if power > second:
                if power > best:
                    second, second_bin, best, best_bin = best, best_bin, power, first + k
                else:
                    second, second_bin = power, first + k
        bins[row, 0], bins[row, 1], heights[row, 0], heights[row, 1] = best_bin, second_bin, best, second
    return bins, heights


@kernel(fastmath={"reassoc", "contract"})
def _mean_amplitudes(rows: Floats, waves: Floats) -> Floats:
    """All the pieces of a window are transformed side by side, which vectorises."""
    pieces = rows.shape[1] // _HALF - 1
    lanes = -(-pieces // 16) * 16
    out, folded = np.empty((len(rows), _HARMONICS)), np.zeros((2, _HALF, lanes))
    sums = np.empty((2, lanes))
    for row in range(len(rows)):
        for i in range(_HALF):
            for piece in range(pieces):
                early = rows[row, np.uint64(piece * _HALF + i)]
                late = rows[row, np.uint64(piece * _HALF + _PIECE - 1 - i)]
                folded[0, i, piece], folded[1, i, piece] = early + late, early - late
        for k in range(_HARMONICS):
            for part in range(2):
                f, w, total = folded[part], waves[part, :, k], sums[part]
                for lane in range(lanes):
                    total[lane] = 0.0
                for group in range(_HALF // 5):  # five terms for each store
                    i = 5 * group
                    a, b, c, d, e = w[i], w[i + 1], w[i + 2], w[i + 3], w[i + 4]
                    for lane in range(lanes):
                        near = a * f[i, lane] + b * f[i + 1, lane] + c * f[i + 2, lane]
                        total[lane] += near + d * f[i + 3, lane] + e * f[i + 4, lane]
            amplitude = 0.0
            for lane in range(lanes):
                amplitude += math.sqrt(sums[0, lane] * sums[0, lane] + sums[1, lane] * sums[1, lane])
            out[row, k] = amplitude / pieces
    return out
