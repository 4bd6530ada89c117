"""The family's Bayesian models."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from cohort_simulation import (
    AGES,
    EXPOSURE,
    FORMS,
    as_single_ages,
    british_men,
    in_groups,
    predictor,
    simulated,
)
from mocking import laplace_fit, mock_fit
from recovery import assert_recovered
from scipy import special, stats
from sweeps import sweep

import bayesmort as bm
from bayesmort.models.cohort.family import Plat
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
QUICK = {"draws": 500, "chains": 2, "seed": 0, "progress": False}
FIRST_DRIFTS = {"k_drift", "k1_drift"}  # whose defaults say as much as one series can


def bayesian(form, **options):
    name, own_options, _ = FORMS[form]
    return bm.model(name, **own_options, **options)


def first_draw(fit):
    """Its parameters, and the log probability of each cell's deaths."""
    parameters = {name: draws.values[..., 0] for name, draws in contents_of(fit).draws.items()}
    by_cell = fit.idata["log_likelihood"]["deaths"].values[0, 0]
    return parameters, by_cell.reshape(fit.data.deaths.shape)


@pytest.fixture(scope="module")
def short():
    return simulated("apc", scatter=0.02)[0].select(years=(1980, 1989))


@sweep("form", list(FORMS), lambda form: form in ("rh-free", "m7-starred"))
def test_the_likelihood_is_the_formulas_under_its_constraints(form, short):
    fit = mock_fit(bayesian(form, likelihood="poisson"), short, draws=4, chains=1)
    p, log_probability = first_draw(fit)
    mean = EXPOSURE * np.exp(predictor(form, p, years=short.years))
    np.testing.assert_allclose(log_probability, stats.poisson.logpmf(short.deaths, mean), rtol=1e-7)

    totals = {"b": 1, "b0": 1, "b1": 1, "b2": 0} | ({"k": 0, "k1": 0, "k2": 0} if "a" in p else {})
    for name in totals.keys() & p.keys():
        assert p[name].sum() == pytest.approx(totals[name], abs=1e-8), name
    if "g" in p:
        time = np.linspace(-1, 1, len(p["g"]))
        *removed, kept = np.vander(time, FORMS[form][2] + 2, increasing=True).T @ p["g"]
        assert np.abs(removed).max() < 1e-10 < abs(kept)


@sweep("likelihood", ["normal", "negative-binomial", "triangular", "exponential"], "normal".__eq__)
def test_each_scatter_about_the_logit_of_q_is_integrated_out(likelihood, short):
    """By quadrature over the log rate, with Poisson deaths. So all are on one scale."""
    model = bm.model("apc", likelihood=likelihood, link="logit")
    p, log_probability = first_draw(mock_fit(model, short, draws=4, chains=1))
    q = special.expit(predictor("apc", p, years=short.years))[5]
    offsets = np.linspace(-0.5, 0.5, 4001)
    if likelihood == "normal":
        density = stats.norm.pdf(offsets, 0, p["sigma"][5])
    elif likelihood == "negative-binomial":
        shape = p["overdispersion"] ** -2
        density = stats.gamma.pdf(np.exp(offsets), shape, scale=1 / shape) * np.exp(offsets)
    else:
        left, right = p["a_left"][5], p["a_right"][5]
        distance = np.abs(offsets) / np.where(offsets < 0, left, right)
        density = np.exp(-(distance**2))
        if likelihood == "triangular":
            rounding = stats.norm.pdf(offsets, 0, 0.08 * (left + right))
            density = np.convolve(np.maximum(1 - distance, 0), rounding, "same")
        offsets = offsets - np.average(offsets, weights=density)
    expected_deaths = np.outer(EXPOSURE * q / (1 - q / 2), np.exp(offsets))
    probabilities = stats.poisson.pmf(short.deaths.values[5, :, None], expected_deaths)
    expected = np.log(np.average(probabilities, axis=1, weights=density))
    np.testing.assert_allclose(log_probability[5], expected, atol=0.02)


def test_a_cell_of_wider_groups_takes_the_mean_of_its_cohorts():
    data = in_groups(simulated("apc")[0], width=4, length=5)
    fit = mock_fit(bm.model("apc", likelihood="poisson"), data, draws=4, chains=1)
    p, log_probability = first_draw(fit)
    of_cohorts = predictor("apc", {"k": np.zeros(40), "g": p["g"]}).reshape(5, 4, 8, 5).mean((1, 3))
    mean = data.exposure * np.exp(p["a"][:, None] + p["k"] + of_cohorts)
    np.testing.assert_allclose(log_probability, stats.poisson.logpmf(data.deaths, mean), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_simulated_parameters_are_recovered(form):
    data, truth = simulated(form, scatter=0.01)
    wide = {
        name: bm.Prior("Normal", mu=0, sigma=4 * -truth[name])
        for name in truth.keys() & FIRST_DRIFTS
    }
    fit = bayesian(form, priors=wide).fit(data, **QUICK)
    truth["sigma"] = np.full(len(AGES), 0.01)
    if form == "lc2":  # any two blends of its terms are the same model
        log_rates = np.log(fit.fitted.rates.draws.median("draw"))
        assert np.abs(log_rates - predictor(form, truth)).mean() < 0.004
        truth = {name: truth[name] for name in ("a", "sigma")}
    assert_recovered(fit, truth, logged=[name for name in truth if name.endswith("volatility")])


@pytest.mark.slow
def test_no_cohort_effect_is_found_where_there_is_none():
    fit = bm.model("apc").fit(simulated("apc", cohort_size=0, scatter=0.01)[0], **QUICK)
    g = contents_of(fit).draws["g"]
    assert np.abs(g.mean("draw")).max() < 0.005
    assert (np.abs(g.mean("draw")) < 3 * g.std("draw")).all()
    assert fit.parameters["g_volatility"] < 0.002


@pytest.mark.slow
def test_a_cohort_that_is_seen_once_stays_near_its_neighbours():
    data, _ = simulated("apc", exposure=3000)
    deaths = data.deaths.values.copy()
    deaths[0, -1] *= 2
    data = as_single_ages(deaths, 3000)
    bayesian_g = laplace_fit(bm.model("apc"), data).parameters["g"].values
    classical_g = bm.model("classical-apc").fit(data).parameters["g"].values
    assert abs(np.diff(bayesian_g)[-1]) < 0.05 < 0.4 < abs(np.diff(classical_g)[-1])


@dataclass(frozen=True, kw_only=True)
class PlatWithItsQuadratic(Plat):
    def _structure(self):
        structure = super()._structure()
        return replace(structure, cohort=replace(structure.cohort, degree=1))


@pytest.mark.slow
def test_the_constraints_on_g_do_not_move_a_forecast():
    _, truth = simulated("plat")
    truth["g"] = truth["g"] + 0.3 * np.linspace(-1, 1, len(truth["g"])) ** 2
    deaths = np.random.default_rng(0).poisson(EXPOSURE * np.exp(predictor("plat", truth)))
    fits = [
        model.fit(as_single_ages(deaths), **QUICK | {"draws": 2000})
        for model in (Plat(), PlatWithItsQuadratic())
    ]
    one, other = (np.log(fit.forecast(20, seed=0).rates.draws[:, -1]) for fit in fits)
    assert np.abs(fits[0].parameters["g"] - fits[1].parameters["g"]).max() > 0.03
    assert (np.abs(one.mean("draw") - other.mean("draw")) < 0.1 * one.std("draw")).all()
    np.testing.assert_allclose(one.std("draw"), other.std("draw"), rtol=0.07)


@pytest.mark.filterwarnings("ignore::bayesmort.DataWarning")
def test_excluded_years_have_no_effect(short):
    spoilt = bm.MortalityData.from_arrays(
        short.deaths.where(short.deaths["year"] != 1989, 1), short.exposure, AGES, short.years
    )
    model = bm.model("m6", exclude_years=[1989])
    one, other = (mock_fit(model, data, draws=50).parameters["k1"] for data in (short, spoilt))
    np.testing.assert_allclose(one, other, atol=1e-4)


def test_a_drift_may_have_a_bounded_prior(short):
    model = bm.model("apc", priors={"k_drift": bm.Prior("Uniform", lower=-0.03, upper=-0.025)})
    drifts = contents_of(laplace_fit(model, short)).draws["k_drift"]
    assert -0.03 < drifts.min() < drifts.max() < -0.025


def test_too_few_ages_are_refused(short):
    with pytest.raises(bm.DataError, match=r"too few ages\. m7 needs data at 4 or more"):
        bm.model("m7").fit(short.select(ages=(60, 62)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Cells with a high")
def test_loo_prefers_a_cohort_model_for_british_men(real_data):
    data = british_men(real_data)
    fits = {name: bm.model(name).fit(data, **QUICK) for name in ("lc", "rh")}
    table = bm.compare(fits)
    assert table.index[0] == "rh"
    assert abs(table.loc["lc", "elpd_diff"]) > 10 * table.loc["lc", "dse"]
