import numpy as np
import pytest
from scipy import stats

from wristflow.models.paris import changepoints as cp
from wristflow.settings.paris import ParisOptions


def planted(parts, rate_hz, seed=0):
    """Parts of (seconds, mean, deviation), as (3, n)."""
    rng = np.random.default_rng(seed)
    return np.vstack([rng.normal(mean, sd, (s * rate_hz, 3)) for s, mean, sd in parts]).T.astype(np.float32)


def adams_mackay(signal):
    """The paper's recursion over every run length, with scipy's Student's t."""
    axes, count = signal.shape
    mean, beta, kappa, alpha = np.zeros((0, axes)), np.zeros((0, axes)), np.zeros((0, 1)), np.zeros((0, 1))
    posterior, change = np.zeros(0), np.zeros(count)
    for now, sample in enumerate(signal.T.astype(float)):
        prior = np.append(cp.HAZARD, posterior * (1 - cp.HAZARD))
        mean, beta = np.vstack([np.zeros(axes), mean]), np.vstack([np.full(axes, cp.PRIOR_BETA), beta])
        kappa, alpha = np.vstack([[cp.PRIOR_KAPPA], kappa]), np.vstack([[cp.PRIOR_ALPHA], alpha])
        scale = np.sqrt(beta * (kappa + 1) / (alpha * kappa))
        joint = prior * stats.t.pdf(sample, 2 * alpha, mean, scale).prod(axis=1)
        posterior = joint / joint.sum()
        beta = beta + kappa * (sample - mean) ** 2 / (2 * (kappa + 1))
        mean, kappa, alpha = (kappa * mean + sample) / (kappa + 1), kappa + 1, alpha + 0.5
        if now > cp.LAG:
            change[now - cp.LAG] = posterior[cp.LAG]
    return change


FAINT = planted([(12, 0, 0.1), (10, 0.2, 0.1), (10, 0.2, 0.25), (8, -0.5, 0.05)], 10)


@pytest.mark.parametrize("axes", [1, 3])
def test_without_pruning_the_filter_is_the_papers_recursion(axes):
    expected = adams_mackay(FAINT[:axes])
    assert expected.max() > 0.9
    np.testing.assert_allclose(cp.change_probability(FAINT[:axes], kept_runs=400), expected, atol=1e-8)


def test_pruning_the_run_lengths_changes_little():
    np.testing.assert_allclose(cp.change_probability(FAINT), adams_mackay(FAINT), atol=0.02)


@pytest.mark.parametrize("rate_hz", [10, 20, 50])
def test_planted_changes_of_mean_and_of_variance_are_found_and_nothing_else(rate_hz):
    xyz = planted([(40, 0, 0.02), (25, 0.6, 0.02), (55, 0.6, 0.5), (30, -0.4, 0.05)], rate_hz)
    assert cp.change_points(xyz, ParisOptions(rate_hz=rate_hz)) == pytest.approx([40, 65, 120], abs=0.3)


def test_only_the_chosen_axes_are_searched():
    xyz = planted([(60, 0, 0.02)], 20)
    xyz[2, 600:] += 1
    assert cp.change_points(xyz, ParisOptions(segment_axes="z")) == pytest.approx([30], abs=0.1)
    assert len(cp.change_points(xyz, ParisOptions(segment_axes="xy"))) == 0


def test_a_constant_signal_has_no_change():
    assert cp.change_probability(np.ones((3, 5000), np.float32)).max() < 1e-3


def test_the_refractory_period_counts_from_the_first_detection_of_a_group():
    times_s = np.array([10.0, 11.0, 12.9, 13.0, 14.0, 30.0])
    assert cp.merged(times_s, 2.95) == pytest.approx([11.3, 13.5, 30.0])
    assert cp.merged(times_s, 0) == pytest.approx(times_s)
