import numpy as np
import pytest
from scipy import stats

from bayesmort.maths.statespace import local_trend, trend_smoother

RNG = np.random.default_rng(0)
COUNT = 11
DECAY = 0.8
VALUE = RNG.normal(size=(2, COUNT)).cumsum(axis=1)
NOISE = RNG.uniform(0.1, 2, (2, COUNT + 3))
VARIANCES = RNG.uniform(0.05, 1, (4, 2)).T.copy()


def covariance(series):
    """From the recursion, applied to each independent cause in turn."""
    first, trend, slopes, walk = np.sqrt(VARIANCES[series])
    causes = iter(np.eye(3 + 2 * (COUNT + 3)))
    level = first * next(causes)
    slope = slopes * next(causes)
    constant = trend * next(causes)
    rows = []
    for _ in range(COUNT + 3):
        rows.append(level)
        level = level + slope + constant + walk * next(causes)
        slope = DECAY * slope + np.sqrt(1 - DECAY**2) * slopes * next(causes)
    return np.array(rows) @ np.array(rows).T + np.diag(NOISE[series])


def test_the_density_and_its_gradient_are_the_dense_normals():
    arrays = [VALUE, NOISE[:, :COUNT].copy(), VARIANCES]
    decay = np.array([DECAY])
    total, *slopes = local_trend.log_density(*arrays, decay)
    dense = [stats.multivariate_normal(cov=covariance(j)[:COUNT, :COUNT]) for j in (0, 1)]
    assert total == pytest.approx(dense[0].logpdf(VALUE[0]) + dense[1].logpdf(VALUE[1]))
    for index, slope in enumerate(slopes):
        move = np.random.default_rng(index).normal(0, 1e-7, slope.shape)
        moved = [*arrays[:index], arrays[index] + move, *arrays[index + 1 :]]
        moved_total, *_ = local_trend.log_density(*moved, decay)
        assert moved_total - total == pytest.approx((slope * move).sum(), rel=1e-4)
    parts = np.tensordot(VARIANCES[0], local_trend.covariances(COUNT + 3, DECAY), 1)
    np.testing.assert_allclose(parts + np.diag(NOISE[0]), covariance(0))


def test_density_names_the_dense_normals_derivatives():
    """From arrays that are neither contiguous nor all floats."""
    value = np.arange(COUNT)[None] % 3
    density = local_trend.density(value, NOISE[:1, :COUNT], np.asfortranarray(VARIANCES)[:1], DECAY)
    dense = covariance(0)[:COUNT, :COUNT]
    d_value = -np.linalg.solve(dense, value[0])
    d_dense = (np.outer(d_value, d_value) - np.linalg.inv(dense)) / 2
    d_variances = np.tensordot(local_trend.covariances(COUNT, DECAY), d_dense)
    assert density.log_density == pytest.approx(stats.multivariate_normal.logpdf(value, cov=dense))
    np.testing.assert_allclose(density.d_value, [d_value])
    np.testing.assert_allclose(density.d_noise, [d_dense.diagonal()])
    np.testing.assert_allclose(density.d_variances, [d_variances])


def test_continued_paths_have_the_conditional_moments():
    copies = [0] * 20000
    arrays = (VALUE[copies], NOISE[copies], VARIANCES[copies])
    paths = local_trend.continued(*arrays, DECAY, np.random.default_rng(0)).values
    joint = covariance(0)
    gain = joint[COUNT:, :COUNT] @ np.linalg.inv(joint[:COUNT, :COUNT])
    np.testing.assert_allclose(paths.mean(axis=0), gain @ VALUE[0], atol=0.1)
    expected = joint[COUNT:, COUNT:] - gain @ joint[:COUNT, COUNT:]
    np.testing.assert_allclose(np.cov(paths.T), expected, rtol=0.05)


def smoother_arguments():
    """Eleven series, so that they fill one set of lanes and part of the next."""
    rng = np.random.default_rng(1)
    series = np.arange(11) % 2
    scores = rng.normal(size=(11, COUNT))
    blur = rng.uniform(0.1, 3, (11, COUNT))
    return [scores, VALUE[series], blur, NOISE[series, :COUNT].copy(), VARIANCES[series]]


def test_scores_give_paths_with_the_dense_conditional_moments():
    scores, reading, blur, *others = smoother_arguments()
    others.append(np.array([DECAY]))
    means, log_jacobian = trend_smoother.paths(0 * scores, reading, blur, *others)
    moves = [np.tile(row, (11, 1)) for row in np.eye(COUNT)]
    columns = [trend_smoother.paths(move, reading, blur, *others)[0] - means for move in moves]
    roots = np.stack(columns, axis=-1)
    for series, root in enumerate(roots):
        prior = covariance(series % 2)[:COUNT, :COUNT]
        variance = np.linalg.inv(np.linalg.inv(prior) + np.diag(1 / blur[series]))
        np.testing.assert_allclose(root @ root.T, variance, atol=1e-10)
        np.testing.assert_allclose(means[series], variance @ (reading / blur)[series], atol=1e-10)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(roots)[1].sum())
    paths, _ = trend_smoother.paths(scores, reading, blur, *others)
    np.testing.assert_allclose(trend_smoother.scores(paths, reading, blur, *others)[0], scores)


def test_the_smoothers_derivatives_are_its_differences():
    arrays = smoother_arguments()
    decay = np.array([DECAY])
    rng = np.random.default_rng(2)
    weights = rng.normal(size=arrays[0].shape)

    def weighted(index, move):
        moved = [*arrays[:index], arrays[index] + move, *arrays[index + 1 :]]
        paths, log_jacobian = trend_smoother.paths(*moved, decay)
        return (weights * paths).sum() + 0.7 * log_jacobian

    slopes = trend_smoother.paths_backward(*arrays, decay, weights, np.array([0.7]))
    for index, slope in enumerate(slopes):
        move = rng.normal(0, 1e-6, slope.shape)
        difference = (weighted(index, move) - weighted(index, -move)) / 2
        assert difference == pytest.approx((slope * move).sum(), rel=1e-6), index
