import numpy as np
import pytest
import sde
import xarray as xr
from mocking import fit_from_groups, laplace_fit, mock_fit
from recovery import assert_recovered
from scipy import stats
from simulation import LOG_RATES, MIDDLES, YEARS, as_data
from sweeps import sweep

import bayesmort as bm
from bayesmort.compiler.graphs import interpreted, split
from bayesmort.compiler.target import Target
from bayesmort.results.fits.fit import contents_of

MODELS = {
    "dynamic-lc": bm.model("dynamic-lc"),
    "independent-ages": bm.model("dynamic-lc", noise="independent"),
    "common-noise": bm.model("dynamic-lc", noise="common"),
    "vasicek": bm.model("vasicek"),
    "modified-vasicek": bm.model("vasicek", modified=True),
    "cir": bm.model("cir"),
    "modified-cir": bm.model("cir", modified=True),
    "mp": bm.model("mp"),
    "mp-dependent": bm.model("mp", filters="dependent"),
    "mp-independent": bm.model("mp", filters="independent"),
    "mp-vector": bm.model("mp", filters="vector"),
    "gob": bm.model("gob"),
    "modified-mp": bm.model("modified-mp"),
    "modified-mp-by-age": bm.model("modified-mp", reversion_by_age=True),
    "gob-by-age": bm.model("gob", reversion_by_age=True),
    "vasicek-by-age": bm.model("vasicek", reversion_by_age=True),
}
# NUTS needs a compilation for each, so the rest are recovered by the posterior's normal
# approximation. That is too rough for independent ages, and for modified CIR's long-run level.
BY_NUTS = [MODELS["dynamic-lc"], MODELS["independent-ages"], MODELS["modified-cir"]]
NEED_A_LONG_SERIES = {"scatter", "common_share", "extra_reversion", "second_weight"}
every_model = sweep("model", MODELS, lambda name: name in ("dynamic-lc", "cir", "gob"))
pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


def simulated(model):
    rng, truth = np.random.default_rng(0), sde.true_parameters(model, LOG_RATES)
    rates = sde.force_of_mortality(model, truth, MIDDLES, len(YEARS), 1, rng)[:, 0].T
    deaths = rng.poisson(3e6 * rates * np.exp(rng.normal(0, truth["scatter"], rates.shape))) * 1.0
    deaths[:, 20:22] = deaths[3, 7] = np.nan
    return as_data(deaths, 3e6), truth


def as_parameters(truth):
    return xr.Dataset({name: ("age", v) if np.ndim(v) else v for name, v in truth.items()})


def fit_at(model, data, truth, draws):
    """A fit whose every draw is the truth."""
    posterior = as_parameters(truth).expand_dims(chain=[0], draw=np.arange(draws))
    return fit_from_groups(model, data, {"posterior": posterior.assign_coords(age=data.ages)})


@pytest.mark.slow
@every_model
def test_simulated_parameters_are_recovered(model):
    data, truth = simulated(model)
    if model in BY_NUTS:
        fit = model.fit(data, draws=500, chains=2, target_accept=0.85, seed=0, progress=False)
    else:
        fit = laplace_fit(model, data, draws=500)
    weak = NEED_A_LONG_SERIES | ({"reversion"} if model == MODELS["mp-vector"] else set())
    assert_recovered(fit, truth, weak=weak & set(truth))
    np.testing.assert_allclose(fit.parameters["level"], truth["level"], atol=0.1)
    assert np.exp(
        np.log(fit.parameters["volatility"] / truth["volatility"]).mean()
    ) == pytest.approx(1, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dynamic-lc", "mp-dependent", "mp-independent", "mp-vector"])
def test_a_long_series_recovers_the_other_parameters_too(name):
    model, rng, years = MODELS[name], np.random.default_rng(0), np.arange(1500, 2020)
    truth = sde.true_parameters(model, LOG_RATES)
    truth["trend"] = truth["trend"] / 10
    rates = sde.force_of_mortality(model, truth, MIDDLES, len(years), 1, rng)[:, 0].T
    deaths = rng.poisson(1e10 * rates * np.exp(rng.normal(0, truth["scatter"], rates.shape)))
    fit = laplace_fit(model, as_data(deaths, 1e10, years), draws=500)
    weak = {"mp-dependent": ["scatter"], "mp-vector": ["reversion", "second_weight"]}
    assert_recovered(fit, truth, weak=weak.get(name, ()))


@every_model
def test_moments_match_simulation(model):
    data, truth = simulated(model)
    rates = sde.force_of_mortality(model, truth, MIDDLES, 13, 3000, np.random.default_rng(1))
    moments = model.moments(data.select(years=(1970, 1979)), as_parameters(truth), horizon=3)
    mean, sd = moments["mean"].values.T[1:], np.sqrt(moments["variance"].values.T[1:])
    assert (abs(rates[1:].mean(axis=1) - mean) < 0.08 * sd).all()
    np.testing.assert_allclose(rates[1:].std(axis=1), sd, rtol=0.07)


def test_cirs_moments_are_the_closed_forms():
    data, p = simulated(MODELS["cir"])
    moments = MODELS["cir"].moments(data, as_parameters(p)).isel(year=30)
    decay, start = np.exp(-30 * p["reversion"]), np.exp(p["level"])
    shape = start * (decay - decay**2) + p["long_run"] * (1 - decay) ** 2 / 2
    np.testing.assert_allclose(moments["mean"], start * decay + p["long_run"] * (1 - decay))
    np.testing.assert_allclose(moments["variance"], p["volatility"] ** 2 / p["reversion"] * shape)


@pytest.mark.parametrize("name", ["gob", "gob-by-age"])
def test_the_likelihood_is_a_dense_normal_built_from_the_equation(name):
    """With so many deaths, the working log rate is log(D/E), with the variance 1/D."""
    model = MODELS[name]
    small = simulated(model)[0].select(ages=(50, 89), years=(1986, 1995))
    deaths = small.deaths * 1e4
    deaths[1, 2] = np.nan
    data = bm.MortalityData.from_arrays(deaths, small.exposure * 1e4)
    built = model.build(data)
    target = Target(built)
    position = target.start + np.random.default_rng(0).normal(0, 0.02, len(target.start))
    p = {k: v.values[0, 0] for k, v in target.variables(position[None, None]).data_vars.items()}
    logp = interpreted(target.inputs, [built.logp(vars=built.observed_RVs)])

    age, t = np.nonzero(data.observed.values)
    reversion = np.broadcast_to(p["reversion"], 4)[age]
    growth = np.add.outer(*[p["volatility_trend"][age] + reversion] * 2)
    in_time = (
        np.exp(-np.add.outer(reversion * t, reversion * t))
        * np.expm1(growth * np.minimum.outer(t, t))
        / growth
    )
    in_age = sde.correlation(model, MIDDLES[6:10], p) * np.outer(p["volatility"], p["volatility"])
    counts = deaths.values[age, t]
    covariance = in_time * in_age[np.ix_(age, age)] + np.diag(1 / counts + p["scatter"] ** 2)
    residual = np.log(data.rates.values[age, t]) - p["level"][age] - p["trend"][age] * t
    expected = stats.multivariate_normal.logpdf(residual, cov=covariance) - np.log(counts).sum()
    assert logp(*split(position, target.shapes))[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["gob", "vasicek", "modified-cir"])
def test_a_forecast_continues_the_equation_from_the_last_year(name):
    model = MODELS[name]
    data, truth = simulated(model)
    data = as_data(data.deaths.values * 1e3, 3e9)
    p = truth | {"scatter": 1e-6}
    ours = fit_at(model, data, p, 2000).forecast(8, seed=0).rates.draws.isel(year=-1).values

    last = np.log(data.rates.values[:, -1])
    onward = p | {
        "level": last,
        "volatility": p["volatility"] * np.exp(49 * p.get("volatility_trend", 0)),
    }
    if name == "gob":  # from the filter's last value, the line lies this far away
        onward["shift"] = p["level"] + 49 * p["trend"] - last
    theirs = sde.force_of_mortality(model, onward, MIDDLES, 9, 4000, np.random.default_rng(1))[-1].T
    assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) < 0.12 * theirs.std(axis=1)).all()
    np.testing.assert_allclose(ours.std(axis=1), theirs.std(axis=1), rtol=0.08)
    np.testing.assert_allclose(np.corrcoef(ours), np.corrcoef(theirs), atol=0.1)


def test_vasiceks_negative_paths_are_counted_and_floored():
    data, p = simulated(MODELS["vasicek"])
    data = as_data(data.deaths.values * 1e3, 3e9)
    p = p | {"volatility": 12 * p["volatility"], "scatter": 1e-6}
    forecast = fit_at(MODELS["vasicek"], data, p, 2000).forecast(10, seed=0)
    decay = np.exp(-10 * p["reversion"])
    mean = p["long_run"] + (data.rates[:, -1] - p["long_run"]) * decay
    sd = p["volatility"] * np.sqrt((1 - decay**2) / (2 * p["reversion"]))
    np.testing.assert_allclose(
        forecast.negative_share[:, -1], stats.norm.cdf(0, mean, sd), atol=0.035
    )
    assert "of the paths fall to zero or below" in repr(forecast)
    assert np.isfinite(forecast.life_expectancy(0).draws).all()


def test_fellers_condition_has_its_share_of_the_draws():
    wild = {
        "mean_volatility": bm.Prior("LogNormal", mu=np.log(0.2), sigma=0.1),
        "log_volatility_by_age": bm.Prior("Normal", mu=[0, 1, 0, 0, 0, 0, 0, 0], sigma=0.1),
    }
    fit = mock_fit(bm.model("cir", priors=wild), simulated(MODELS["cir"])[0], draws=50)
    p = fit.idata.posterior
    expected = (2 * p["reversion"] * p["long_run"] >= p["volatility"] ** 2).mean(("chain", "draw"))
    assert 0.05 < expected.mean() < 0.95
    np.testing.assert_allclose(fit.feller_probability, expected)


def test_prior_predictive_deaths_follow_each_draws_random_walk():
    data = simulated(MODELS["dynamic-lc"])[0].select(ages=(80, 99), years=(2000, 2019))
    idata = MODELS["dynamic-lc"].prior_predictive(data, draws=300, seed=0)
    prior, deaths = idata.prior.isel(chain=0, age=0), idata.prior_predictive["deaths"][0, :, 19]
    sd = np.sqrt(19 * prior["volatility"] ** 2 + prior["scatter"] ** 2)
    scores = (np.log(deaths / 3e6) - prior["level"] - 19 * prior["trend"]) / sd
    assert stats.kstest(scores, "norm").pvalue > 0.001


def test_dynamic_lc_reports_lee_carters_parameters():
    fit = mock_fit(MODELS["dynamic-lc"], simulated(MODELS["dynamic-lc"])[0], draws=4, chains=1)
    p = contents_of(fit).draws.isel(draw=0, drop=True)
    np.testing.assert_allclose(p["a"] + p["b"] * p["k"], fit.model.moments(fit.data, p)["log_mean"])
    np.testing.assert_allclose([p["b"].sum(), p["k"].sum()], [1, 0], atol=1e-9)
    assert fit.moments(5)["year"][-1] == 2024


def test_the_samplers_coordinates_leave_the_priors_as_stated():
    """With common noise, both the levels and the trends are sampled in other coordinates."""
    flat = bm.Prior("Normal", mu=-6, sigma=2)
    model = bm.model("dynamic-lc", noise="common", priors={"mean_level": flat})
    built = model.build(simulated(model)[0])
    target = Target(built)
    sheared = [built["level_free"], built["trend_by_age_free"]]
    logp = interpreted(target.inputs, [built.logp(vars=sheared)])
    names = [variable.name for variable in built.free_RVs]
    place = MIDDLES / 25 + np.log(MIDDLES) / 2
    distance = np.sqrt(3) * abs(place[:, None] - place) / 1.5
    kernel = 0.012**2 * (1 + distance) * np.exp(-distance)

    def gap(position):
        parts = split(position, target.shapes)
        moves = np.eye(len(position))[
            split(np.arange(len(position)), target.shapes)[names.index("trend_by_age_free")]
        ]
        p = target.variables((position + np.vstack([0 * position, moves]))[None]).isel(chain=0)
        trend = (p["trend"] - p["mean_trend"]).values
        stated = stats.norm.logpdf(p["a"][0], -6, 2).sum() + stats.multivariate_normal.logpdf(
            trend[0], cov=kernel
        )
        return logp(*parts)[0] - stated - np.linalg.slogdet(trend[1:] - trend[0])[1]

    rng = np.random.default_rng(0)
    assert (
        np.ptp([gap(target.start + rng.normal(0, 0.1, len(target.start))) for _ in range(3)]) < 1e-6
    )
