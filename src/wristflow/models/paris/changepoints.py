"""Online Bayesian change-point detection (Adams and MacKay 2007), as in Twaites 2020, chapter 6."""

import math

import numpy as np
from numpy.typing import NDArray

from wristflow.compiled import kernel
from wristflow.models.paris.streams import Signal, axes_of
from wristflow.settings.paris import ParisOptions

RATE_HZ = 10
HAZARD = 1 / 250  # the prior chance of a change at any one sample
LAG = 10  # a change is judged after this many further samples
KEPT_RUNS = 24  # the LAG + 1 most recent runs, and the most probable of the older ones

#: Normal-gamma prior of each axis: any mean, and a deviation in the order of 0.1 g.
PRIOR_KAPPA, PRIOR_ALPHA, PRIOR_BETA = 0.01, 1.0, 0.01


@kernel(fastmath={"reassoc", "contract", "arcp"})
def _filter(
    signal: NDArray[np.float64], log_gamma_ratio: NDArray[np.float64], kept: int
) -> NDArray[np.float64]:
    samples, axes = signal.shape
    change = np.zeros(samples)
    start, weight = np.zeros(kept, np.int64), np.zeros(kept)
    mean, beta, log_beta = np.zeros((kept, axes)), np.zeros((kept, axes)), np.zeros(kept)
    log_density = np.zeros(kept)
    for now in range(samples):
        runs = min(now + 1, kept)
        new = now
        if now >= kept:
            least = np.inf
            for run in range(kept):
                if now - start[run] > LAG and weight[run] < least:
                    new, least = run, weight[run]
        start[new], weight[new] = now, HAZARD / (1 - HAZARD)  # the other weights add up to one
        mean[new], beta[new], log_beta[new] = 0.0, PRIOR_BETA, axes * math.log(PRIOR_BETA)
        best = -np.inf
        for run in range(runs):
            # Student's t density, written as a ratio of marginal likelihoods: one logarithm for all axes.
            age = now - start[run]
            gain, alpha, product = 1 / (PRIOR_KAPPA + age + 1), PRIOR_ALPHA + age / 2, 1.0
            for axis in range(axes):
                error = signal[now, axis] - mean[run, axis]
                mean[run, axis] += gain * error
                beta[run, axis] += 0.5 * (1 - gain) * error * error
                product *= beta[run, axis]
            after = math.log(product)
            log_density[run] = axes * log_gamma_ratio[age] + alpha * log_beta[run] - (alpha + 0.5) * after
            log_beta[run] = after
            best = max(best, log_density[run])
        total = 0.0
        for run in range(runs):
            weight[run] *= math.exp(max(log_density[run] - best, -200.0))
            total += weight[run]
        for run in range(runs):
            weight[run] = max(weight[run] / total, 1e-100)
            if start[run] == now - LAG > 0:
                change[now - LAG] = weight[run]
    return change


def change_probability(signal: Signal, kept_runs: int = KEPT_RUNS) -> NDArray[np.float64]:
    """For each sample, the probability that the run which is current LAG samples later began there.

    The axes are taken as independent. Time and memory are linear in the signal's length.
    """
    from scipy.special import gammaln

    age = np.arange(signal.shape[1])
    alpha, kappa = PRIOR_ALPHA + age / 2, PRIOR_KAPPA + age
    ratio = gammaln(alpha + 0.5) - gammaln(alpha) + 0.5 * np.log(kappa / (kappa + 1))
    return _filter(np.ascontiguousarray(signal.T, np.float64), ratio, max(kept_runs, LAG + 2))


def merged(times_s: NDArray[np.float64], refractory_s: float) -> NDArray[np.float64]:
    """Merge each detection with those up to `refractory_s` after it into one, at their mean time."""
    ends = np.searchsorted(times_s, times_s + refractory_s, side="right")
    firsts, first = [], 0
    while first < len(times_s):
        firsts.append(first)
        first = ends[first]
    return np.add.reduceat(times_s, firsts) / np.diff([*firsts, len(times_s)]) if firsts else times_s


def change_points(xyz: Signal, options: ParisOptions) -> NDArray[np.float64]:
    """The times of the changes in a signal at `options.rate_hz`, in seconds from its start."""
    signal, size = axes_of(xyz, options.segment_axes), options.rate_hz // RATE_HZ
    count = signal.shape[1] // size
    reduced = sum(signal[:, phase : count * size : size] for phase in range(size)) / size
    found = np.flatnonzero(change_probability(np.asarray(reduced)) >= options.change_probability)
    return merged(found / RATE_HZ, options.refractory_s)
