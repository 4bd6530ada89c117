"""The sizes of the parts of a normal sum."""

import numpy as np
import pytest
from scipy import optimize, stats

from bayesmort.maths.variance_parts import Part, likeliest_scores, loss


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(2, 9, 4))
    parts = [Part(root @ root.T, rng.normal(0, 0.4, (9, 3))) for root in roots]
    return rng.normal(0, 2, 9), np.diag(rng.uniform(0.5, 1, 9)), parts


def log_posterior(scores, readings, known, parts):
    sizes = [np.diag(np.exp(part.loadings @ scores)) for part in parts]
    covariance = known + sum(s @ part.shape @ s for s, part in zip(sizes, parts, strict=True))
    of_readings = stats.multivariate_normal.logpdf(readings, cov=covariance)
    return of_readings + stats.norm.logpdf(scores).sum()


def test_the_loss_is_minus_the_log_posterior_but_for_a_constant(problem):
    points = np.random.default_rng(1).normal(size=(4, 3))
    totals = [loss(point, *problem)[0] + log_posterior(point, *problem) for point in points]
    np.testing.assert_allclose(totals, totals[0], atol=1e-9)


def test_the_gradient_is_that_of_the_loss(problem):
    point = np.array([0.3, -0.8, 1.1])
    expected = -optimize.approx_fprime(point, log_posterior, 1e-7, *problem)
    np.testing.assert_allclose(loss(point, *problem)[1], expected, atol=1e-4)


def test_the_search_finds_the_mode(problem):
    search = optimize.minimize(lambda scores: -log_posterior(scores, *problem), np.zeros(3))
    assert np.abs(search.x).max() > 0.2
    np.testing.assert_allclose(likeliest_scores(*problem), search.x, atol=0.02)
