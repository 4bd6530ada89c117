"""The moment equations against the book's own forms, and what its misprints would give."""

from functools import partial

import numpy as np
import pytest
import regime_simulation as simulate
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import bayesmort as bm
from bayesmort.models.classical.recursive import moment_equations

COUNT = 30
LEVEL, GAMMA, ALPHA, BETA, SIGMA = -5.0, -0.02, 0.3, 0.2, 0.1


def solved(derivatives, start, count=COUNT):
    times = np.arange(count)
    return solve_ivp(derivatives, (0, times[-1]), start, t_eval=times, rtol=1e-11, atol=1e-12).y


def of_modified_mp(_, moments):
    """(3.7.6) to (3.7.10)."""
    y, z, _, zz, yz = moments
    inflow = GAMMA + BETA * ALPHA
    return [
        inflow - BETA * z,
        BETA * (ALPHA - z),
        2 * inflow * y - 2 * BETA * yz + SIGMA**2,
        2 * BETA * ALPHA * z - 2 * BETA * zz + SIGMA**2,
        inflow * z - BETA * zz - BETA * yz + BETA * ALPHA * y + SIGMA**2,
    ]


def test_a_shifted_filter_solves_the_books_differential_equations():
    y, _, yy, *_ = solved(of_modified_mp, [LEVEL, 0, LEVEL**2, 0, 0])
    moments = moment_equations.of_shifted_filter(COUNT, LEVEL, GAMMA, ALPHA, SIGMA, beta=BETA)
    np.testing.assert_allclose(moments, [y, yy], rtol=1e-8)
    # The mean's slope tends to γ. The discrete (3.7.20) would keep it at γ + βα, which is positive.
    assert y[-1] - y[-2] == pytest.approx(GAMMA, abs=1e-3)


def test_the_shift_is_not_in_the_stationary_moments():
    """By (3.7.16) the variance would change by -2γα = 0.012 a year."""
    y, _, yy, _, yz = solved(of_modified_mp, [LEVEL, 0, LEVEL**2, 0, 0], count=150)
    variance = SIGMA**2 / (2 * BETA)
    moments = moment_equations.of_stationary_filters(150, LEVEL + ALPHA, GAMMA, variance)
    np.testing.assert_allclose(np.array(moments)[:, 100:], [y[100:], yy[100:]], rtol=1e-8)
    assert yz[-1] - yz[-2] == pytest.approx(GAMMA * ALPHA)


@pytest.mark.parametrize("correlation", [1, 0])
def test_two_filters_solve_the_books_differential_equations(correlation):
    b1, b2, s1, s2 = 0.1, 0.4, 0.1, 0.3
    shared = correlation * s1 * s2

    def derivatives(_, moments):
        """(3.8.7) to (3.8.15), or (3.8.31) to (3.8.39), with q = 1 and E[z] = 0."""
        y, _, z11, z22, z12, yz1, yz2 = moments
        return [
            GAMMA,
            2 * GAMMA * y - 2 * b1 * yz1 - 2 * b2 * yz2 + s1**2 + s2**2 + 2 * shared,
            -2 * b1 * z11 + s1**2,
            -2 * b2 * z22 + s2**2,
            -(b1 + b2) * z12 + shared,
            -b1 * z11 - b2 * z12 - b1 * yz1 + s1**2 + shared,
            -b2 * z22 - b1 * z12 - b2 * yz2 + s2**2 + shared,
        ]

    expected = solved(derivatives, [LEVEL, LEVEL**2, 0, 0, 0, 0, 0])[:2]
    moments = moment_equations.of_two_filters(
        COUNT, LEVEL, GAMMA, b1, b2, s1, s2, correlation=correlation
    )
    np.testing.assert_allclose(moments, expected, rtol=1e-8)


def of_one_filter(count, level, gamma, beta, q, zeta=0.0):
    """(3.6.16) to (3.6.19), a step at a time, from the starting values of section 3.6.5."""
    y, yy, zz, yz = level, level**2, 1.0, 0.0
    by_step = []
    for t in range(count):
        by_step.append((y, yy))
        f = np.exp(zeta * t)
        yy += 2 * gamma * y - 2 * beta * q * yz + q**2
        yz += -beta * q * zz - beta * yz + f * q
        zz += -2 * beta * zz + f**2
        y += gamma
    return np.transpose(by_step)


def test_one_filter_follows_the_books_recursions():
    arguments = (COUNT, LEVEL, GAMMA, BETA, SIGMA, 0.05)
    moments = moment_equations.of_one_filter(*arguments)
    np.testing.assert_allclose(moments, of_one_filter(*arguments), rtol=1e-12)


@pytest.mark.parametrize("equation", [simulate.vasicek, simulate.cir])
def test_a_rates_moments_are_those_of_its_paths(equation):
    """With the sign in (3.4.42), the second moment would rise as the rate falls."""
    p = {"reversion": 0.01, "long_run": 2.0, "volatility": 0.06, "volatility_trend": 0.02}
    rates = equation(np.full(20_000, 3.0), p, COUNT - 1, np.random.default_rng(0))
    mean, square = moment_equations.of_reverting_rate(
        COUNT, 3.0, 0.01, 2.0, 0.06**2, 0.02, has_square_root=equation is simulate.cir
    )
    np.testing.assert_allclose(mean, rates.mean(axis=1), rtol=0.01)
    np.testing.assert_allclose((square - mean**2)[10:], rates.var(axis=1)[10:], rtol=0.1)


def test_the_stationary_line_minimises_the_books_criterion(data):
    y = np.log(data.rates.sel(age=60).values)
    t = np.arange(len(y))

    def criterion(unknowns):
        """(3.5.28), at the best c₀."""
        start, gamma = unknowns
        of_squares = y**2 - gamma**2 * t**2 - 2 * gamma * start * t
        return np.sum((y - gamma * t - start) ** 2) + len(y) * of_squares.var()

    expected = minimize(criterion, [-4, 0], method="Nelder-Mead", tol=1e-11).x
    assert not np.allclose(expected, np.polyfit(t, y, 1)[::-1], rtol=1e-5)
    fit = bm.model("classical-mp", switches=0, method="stationary").fit(data)
    estimates = fit.parameters.sel(age=60, regime=1)
    np.testing.assert_allclose([estimates["level"], estimates["trend"]], expected, rtol=1e-6)


def least_squares_of_both(equations, y, start, bounds):
    """The unknowns that minimise the book's criterion, by a search of another kind."""

    def criterion(unknowns):
        mean, square = equations(len(y), *unknowns)
        return np.sum((y - mean) ** 2 + (y**2 - square) ** 2)

    return minimize(criterion, start, bounds=bounds, method="SLSQP", tol=1e-14).x


@pytest.mark.parametrize("filters", ["one", "dependent", "independent"])
def test_a_joint_line_minimises_the_books_criterion(filters, data):
    """(3.5.27), (3.8.112) and (3.8.115)."""
    one_age = data.select(ages=(60, 64))
    y = np.log(one_age.rates.values[0])
    plain_line = np.polyfit(np.arange(len(y)), y, 1)[::-1]
    free, speed, volatility = (None, None), (0.01, 0.5), (0, None)
    if filters == "one":
        equations = of_one_filter
        start = [*plain_line, 0.1, 0.1]
        bounds = [free, free, speed, volatility]
    else:
        correlation = 1 if filters == "dependent" else 0
        equations = partial(moment_equations.of_two_filters, correlation=correlation)
        start = [*plain_line, 0.1, 0.3, 0.1, 0.1]
        bounds = [free, free, speed, speed, volatility, volatility]
    expected = least_squares_of_both(equations, y, start, bounds)[:2]
    assert not np.allclose(expected, plain_line, rtol=1e-3)

    model = bm.model("classical-mp", switches=0, filters=filters, method="moments", joint=True)
    estimates = model.fit(one_age).parameters.squeeze()
    np.testing.assert_allclose([estimates["level"], estimates["trend"]], expected, rtol=1e-4)


def test_a_joint_shifted_line_minimises_the_books_criterion(data):
    """(3.7.26), at the speed that the fit reports."""
    one_age = data.select(ages=(60, 64))
    y = np.log(one_age.rates.values[0])
    model = bm.model("classical-modified-mp", switches=0, method="moments", joint=True)
    estimates = model.fit(one_age).parameters.squeeze()
    equations = partial(moment_equations.of_shifted_filter, beta=estimates["reversion"].item())
    bounds = [(None, None)] * 3 + [(0, None)]
    expected = least_squares_of_both(equations, y, [y[0], 0, 0, 0.1], bounds)[:3]
    of_mean = [estimates[name] for name in ("level", "trend", "shift")]
    np.testing.assert_allclose(of_mean, expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::bayesmort.DataWarning")
def test_a_joint_fit_of_a_rate_minimises_the_books_criterion():
    """The rates are high, so that their squares count."""
    p = {"reversion": 0.2, "long_run": 0.8, "volatility": 0.02}
    data = simulate.in_regimes(simulate.vasicek, [p], steps=20, age_count=1)
    rates = data.rates.values[0]

    def criterion(first, kappa, theta, sigma):
        """(3.4.36), and the first year's errors."""
        mean, square, total = first, first**2, 0
        for rate in rates:
            total += (rate - mean) ** 2 + (rate**2 - square) ** 2
            square += 2 * kappa * (theta * mean - square) + sigma**2
            mean += kappa * (theta - mean)
        return total

    bounds = [(0.01 * rates.mean(), 1), (0, 1), (0, 2), (0, 1)]
    start = [0.02, 0.2, 0.8, 0.05]
    expected = minimize(lambda x: criterion(*x), start, bounds=bounds, tol=1e-15).x
    model = bm.model("classical-vasicek", switches=0, method="moments", joint=True)
    estimates = model.fit(data).parameters.squeeze()
    np.testing.assert_allclose(
        [estimates["reversion"], estimates["long_run"]], expected[1:3], rtol=1e-3
    )
