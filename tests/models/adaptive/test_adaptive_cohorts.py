"""The adaptive models' cohort effect."""

import numpy as np
import pytest
import xarray as xr
from adaptive_simulation import QUICK
from cohort_simulation import AGES, EXPOSURE, YEARS, as_single_ages, british_men, in_groups
from mocking import fit_from_groups, mock_fit
from recovery import assert_recovered, prior_draws
from scipy import stats

import bayesmort as bm
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
COHORTS = np.arange(1901, 1960)
COHORT_INDEX = YEARS - AGES[:, None] - COHORTS[0]


def matern(places, others, length):
    distance = np.sqrt(3) * np.abs(np.subtract.outer(places, others)) / length
    return (1 + distance) * np.exp(-distance)


def with_effect(by_cohort):
    """A trend, a common walk and a common shock, with this effect."""
    rng = np.random.default_rng(0)
    path = rng.normal(-0.018, 0.005, len(YEARS)).cumsum() + rng.normal(0, 0.01, len(YEARS))
    log_rates = -3.2 + 0.095 * (AGES[:, None] - 70) + path + by_cohort[COHORT_INDEX]
    return as_single_ages(rng.poisson(EXPOSURE * np.exp(rng.normal(log_rates, 0.005))))


@pytest.fixture(scope="module")
def calm():
    return with_effect(0.0 * COHORTS)


@pytest.mark.slow
def test_a_planted_effect_is_recovered():
    own = np.random.default_rng(1).normal(0, 0.02, len(COHORTS))
    planted = own + 0.1 * np.cos((COHORTS - 1930) / 6)
    fit = bm.model("adaptive-lc", cohorts=True).fit(with_effect(planted), **QUICK)
    assert_recovered(fit, {"cohort_own": 0.02, "g_own": own, "g": planted}, weak=["g"])
    g = fit.parameters["g"].values
    assert np.corrcoef(g, planted)[0, 1] > 0.9
    assert np.polyfit(planted, g, 1)[0] == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_none_is_found_where_there_is_none(calm):
    fit = bm.model("adaptive-lc", cohorts=True).fit(calm, **QUICK)
    g = contents_of(fit).draws["g"]
    assert (np.abs(g.mean("draw")) < 1.645 * g.std("draw")).all()
    assert np.abs(g.mean("draw")).max() < 0.02
    assert fit.parameters["cohort_own"] < 0.003


@pytest.mark.parametrize("is_grouped", [False, True])
def test_the_likelihood_has_each_cells_cohorts_at_its_age(is_grouped, calm):
    data = calm.select(years=(1980, 1989))
    width, length = (4, 2) if is_grouped else (1, 1)
    if is_grouped:
        data = in_groups(data, width, length)
    model = bm.model("adaptive-lc", cohorts=True, likelihood="poisson")
    fit = mock_fit(model, data, draws=4, chains=1)
    draws, basis = contents_of(fit).draws, fit.idata["basis"]
    p = {name: values.values[..., 0] for name, values in draws.items()}

    knots, cohorts = draws["birth_knot"].values, COHORTS[:29]
    waves = p["g_waves"] @ np.linalg.solve(matern(knots, knots, 20), matern(knots, cohorts, 20))
    by_age_and_cohort = (p["g_own"] + basis["ageing"].values @ waves).repeat(width, axis=0)
    single = np.take_along_axis(by_age_and_cohort, COHORT_INDEX[:, :10], axis=1)
    effect = single.reshape(-1, width, 10 // length, length).mean(axis=(1, 3))
    log_rates = p["a"][:, None] + basis["b"].values @ p["k"] + effect
    np.testing.assert_allclose(np.log(fit.fitted.rates.draws[..., 0]), log_rates, atol=1e-6)
    np.testing.assert_allclose(p["trend"], np.polyfit(data.years, log_rates.T, 1)[0], atol=1e-8)

    graph = model.build(data)
    point = {name: v.values[0, 0] for name, v in contents_of(fit).groups["posterior"].items()}
    (log_probability,) = graph.compile_fn(
        graph.logp(vars=[graph["deaths"]], sum=False),
        inputs=graph.value_vars,
        mode="FAST_COMPILE",
        on_unused_input="ignore",
    )(on_sampling_scale(graph, point))
    expected = stats.poisson.logpmf(data.deaths, data.exposure * np.exp(log_rates))
    np.testing.assert_allclose(log_probability, expected.ravel(), rtol=1e-6)


def on_sampling_scale(graph, point):
    values = {}
    for variable in graph.free_RVs:
        value, transform = np.asarray(point[variable.name]), graph.rvs_to_transforms[variable]
        if transform is not None:
            value = transform.forward(value, *variable.owner.inputs).eval(mode="FAST_COMPILE")
        values[graph.rvs_to_values[variable].name] = value
    return values


def test_the_waves_are_materns_over_birth_and_age(calm):
    data = calm.select(years=(1980, 1989))
    size = bm.Prior("Uniform", lower=0.0999, upper=0.1001)
    model = bm.model("adaptive-lc", cohorts=True, priors={"cohort_waves": size})
    waves = prior_draws(model, data, ["g_waves"])["g_waves"].transpose("birth_knot", ...).values
    knots = 1929 - 4 * np.arange(7, -1, -1)
    scores = np.linalg.solve(np.linalg.cholesky(matern(knots, knots, 20)), waves.reshape(8, -1))
    np.testing.assert_allclose(np.cov(scores / 0.1), np.eye(8), atol=0.15)
    basis = mock_fit(model, data, draws=4, chains=1).idata["basis"]
    ageing = (basis["ageing"] / basis["turbulence"]).values
    np.testing.assert_allclose(ageing @ ageing.T, matern(AGES, AGES, 16), atol=0.07)


def test_a_forecast_keeps_the_living_cohorts_and_draws_the_unborn(calm):
    """The same paths with and without the effect, which is drawn after them."""
    fit = mock_fit(bm.model("adaptive-lc", cohorts=True, likelihood="poisson"), calm, 4, 1)
    groups = contents_of(fit).groups
    one = groups["posterior"].isel(draw=[0] * 3000).assign_coords(draw=range(3000))

    def ahead(own, waves, own_size, wave_size):
        values = {"g_own": own, "g_waves": waves, "cohort_own": own_size, "cohort_waves": wave_size}
        posterior = one.assign({name: xr.zeros_like(one[name]) + v for name, v in values.items()})
        changed = fit_from_groups(
            fit.model, calm, {"posterior": posterior, "basis": groups["basis"]}
        )
        return np.log(changed.forecast(10, seed=0).rates.draws.values)

    own = xr.DataArray(np.sin(COHORTS) / 10, {"cohort": COHORTS})
    without = ahead(0, 0, 0, 0)
    effect = ahead(own, 0, 0.02, 0) - without
    np.testing.assert_allclose(effect[15, 4], own.sel(cohort=2024 - 75).item(), atol=1e-6)
    assert effect[0, 4].std() == pytest.approx(0.02, rel=0.05)
    np.testing.assert_allclose(effect[0, 4], effect[3, 7], atol=1e-6)

    knots = one["birth_knot"].values
    gain = np.linalg.solve(matern(knots, knots, 20), matern(knots, 1969, 20))
    ageing = groups["basis"]["ageing"].values[0]
    youngest = (ahead(0, 0.05, 0, 0.1) - without)[0, -1]
    assert youngest.mean() == pytest.approx(0.05 * gain.sum() * ageing.sum(), abs=0.003)
    variance = (1 - gain @ matern(knots, 1969, 20)) * (ageing @ ageing)
    assert youngest.std() == pytest.approx(0.1 * np.sqrt(variance), rel=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Cells with a high")
def test_loo_prefers_cohorts_for_british_men(real_data):
    data = british_men(real_data, years=(1981, 2011))
    models = {str(flag): bm.model("adaptive-lc", cohorts=flag) for flag in (True, False)}
    table = bm.compare({name: model.fit(data, **QUICK) for name, model in models.items()})
    assert table.index[0] == "True"
    assert abs(table.loc["False", "elpd_diff"]) > 3 * table.loc["False", "dse"]
