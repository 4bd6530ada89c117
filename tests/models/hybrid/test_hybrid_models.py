import warnings

import numpy as np
import pytest
import sde
from mocking import laplace_fit
from recording import SAVED
from recovery import assert_learnt, prior_draws
from scipy import stats
from simulation import LOG_RATES, MIDDLES, YEARS, as_data

import bayesmort as bm
from bayesmort.compiler.graphs import interpreted, split
from bayesmort.compiler.target import Target
from bayesmort.errors import ModelWarning
from bayesmort.results.fits.fit import contents_of

OPTIONS = {
    "dynamic-lc": {},
    "vasicek": {},
    "cir": {"modified": True},
    "mp": {"filters": "dependent"},
    "gob": {},
    "modified-mp": {},
}
SWITCH, COUNT = 1984, 30
# The default prior nearly excludes shocks as small as the simulated ones, at the volatility's cost.
SMALL_SHOCKS = {"mean_shock": bm.Prior("LogNormal", mu=np.log(0.012), sigma=0.3)}
pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


def simulated(name="dynamic-lc", switch=True):
    """Data with passing shocks, and the parameters of both regimes."""
    rng, plain = np.random.default_rng(0), bm.model(name, **OPTIONS[name])
    first = sde.true_parameters(plain, LOG_RATES)
    first["volatility"] = 0.5 * first["volatility"] / (1 + first.get("second_weight", 0))
    second, change = dict(first), np.linspace(0.07, 0.03, len(LOG_RATES))
    if switch:
        second["volatility"] = 1.3 * first["volatility"]
        if "trend" in first:
            second["trend"] = first["trend"] - change
        else:
            second["long_run"] = first["long_run"] + change * np.exp(LOG_RATES) / first["reversion"]
    rates = sde.with_a_switch(plain, first, second, MIDDLES, SWITCH - YEARS[0], COUNT, 1, rng)[:, 0]
    noise = rng.normal(0, 0.012, (COUNT, 1)) + rng.normal(0, first["scatter"], rates.shape)
    deaths = rng.poisson(3e6 * rates * np.exp(noise)).T * 1.0
    deaths[3, 7] = np.nan
    return as_data(deaths, 3e6, YEARS[:COUNT]), first, second


def assert_regimes_recovered(fit, *truths, weak=()):
    assert fit.switch_probability.sel(year=slice(SWITCH - 1, SWITCH + 1)).sum() >= 0.8
    names = sorted({"trend", "long_run", "volatility"} & set(truths[0]))
    prior = prior_draws(fit.model, fit.data, names)  # what the regimes share: their own is wider
    for regime, truth in enumerate(truths):
        draws = contents_of(fit).regime_draws_with(1).isel(regime=regime)
        assert_learnt(draws, prior, {name: truth[name] for name in names}, weak=weak)


@pytest.mark.slow
def test_nuts_finds_a_planted_switch_and_invents_none():
    model, settings = bm.model("hybrid-lc"), {"draws": 250, "chains": 2, "progress": False}
    data, first, second = simulated()
    fit = model.fit(data, seed=0, **settings)
    assert fit.diagnostics.max_rhat < 1.1
    assert_regimes_recovered(fit, first, second)
    assert fit.switch_count_probability.idxmax() == 1

    calm = model.fit(simulated(switch=False)[0], seed=0, **settings)
    assert calm.switch_probability.rolling(year=3).sum().max() <= 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", list(OPTIONS)[1:])
def test_every_family_recovers_an_unknown_switch_and_its_regimes(name):
    data, first, second = simulated(name)
    fit = laplace_fit(bm.model(name, switches=1, priors=SMALL_SHOCKS, **OPTIONS[name]), data)
    assert fit.model.name == f"hybrid-{name}"
    weak = ["volatility"] if name in ("vasicek", "mp", "gob") else []  # in 15 years, beside shocks
    assert_regimes_recovered(fit, first, second, weak=weak)
    moments = fit.moments(2)
    gaps = (data.rates - moments["mean"]) / np.sqrt(moments["variance"] + (0.05 * data.rates) ** 2)
    assert abs(gaps.values[data.observed]).max() < 4
    assert moments["year"][-1] == 2001
    assert np.isfinite(moments.to_dataarray()).all()
    plain, years = bm.model(name, **OPTIONS[name]), SWITCH - YEARS[0]
    paths = sde.force_of_mortality(plain, first, MIDDLES, years, 500, np.random.default_rng(1))
    ratios = np.sqrt(moments["variance"].sel(year=SWITCH - 1)) / paths[-1].std(axis=0)
    assert 0.5 < ratios.median() < 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vasicek", "cir", "hybrid-vasicek", "hybrid-cir"])
def test_rounding_makes_no_false_peak_far_from_the_data(name):
    model = bm.model(name).build(simulated("vasicek")[0])
    start = model.initial_point()
    density = interpreted(model.value_vars, [model.logp()])

    def at(trend):
        point = start | {"mean_trend": np.array(trend)}
        return density(*(point[variable.name] for variable in model.value_vars))[0]

    far = np.array([at(trend) for trend in np.linspace(0.3, 1.5, 25)])
    near = at(start["mean_trend"])
    assert np.isfinite([near, far[0]]).all()
    assert not (far > near).any()  # the sampler takes NaN for a divergence


def test_the_likelihood_is_a_dense_normal_built_from_the_equations():
    """With speeds by age and by regime, and so many deaths that log(D/E) has the variance 1/D."""
    model = bm.model("hybrid-mp", switches=[1975], reversion_by_age=True, reversion_by_regime=True)
    small = simulated()[0].select(ages=(50, 89), years=(1970, 1981))
    data = bm.MortalityData.from_arrays(small.deaths * 1e4, small.exposure * 1e4)
    built = model.build(data)
    target = Target(built)
    position = target.start + np.random.default_rng(0).normal(0, 0.3, len(target.start))
    p = {k: v.values[0, 0] for k, v in target.variables(position[None, None]).data_vars.items()}

    middles = MIDDLES[6:10]
    place = middles / 25 + np.log(middles) / 2
    distance = np.sqrt(3) * abs(place[:, None] - place)
    local = p["local_spread"] * np.exp(-p["spread_decline"] * (place - 3.2))
    of_slopes = np.outer(local, local) * (1 + distance) * np.exp(-distance)
    of_slopes += np.outer(p["change_pattern"], p["change_pattern"])
    of_noise = sde.correlation(model, middles, p) * np.outer(p["volatility"], p["volatility"])
    shocks = {name: p[f"shock_{name}"] for name in ("common_share", "correlation_length")}
    of_shocks = sde.correlation(model, middles, shocks) * np.outer(p["shock"], p["shock"])

    age, t = np.nonzero(data.observed.values)
    pairs = np.ix_(age, age)
    counts = data.deaths.values[age, t]
    covariance = np.diag(1 / counts + p["scatter"] ** 2) + of_shocks[pairs] * (t[:, None] == t)
    for regime, elapsed in enumerate([t.clip(0, 5), t.clip(5, 11) - 5]):
        speed = p["reversion_factor"][regime] * p["reversion"][age]
        both = np.add.outer(speed, speed)
        fading = np.exp(-np.add.outer(speed * elapsed, speed * elapsed))
        in_time = fading * np.expm1(both * np.minimum.outer(elapsed, elapsed)) / both
        covariance += p["volatility_factor"][regime] ** 2 * of_noise[pairs] * in_time
        covariance += of_slopes[pairs] * np.outer(elapsed, elapsed)
    residual = np.log(data.rates.values[age, t]) - p["level"][age] - p["trend"][age] * t
    odds = np.expm1(p["switch_rate"])
    of_the_year = np.log(odds / (1 + 2 * odds))  # 1975 and 1976 alone are allowed
    of_rates = stats.multivariate_normal.logpdf(residual, cov=covariance)
    logp = interpreted(target.inputs, [built.logp(vars=built.observed_RVs)])
    expected = of_the_year + of_rates - np.log(counts).sum()
    assert logp(*split(position, target.shapes))[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_each_regimes_speed_of_reversion_is_recovered():
    plain, rng, years = bm.model("mp"), np.random.default_rng(0), np.arange(1800, 2020)
    first = sde.true_parameters(plain, LOG_RATES) | {"trend": -0.003, "reversion": 0.08}
    first["volatility"] = 2 * first["volatility"]
    second = first | {"reversion": 0.5}
    rates = sde.with_a_switch(plain, first, second, MIDDLES, 110, len(years), 1, rng)[:, 0]
    noise = rng.normal(0, 0.012, (len(years), 1)) + rng.normal(0, first["scatter"], rates.shape)
    data = as_data(rng.poisson(3e8 * rates * np.exp(noise)).T, 3e8, years)
    fit = laplace_fit(bm.model("mp", switches=[1910], reversion_by_regime=True), data)
    prior = prior_draws(fit.model, data, ["reversion"])
    for regime, truth in enumerate([first, second]):
        draws = contents_of(fit).regime_draws.isel(regime=regime)
        assert_learnt(draws, prior, {"reversion": truth["reversion"]}, logged=["reversion"])
    assert np.isfinite(fit.forecast(5, seed=0).rates.draws).all()
    assert len(fit.plot_regimes().axes) == 3


@pytest.mark.slow
def test_a_cir_forecast_with_speeds_by_age_and_regime_follows_the_mean_of_its_last_regime():
    options = {"reversion_by_age": True, "reversion_by_regime": True, "new_regimes": False}
    model = bm.model("hybrid-cir", switches=[SWITCH], **options)
    fit = laplace_fit(model, simulated("cir")[0], draws=500)
    square_root = fit.forecast(5, seed=0).rates.draws.isel(year=-1)
    bound, draws = contents_of(fit).bound, contents_of(fit).draws
    paths = bound.design.paths(bound.setting, draws, 5, np.random.default_rng(0))
    normal = np.array([path[:, -1] for path in paths]).T  # as the likelihood has them
    gaps = (square_root.mean("draw").values - normal.mean(axis=1)) / normal.std(axis=1)
    assert np.abs(gaps).max() < 0.2
    assert fit.regimes()["reversion"].dims == ("regime", "age", "bound")
    assert len(fit.plot_regimes().axes) == 3


@pytest.mark.slow
def test_a_turn_at_the_working_ages_alone_is_found_with_its_age_pattern():
    rng, plain = np.random.default_rng(0), bm.model("dynamic-lc")
    is_working = (MIDDLES > 25) & (MIDDLES < 65)
    others = np.where(MIDDLES < 15, -0.03, -0.01)
    first = sde.true_parameters(plain, LOG_RATES) | {"volatility": 0.03}
    first, second = (first | {"trend": np.where(is_working, own, others)} for own in (0.02, -0.03))
    rates = sde.with_a_switch(plain, first, second, MIDDLES, 23, 46, 1, rng)[:, 0]
    data = as_data(rng.poisson(5e5 * rates).T, 5e5, YEARS[:46])
    fit = laplace_fit(bm.model("hybrid-lc"), data)
    assert fit.switch_probability.sel(year=slice(1991, 1995)).sum() >= 0.7
    pattern = fit.parameters["change_pattern"].values
    assert pattern[is_working].mean() > 1.5 * pattern[MIDDLES < 15].mean()


@pytest.mark.parametrize(("year_count", "most"), [(20, 2), (31, 2), (32, 3), (50, 4)])
def test_the_default_limit_on_switches_grows_with_the_years(year_count, most):
    data = as_data(np.full((len(MIDDLES), year_count), 100.0), 1e4, YEARS[:year_count])
    assert len(bm.model("hybrid-lc").build(data).coords["place"]) == most + 1


def test_a_posterior_at_the_limit_on_switches_warns(given):
    with pytest.warns(ModelWarning, match="at its limit, 1, .* try a higher max_switches"):
        fit = laplace_fit(bm.model("hybrid-lc", max_switches=1), simulated()[0])
    assert "try a higher max_switches" in repr(fit)
    assert "max_switches" not in repr(given)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ModelWarning)
        laplace_fit(bm.model("hybrid-lc", max_switches=1), simulated(switch=False)[0])


def test_moments_take_the_parameters_of_a_released_fit():
    old = bm.load(SAVED / "6789282" / "hybrid-lc.nc")
    moments = old.model.moments(old.data, contents_of(old).point_estimates, 3)
    np.testing.assert_allclose(moments.to_dataarray(), old.moments(3).to_dataarray())


@pytest.fixture(scope="module")
def given():
    return laplace_fit(bm.model("hybrid-lc", switches=[SWITCH]), simulated()[0], draws=750)


def test_given_years_are_certain_and_their_regimes_are_learnt(given):
    assert given.switch_probability.to_series().loc[lambda p: p > 0].to_dict() == {SWITCH: 1}
    assert given.switching_years == (SWITCH,)
    trends = given.regimes()["trend"].sel(bound="estimate").mean("age")
    truths = [p["trend"].mean() for p in simulated()[1:]]
    np.testing.assert_allclose(trends, truths, atol=0.015)
    assert given.idata.regimes["trend"].dims == ("chain", "draw", "regime", "age")
    heights = [bar.get_height() for bar in given.plot_switches().patches]
    np.testing.assert_array_equal(heights, given.switch_probability)
    assert len(given.plot_regimes().axes[0].get_legend().texts) == 2


def test_a_held_regime_goes_on_and_new_ones_return_to_the_shared_trend(given):
    held, free = (
        np.log(given.forecast(40, seed=0, new_regimes=new).rates.draws).mean("age")
        for new in (False, True)
    )
    last = contents_of(given).regime_draws["trend"].isel(regime=1).mean().item()
    shared = given.parameters["trend"].mean().item()
    late = [(path[-1] - path[-11]).mean().item() / 10 for path in (held, free)]
    np.testing.assert_allclose(late, [last, shared], atol=0.004)
    assert abs(last - shared) > 0.02
    assert free[-1].std() > 1.2 * held[-1].std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"switches": 1991}, r"A year is \[1991\]"),
        ({"switches": "1991"}, "a list of years"),
        ({"switches": [1980, 1980]}, "a year twice"),
        ({"switches": [1999]}, "no regime can end in 1999"),
        ({"switches": 6}, "room for 4 switches"),
        ({"shortest_regime": 0}, "shortest_regime must be"),
        ({"new_regimes": "no"}, "True or False"),
    ],
)
def test_impossible_switches_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        bm.model("hybrid-lc", **options).build(simulated()[0])
