import numpy as np
import pytest
from scipy import special

from bayesmort.inference import elementary
from bayesmort.models.parts.mills import mills

NEGATIVE = np.r_[-np.geomspace(1e-9, 50.5, 500), -3.0]


def test_exp_and_log_match_numpy():
    powers = np.r_[np.linspace(-700, 700, 5001), np.random.default_rng(0).normal(0, 0.01, 500)]
    values = np.exp(powers)
    np.testing.assert_allclose([elementary.exp(x) for x in powers], values, rtol=1e-15)
    np.testing.assert_allclose([elementary.log(x) for x in values], np.log(values), rtol=1e-15)


@pytest.mark.parametrize("x", [-np.inf, -1e30, -800.0, -1.0, 0.0, 800.0, 1e30, np.inf, np.nan])
def test_they_keep_numpys_limits(x):
    with np.errstate(all="ignore"):
        expected = [np.exp(x), np.log(x)]
    np.testing.assert_allclose([elementary.exp(x), elementary.log(x)], expected, rtol=1e-15)


def test_millss_ratio_matches_scipy_and_its_series():
    x = np.r_[0, np.geomspace(1e-3, 1e8, 400)]
    ratio, rest = np.transpose([mills(value) for value in x])
    np.testing.assert_allclose(ratio, special.erfcx(x / 2**0.5) * (np.pi / 2) ** 0.5, rtol=1e-13)
    u = x[x > 300] ** -2
    np.testing.assert_allclose(rest[x > 300], u - 3 * u**2 + 15 * u**3, rtol=1e-12)


@pytest.mark.parametrize(
    ("own", "plain", "points", "atol"),
    [
        (elementary.sigmoid, special.expit, np.linspace(-700, 700, 4001), 0),
        (elementary.softplus, lambda x: np.logaddexp(0, x), np.linspace(-700, 700, 4001), 0),
        (elementary.positive_log_gamma, special.gammaln, np.geomspace(1e-9, 1e12, 2001), 2e-14),
        (elementary.log_gamma, special.gammaln, NEGATIVE, 1e-13),
        (elementary.digamma, special.digamma, NEGATIVE, 1e-12),
        (elementary.digamma, special.digamma, np.geomspace(1e-9, 1e12, 2001), 2e-14),
    ],
)
def test_the_special_functions_match_scipy(own, plain, points, atol):
    np.testing.assert_allclose([own(x) for x in points], plain(points), rtol=1e-14, atol=atol)
