import numpy as np
import pytest
from scipy import stats

from bayesmort.statespace import local_trend

RNG, COUNT, DECAY = np.random.default_rng(0), 11, 0.8
VALUE, NOISE = RNG.normal(size=(2, COUNT)).cumsum(axis=1), RNG.uniform(0.1, 2, (2, COUNT + 3))
VARIANCES = RNG.uniform(0.05, 1, (4, 2))


def covariance(series):
    """From the recursion, applied to each independent cause in turn."""
    first, trend, slopes, walk = np.sqrt(VARIANCES[:, series])
    causes = iter(np.eye(3 + 2 * (COUNT + 3)))
    level, slope, constant = first * next(causes), slopes * next(causes), trend * next(causes)
    rows = []
    for _ in range(COUNT + 3):
        rows.append(level)
        level = level + slope + constant + walk * next(causes)
        slope = DECAY * slope + np.sqrt(1 - DECAY**2) * slopes * next(causes)
    return np.array(rows) @ np.array(rows).T + np.diag(NOISE[series])


def test_the_density_and_its_gradient_are_the_dense_normals():
    arrays, decay = [VALUE, NOISE[:, :COUNT].copy(), VARIANCES], np.array([DECAY])
    total, *slopes = local_trend.log_density(*arrays, decay)
    dense = [stats.multivariate_normal(cov=covariance(j)[:COUNT, :COUNT]) for j in (0, 1)]
    assert total == pytest.approx(dense[0].logpdf(VALUE[0]) + dense[1].logpdf(VALUE[1]))
    for at, slope in enumerate(slopes):
        move = np.random.default_rng(at).normal(0, 1e-7, slope.shape)
        moved = local_trend.log_density(*arrays[:at], arrays[at] + move, *arrays[at + 1 :], decay)
        assert moved[0] - total == pytest.approx((slope * move).sum(), rel=1e-4)
    parts = np.tensordot(VARIANCES[:, 0], local_trend.covariances(COUNT + 3, DECAY), 1)
    np.testing.assert_allclose(parts + np.diag(NOISE[0]), covariance(0))


def test_continued_paths_have_the_conditional_moments():
    copies = [0] * 20000
    arrays = (VALUE[copies], NOISE[copies], VARIANCES[:, copies])
    paths, joint = local_trend.continued(*arrays, DECAY, np.random.default_rng(0)), covariance(0)
    gain = joint[COUNT:, :COUNT] @ np.linalg.inv(joint[:COUNT, :COUNT])
    np.testing.assert_allclose(paths.mean(axis=0), gain @ VALUE[0], atol=0.1)
    expected = joint[COUNT:, COUNT:] - gain @ joint[:COUNT, COUNT:]
    np.testing.assert_allclose(np.cov(paths.T), expected, rtol=0.05)
