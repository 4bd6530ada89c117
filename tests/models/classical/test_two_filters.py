"""The estimates and the paths of two filters, against dense normal algebra."""

from functools import cache, partial

import numpy as np
import pytest
import regime_simulation as simulate
from scipy import linalg, stats

import bayesmort as bm

TRUTH = {
    "trend": -0.01,
    "reversion": 0.1,
    "extra_reversion": 1.0,
    "volatility": 0.02,
    "second_weight": 2.0,
}
OF_FILTERS = ["reversion", "extra_reversion", "volatility", "second_weight"]
PERIOD, COUNT, PATHS = 5, 181, 20_000
MISSING = [20, 21, 50, 180]
both_kinds = pytest.mark.parametrize("kind", ["dependent", "independent"])


def simulated(kind, regimes=1):
    equation = partial(simulate.two_filters, kind=kind)
    return simulate.in_regimes(equation, [TRUTH] * regimes, COUNT - 1, age_count=4, period=PERIOD)


@cache
def fitted(kind):
    """To periods of five years, with gaps that include the last."""
    data = simulated(kind)
    model = bm.model("classical-mp", filters=kind, replicates=PATHS)
    return model.fit(data, exclude_years=data.years[MISSING])


def normal_law(p, kind, count):
    """The mean and the covariance of one age's log rates, from the Lyapunov equation."""
    drift = -np.diag([p["reversion"], p["reversion"] + p["extra_reversion"]])
    loadings = p["volatility"] * np.array([1, p["second_weight"]])
    diffusion = np.outer(loadings, loadings) if kind == "dependent" else np.diag(loadings**2)
    stationary = linalg.solve_continuous_lyapunov(drift, -diffusion)
    times = PERIOD * np.arange(count)
    by_lag = [(linalg.expm(drift * time) @ stationary).sum() for time in times]
    return p["level"] + p["trend"] * times, linalg.toeplitz(by_lag)


def estimates_at(fit, age):
    return {name: value.item() for name, value in fit.parameters.sel(age=age).items()}


def assert_conditional_law(draws, law, log_rates, given, position):
    mean, covariance = law
    weights = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, position])
    sd = np.sqrt(covariance[position, position] - weights @ covariance[given, position])
    expected = mean[position] + weights @ (log_rates[given] - mean[given])
    assert draws.mean() == pytest.approx(expected, abs=4 * sd / np.sqrt(PATHS))
    assert draws.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * PATHS))


@both_kinds
def test_the_filters_maximise_the_departures_likelihood(kind):
    fit = fitted(kind)
    known = np.delete(np.arange(COUNT), MISSING)
    on_bounds = "".join(note for note in fit.notes if "stop at a bound" in note)
    age = next(age for age in fit.data.ages if str(age) not in on_bounds)
    log_rates = np.log(fit.data.rates.sel(age=age).values)
    contrasts = linalg.null_space([np.ones(len(known)), known]).T  # which no line can change

    def log_likelihood(p):
        _, covariance = normal_law(p, kind, COUNT)
        of_contrasts = contrasts @ covariance[np.ix_(known, known)] @ contrasts.T
        return stats.multivariate_normal(cov=of_contrasts).logpdf(contrasts @ log_rates[known])

    best = estimates_at(fit, age)
    nearby = [best | {name: best[name] * factor} for name in OF_FILTERS for factor in (0.99, 1.01)]
    assert log_likelihood(best) > max(map(log_likelihood, nearby))


@both_kinds
def test_forecasts_and_fitted_rates_have_the_law_given_the_earlier_rates(kind):
    fit = fitted(kind)
    known = np.delete(np.arange(COUNT), MISSING)
    ahead = np.log(fit.forecast(6, seed=0).rates.draws.values)
    within = np.log(fit.fitted.rates.draws.values)
    for age in fit.data.ages:
        law = normal_law(estimates_at(fit, age), kind, COUNT + 6)
        log_rates = np.log(fit.data.rates.sel(age=age).values)
        for step in (0, 5):
            assert_conditional_law(ahead[age, step], law, log_rates, known, COUNT + step)
        for position in (1, 22, 60):
            earlier = known[known < position]
            assert_conditional_law(within[age, position], law, log_rates, earlier, position)


def test_both_kinds_give_an_age_the_same_law():
    data = simulated("dependent").select(ages=(0, 0))
    covariances = []
    for kind in ("dependent", "independent"):
        fit = bm.model("classical-mp", filters=kind).fit(data)
        _, covariance = normal_law(estimates_at(fit, age=0), kind, count=10)
        covariances.append(covariance)
    np.testing.assert_allclose(*covariances, rtol=1e-8)


def test_a_later_regime_is_fitted_and_forecast_as_its_years_alone_are():
    data = simulated("independent", regimes=2)
    switch = int(data.years[COUNT - 1])
    options = {"filters": "independent", "replicates": PATHS}
    hybrid = bm.model("classical-mp", switches=[switch], **options).fit(data)
    alone = bm.model("classical-mp", **options).fit(data.select(years=(switch, data.years[-1])))
    one, other = (np.log(fit.forecast(3, seed=0).rates.draws) for fit in (hybrid, alone))
    np.testing.assert_allclose(one.mean("draw"), other.mean("draw"), atol=0.003)
    np.testing.assert_allclose(one.std("draw"), other.std("draw"), rtol=0.03)
    one, other = (fit.fitted.rates.draws[:, 1 - COUNT :].mean("draw") for fit in (hybrid, alone))
    np.testing.assert_allclose(one, other, rtol=0.003)


@pytest.mark.parametrize("noise", ["common", "independent"])
def test_the_ages_share_their_noise_or_do_not(noise):
    """Common noise has two sources, which the ages weigh differently."""
    model = bm.model("classical-mp", filters="independent", noise=noise)
    ahead = model.fit(simulated("independent")).forecast(1, seed=0).rates.draws.values[:, 0]
    between_ages = np.corrcoef(np.log(ahead))[np.triu_indices(4, 1)]
    assert between_ages.min() > 0.8 if noise == "common" else abs(between_ages).max() < 0.06
