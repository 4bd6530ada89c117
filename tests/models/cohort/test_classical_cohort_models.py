"""The family by maximum likelihood."""

import numpy as np
import pandas as pd
import pytest
from cohort_simulation import (
    AGES,
    EXPOSURE,
    FORMS,
    YEARS,
    as_single_ages,
    british_men,
    in_groups,
    predictor,
    simulated,
)
from scipy import optimize, special, stats

import bayesmort as bm

STMOMO = {
    "lc": ("lc", {"method": "poisson"}),
    "m8": ("m8", {"xc": 89}),
    "rh_approx": ("rh", {"approximate_constraint": True}),
}


def classical(form, replicates=10, **options):
    name, own_options, _ = FORMS[form]
    if name == "rh":
        options["approximate_constraint"] = True
    return bm.model(f"classical-{name}", replicates=replicates, **own_options, **options)


def central(forecast):
    return np.log(forecast.rates.draws).median("draw")


@pytest.fixture(scope="module")
def apc_data():
    return simulated("apc")[0]


@pytest.mark.parametrize(
    ("form", "link"),
    [
        *((form, "log") for form in ("lc", "apc", "cbd", "m6", "m7", "m8", "plat", "rh")),
        *[("rh_approx", "log"), ("cbd", "logit"), ("m7", "logit")],
    ],
)
def test_the_figures_are_stmomos(form, link, real_data):
    table = pd.read_csv(real_data / "stmomo" / "stmomo-gbr-males.csv")
    table = table[(table["model"] == form) & (table["link"] == link)]
    theirs = table.set_index("quantity")["value"]
    name, options = STMOMO.get(form, (form, {}))
    if link == "logit":
        options = {"link": link}
    fit = bm.model(f"classical-{name}", clip=3, **options).fit(british_men(real_data))
    assert (fit.parameter_count, fit.cell_count) == (theirs["npar"], theirs["nobs"])
    assert fit.deviance == pytest.approx(theirs["deviance"], rel=1e-4)
    assert fit.aic == pytest.approx(2 * theirs["npar"] - 2 * theirs["loglik"], abs=0.1)
    assert fit.bic - fit.aic == pytest.approx(theirs["npar"] * (np.log(1773) - 2))

    results = [("fitted", fit.fitted, 0.001), ("forecast", fit.forecast(20, seed=1), 0.01)]
    for quantity, result, tolerance in results:
        cells = table[table["quantity"] == quantity].dropna()
        rates = np.exp(central(result)).to_series()[zip(cells["age"], cells["year"], strict=True)]
        ours = rates / (1 + rates / 2) if link == "logit" else rates
        np.testing.assert_allclose(ours, cells["value"], rtol=tolerance)


@pytest.mark.parametrize("form", FORMS)
def test_exact_deaths_give_back_the_formula_and_its_constraints(form):
    _, truth = simulated(form)
    log_rates = predictor(form, truth)
    fit = classical(form).fit(as_single_ages(EXPOSURE * np.exp(log_rates)))
    p = {name: values.values for name, values in fit.parameters.items()}
    assert fit.deviance < 1e-6
    np.testing.assert_allclose(predictor(form, p), log_rates, atol=1e-6)
    np.testing.assert_allclose(central(fit.fitted), log_rates, atol=1e-6)
    if form == "lc2":
        assert (p["b1"].sum(), p["b1"] @ p["b2"]) == pytest.approx((1, 0), abs=1e-9)
    elif form == "apci":
        np.testing.assert_allclose(np.polyfit(YEARS - 2000, p["k"], 1), 0, atol=1e-9)
    for name in p.keys() & {"g", "a", "b", "b0", "k1", "k2"} if form != "lc2" else ():
        np.testing.assert_allclose(p[name], truth[name], atol=1e-4, err_msg=name)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_maximum_is_that_of_scipys_likelihood(link):
    data = simulated("cbd", exposure=4000)[0].select(years=(1980, 1984))
    deaths = data.deaths.values
    deaths = deaths + deaths % 2  # so that the initial exposure is whole
    data = bm.MortalityData.from_arrays(deaths, data.exposure, AGES, data.years)

    def loss(indices):
        eta = indices[:5] + np.outer(AGES - AGES.mean(), indices[5:]) / 100
        if link == "log":
            return -stats.poisson.logpmf(deaths, 4000 * np.exp(eta)).sum()
        return -stats.binom.logpmf(deaths, 4000 + deaths // 2, special.expit(eta)).sum()

    best = optimize.minimize(loss, np.repeat([-3.0, 10], 5))
    fit = classical("cbd", link=link).fit(data)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    np.testing.assert_allclose(fit.parameters["k1"], best.x[:5], atol=1e-4)


def test_a_forecast_has_the_walks_mean_and_covariance():
    fit = classical("cbd", replicates=20_000).fit(simulated("cbd")[0])
    indices = fit.parameters[["k1", "k2"]].to_dataarray().values
    shapes = np.c_[np.ones(2), AGES[[0, -1]] - AGES.mean()]
    ends = np.log(fit.forecast(8, seed=0).rates.draws.values[[0, -1], -1])
    mean = indices[:, -1] + 8 * np.diff(indices).mean(axis=1)
    np.testing.assert_allclose(ends.mean(axis=1), shapes @ mean, rtol=1e-9)
    expected = 8 * shapes @ np.cov(np.diff(indices)) @ shapes.T
    np.testing.assert_allclose(np.cov(ends), expected, rtol=0.05)


@pytest.mark.parametrize("order", [(1, 1, 0), (1, 0, 0)])
def test_clipped_and_unborn_cohorts_follow_the_arima_process(order, apc_data):
    fit = classical("apc", clip=2, cohort_arima=order).fit(apc_data)
    p = fit.parameters
    assert p["cohort"].values[[0, -1]].tolist() == [1903, 1957]
    g, drift, ar = p["g"].values, p["g_drift"].item(), p["g_ar"].item()
    series = np.diff(g) if order[1] else g
    assert ar == pytest.approx(np.corrcoef(series[1:], series[:-1])[0, 1], abs=0.05)
    later = drift + (series[-1] - drift) * ar ** np.arange(1, 5)
    g_of_1961 = g[-1] + later.sum() if order[1] else later[-1]
    expected = p["a"][0] + p["k"][-1] + 2 * p["k_drift"] + g_of_1961
    assert central(fit.forecast(2, seed=0))[0, 1] == pytest.approx(expected.item(), abs=1e-8)


def test_clipped_cells_have_no_effect(apc_data):
    deaths = apc_data.deaths.values.copy()
    deaths[0, -2:], deaths[-1, 0] = 1, 0
    for model in (classical("apc", clip=2), bm.model("classical-lc", method="poisson", clip=2)):
        one, other = (model.fit(data) for data in (apc_data, as_single_ages(deaths)))
        assert one.cell_count == deaths.size - 6
        np.testing.assert_allclose(one.parameters["k"], other.parameters["k"], atol=1e-5)


@pytest.mark.parametrize(("width", "length", "count"), [(5, 5, 4 + 8 + 11 - 3), (5, 1, 52)])
def test_groups_have_a_cohort_effect_at_every_fifth_year(width, length, count):
    _, truth = simulated("apc")
    cohorts = np.arange(1901, 1960)
    truth["g"] = 0.1 * np.cos((cohorts - 1930) / 8)
    data = in_groups(as_single_ages(EXPOSURE * np.exp(predictor("apc", truth))), width, length)
    fit = classical("apc").fit(data)
    g = fit.parameters["g"]
    assert (fit.parameter_count, set(np.diff(g["cohort"]))) == (count, {5})
    gap = g - np.interp(g["cohort"], cohorts, truth["g"])
    assert np.abs(gap - np.polyval(np.polyfit(g["cohort"], gap, 1), g["cohort"])).max() < 0.01
    assert "every 5 years of birth" in repr(fit)


def test_clip_counts_from_the_last_observed_cohort(apc_data):
    fit = classical("apc", clip=3).fit(apc_data, exclude_years=[2017, 2018, 2019])
    assert fit.parameters["cohort"][-1] == 2016 - 60 - 3


def test_a_short_last_period_leaves_the_knots_on_the_diagonals(apc_data):
    whole = in_groups(apc_data, 5, 5)
    periods = [*whole.periods.labels[:-1], "2015"]
    short = bm.MortalityData.from_arrays(
        whole.deaths.values, whole.exposure.values, whole.age_groups.labels, periods
    )
    assert set(classical("apc").fit(short).parameters["cohort"].values % 5) == {0}


def test_excluded_years_and_missing_cells_are_bridged(apc_data):
    deaths = apc_data.deaths.values * 1.0
    deaths[4], deaths[7, 7] = np.nan, np.nan
    fit = classical("apc").fit(as_single_ages(deaths), exclude_years=[2000, 2019])
    whole = classical("apc").fit(apc_data)
    assert fit.parameter_count == whole.parameter_count - 4  # an age, two years, and one cohort
    assert "between their neighbours: 64." in repr(fit)
    assert "straight line: 2000, 2019." in repr(fit)
    gaps = (central(fit.fitted) - central(whole.fitted)).drop_sel(year=[2000, 2019])
    assert np.abs(gaps).max() < 0.02


def test_data_without_a_maximum_are_refused_with_the_reason(apc_data):
    def with_deaths(cells, value):
        deaths = apc_data.deaths.values * 1.0
        deaths[cells] = value
        return as_single_ages(deaths)

    table = apc_data.to_frame().eval("rate = deaths / exposure")
    rates = bm.MortalityData.from_frame(table.drop(columns=["deaths", "exposure"]))
    cases = [
        (classical("apc"), with_deaths((0, -1), 0), "these cohorts have no deaths: 1959"),
        (classical("apc"), with_deaths(3, 0), "these ages have no deaths: 63"),
        (classical("cbd"), with_deaths((slice(1, None), 5), np.nan), "cannot fix all"),
        (classical("cbd", link="logit"), with_deaths((2, 3), 3 * EXPOSURE), "age 62 in 1983"),
        (classical("apc", clip=25), apc_data, "clip=25 leaves no cell"),
        (classical("m7"), apc_data.select(ages=(60, 62)), "too few ages.*4 or more"),
        (classical("apc", cohort_arima=(5, 1, 5)), in_groups(apc_data, 5, 5), "too few cohorts"),
        (classical("apc"), rates, "rates alone"),
    ]
    for model, data, message in cases:
        with pytest.raises(bm.DataError, match=message):
            model.fit(data)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("classical-lc", {"clip": 3}, "clip needs method='poisson'"),
        ("classical-apc", {"clip": -1}, "clip must be"),
        ("classical-m8", {"xc": "old"}, "xc must be an age"),
        ("plat", {"period_terms": 4}, "must be 2 or 3"),
        ("apc", {"cohort_arima": (0, 2, 0)}, r"cohort_arima must be \(p, 1, q\) or \(p, 0, q\)"),
        ("cbd", {"link": "probit"}, "log, logit"),
        ("rh", {"cohort_loading": "NP"}, "constant, free"),
    ],
)
def test_mistakes_in_the_options_are_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        bm.model(name, **options)


def test_a_search_that_is_cut_short_warns_wherever_its_results_go(monkeypatch, tmp_path):
    monkeypatch.setattr("bayesmort.models.classical.cohort.maximum._MOST_ROUNDS", 1)
    with pytest.warns(bm.ConvergenceWarning, match="did not converge"):
        fit = classical("rh").fit(simulated("rh")[0])
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(bm.ConvergenceWarning, match="did not converge"):
        loaded = bm.load(tmp_path / "fit.nc")
    assert (loaded.deviance, loaded.bic) == (fit.deviance, fit.bic)
    assert "did not converge" in repr(loaded)
    assert "did not converge" in loaded.forecast(1).life_expectancy(60).warning
    loaded.report(tmp_path / "report.html", horizon=2)
    assert "Do not rely on these results" in (tmp_path / "report.html").read_text("utf-8")
