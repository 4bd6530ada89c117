"""The sum over switching years, against one dense normal for each set of years."""

from itertools import combinations, pairwise

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import logsumexp

from bayesmort.compiler.graphs import interpreted
from bayesmort.maths.statespace import regime_paths, regimes
from bayesmort.maths.statespace.regimes import RegimeSystem, Schedule
from bayesmort.maths.statespace.system import Equation, Knots, discretise
from bayesmort.models.switching.candidates import Candidates

AGES = 3
YEARS = 10
SHORTEST = 2
KNOTS = Knots.spread(np.arange(AGES, dtype=float), AGES, apart=False)
VOLATILITY = np.array([0.5, 0.3, 0.4])
NEAR = 0.6 ** abs(np.subtract.outer(range(AGES), range(AGES)))
BASIS = np.array([[0.9, 0.5], [1, 0], [0.7, -0.4]])
SHOCKS = 0.3 * NEAR**2
SPEEDS = (0.05, 0.4, 1.5, 0.1)
KINDS = {  # the speeds of reversion, as one or by place, and whether to a line
    "walk": ((0.0,), False),
    "level": ((0.3,), False),
    "line": ((0.3,), True),
    "level, by regime": (SPEEDS, False),
    "line, by regime": (SPEEDS, True),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def system_of(kind, most, years=YEARS):
    speeds, line = KINDS[kind]
    equations = [
        Equation(pt.zeros((AGES, years)), pt.as_tensor(VOLATILITY), np.array([[-speed]]))
        for speed in speeds[: most + 1]
    ]
    plain = [discretise(equation, KNOTS, pt.as_tensor(NEAR), 1) for equation in equations]
    of_regimes = {
        "slope_covariance": np.eye(2),
        "shock_covariance": SHOCKS,
        "variance_factors": np.array([1.5, 0.6, 2.0, 0.8])[-most - 1 :],
        "log_prior": -1.3 * np.arange(most + 1),
    }
    graph = regimes.with_regimes(
        plain, KNOTS, 1, pt.as_tensor(BASIS), reverts_to_line=line, **of_regimes
    )
    return RegimeSystem(*interpreted([], list(map(pt.as_tensor, graph)))())


def observations():
    rng = np.random.default_rng(0)
    value = rng.normal(0, 0.6, (AGES, YEARS)).cumsum(1)
    precision = rng.uniform(2, 9, (AGES, YEARS))
    precision[1, 3] = precision[:, 6] = 0
    return value, precision


def batch_of(count, system):
    """The system and the observations, repeated for each draw."""
    arrays = [np.stack([array] * count) for array in (*system, *observations())]
    return RegimeSystem(*arrays[:-2]), *arrays[-2:]


def covariance(kind, schedule):
    """Of the values over (age, year), from each year's response to each shock and slope."""
    speeds, line = KINDS[kind]
    t = np.arange(schedule.bounds[-1] + 1)
    betas = np.array(speeds).take(schedule.places, mode="clip").repeat(np.diff(schedule.bounds))
    fading = np.r_[0, betas.cumsum()]  # minus the log of what is left of a departure at time 0
    from_noise, from_slope = np.zeros((2, len(t), len(t)))
    for (start, stop), factor in zip(pairwise(schedule.bounds), schedule.variances, strict=True):
        clock = np.minimum(t, stop) if line else t  # a new line starts from the value reached
        steps = range(start + 1, stop + 1)
        responses = np.array([np.exp(fading[step] - fading[clock]) * (t >= step) for step in steps])
        beta = betas[start]
        step_variance = -np.expm1(-2 * beta) / (2 * beta) if beta else 1
        slope = np.clip(t - start, 0, stop - start) if line else responses.sum(axis=0)
        from_noise += factor * step_variance * responses.T @ responses
        from_slope += np.outer(slope, slope)
    parts = zip(
        (NEAR, BASIS @ BASIS.T, SHOCKS), (from_noise, from_slope, np.eye(len(t))), strict=True
    )
    return sum(np.kron(np.outer(VOLATILITY, VOLATILITY) * ages, years) for ages, years in parts)


def dense(kind, system, switches):
    value, precision = (array.ravel() for array in observations())
    is_observed = precision > 0
    full = covariance(kind, Schedule.of(system, switches))[np.ix_(is_observed, is_observed)]
    return value[is_observed], full + np.diag(1 / precision[is_observed])


def enumerated(kind, system, most):
    by_switches = {}
    for count in range(most + 1):
        for switches in combinations(range(1, YEARS - 1), count):
            if np.diff([0, *switches, YEARS - 1]).min() >= SHORTEST:
                value, variance = dense(kind, system, switches)
                density = stats.multivariate_normal.logpdf(value, cov=variance)
                by_switches[switches] = system.log_prior[count] + density
    return by_switches


def summed(system, sets):
    value, precision = observations()
    tensors = RegimeSystem(*map(pt.as_tensor, system))._replace(loading=system.loading)
    graph = regimes.log_likelihood(
        tensors, pt.as_tensor(value), pt.as_tensor(precision), precision > 0, sets.allowed
    )
    return interpreted([], [graph])()[0]


@every_kind
@pytest.mark.parametrize(("most", "tolerance"), [(0, 1e-9), (1, 1e-9), (2, 1e-9), (3, 1e-3)])
def test_the_sum_equals_enumeration(kind, most, tolerance):
    """A third unknown switch follows a mixture that is taken as normal."""
    system = system_of(kind, most)
    expected = logsumexp(list(enumerated(kind, system, most).values()))
    total = summed(system, Candidates(YEARS - 1, SHORTEST, 0, most))
    assert total == pytest.approx(expected, abs=tolerance)


@every_kind
def test_three_given_years_are_exact(kind):
    system = system_of(kind, 3)._replace(log_prior=np.array([-np.inf] * 3 + [0]))
    value, variance = dense(kind, system, (2, 3, 7))
    total = summed(system, Candidates(YEARS - 1, SHORTEST, 3, 3, (2, 3, 7)))
    assert total == pytest.approx(stats.multivariate_normal.logpdf(value, cov=variance), abs=1e-9)


def test_years_are_drawn_with_their_enumerated_probabilities():
    system = system_of("line", 2)
    sets = Candidates(YEARS - 1, SHORTEST, 0, 2)
    weights = regimes.weights(*batch_of(2, system), sets.allowed)[1]
    rng = np.random.default_rng(0)
    drawn = [tuple(sets.draw(*weights, rng)) for _ in range(8000)]
    exact = enumerated("line", system, 2)
    shares = np.exp(np.array(list(exact.values())) - logsumexp(list(exact.values())))
    assert set(drawn) <= set(exact)
    np.testing.assert_allclose([drawn.count(key) / 8000 for key in exact], shares, atol=0.02)
    counts = np.bincount(list(map(len, exact)))
    np.testing.assert_allclose(np.exp(sets.log_counts), counts)


def test_priors_that_overflowed_give_no_density_and_no_error():
    """A divergent step can take the rate of switches that far."""
    system = system_of("line", 2)._replace(log_prior=np.full(3, np.nan))
    assert np.isnan(summed(system, Candidates(YEARS - 1, SHORTEST, 0, 2)))


@every_kind
def test_leave_one_out_is_the_dense_conditional(kind):
    system = system_of(kind, 2)
    value, variance = dense(kind, system, (3, 6))
    inverse = np.linalg.inv(variance)
    expected = stats.norm.logpdf(
        inverse @ value / inverse.diagonal(), 0, inverse.diagonal() ** -0.5
    )
    held_out = regimes.leave_one_out(system, Schedule.of(system, (3, 6)), *observations())
    np.testing.assert_allclose(held_out.log_density, expected)
    np.testing.assert_allclose(held_out.error, inverse @ value / inverse.diagonal() ** 0.5)


@every_kind
def test_paths_given_the_data_have_the_dense_moments_into_a_new_regime(kind):
    system = system_of(kind, 2, years=YEARS + 4)
    schedule = Schedule.of(system, (4, YEARS))
    rng = np.random.default_rng(0)
    batch, *observed = batch_of(40_000, system)
    paths = regime_paths.conditional(batch, [schedule] * 40_000, *observed, rng).values
    paths = paths.reshape(40_000, -1)
    value, precision = (np.pad(array, [(0, 0), (0, 4)]).ravel() for array in observations())
    variance = np.linalg.inv(np.linalg.inv(covariance(kind, schedule)) + np.diag(precision))
    sd = np.sqrt(variance.diagonal())
    assert (abs(paths.mean(axis=0) - variance @ (precision * value)) < 0.02 * sd).all()
    np.testing.assert_allclose(
        np.cov(paths.T) / np.outer(sd, sd), variance / np.outer(sd, sd), atol=0.03
    )


def test_each_draw_of_a_batch_follows_its_own_schedule():
    system = system_of("line", 2)._replace(variance_factors=np.array([9, 0.1, 1]))
    rng = np.random.default_rng(0)
    schedules = [Schedule.of(system, (3, 6)), Schedule.of(system, ())]
    paths = regime_paths.simulate(batch_of(8000, system)[0], schedules * 4000, rng).values
    for first, schedule in enumerate(schedules):
        expected = covariance("line", schedule).diagonal()
        np.testing.assert_allclose(paths[first::2].var(axis=0).ravel(), expected, rtol=0.1)


@every_kind
def test_moments_are_the_dense_variances_given_the_slopes(kind):
    system = system_of(kind, 2)
    schedule = Schedule.of(system, (3, 6))
    # Over all unit slopes, the squared means add up to what the slopes explain.
    roots = np.eye(6).reshape(-1, 3, 2)
    means, variances = zip(*(regimes.moments(system, schedule, s) for s in roots), strict=True)
    total = (
        np.square(means).sum(axis=0) + variances[0] + (VOLATILITY**2 * SHOCKS.diagonal())[:, None]
    )
    np.testing.assert_allclose(total.ravel(), covariance(kind, schedule).diagonal())
