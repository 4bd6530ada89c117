from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from surfaces import cut, forecast_of

import bayesmort as bm

AGES = ["60-69", "70-79", "80+"]
RATES = np.array([0.01, 0.03, 0.1])
EXPOSURE = np.array([[2e5, 3e5], [1e5, 1e5], [5e4, 4e4]])
DEATHS = np.array([[2100.0, 3000], [3300, 2900], [5500, 4000]])
EXPECTED = RATES[:, None] * EXPOSURE
PATHS = 40_000


def observed(deaths=DEATHS, exposure=EXPOSURE, ages=AGES, years=(2000, 2001), **options):
    return bm.MortalityData.from_arrays(deaths, exposure, ages, years, **options)


def forecast(common_sd=0.0, **options):
    """Each path has one factor for all its ages and years."""
    factors = 1 + common_sd * np.random.default_rng(0).standard_normal(PATHS)
    return forecast_of(RATES[:, None, None] * factors, AGES, 3, **options)


def test_with_known_rates_the_interval_is_poissons():
    bounds = forecast().excess_deaths(observed()).interval(0.9)
    assert bounds["year"].values.tolist() == [2000, 2001]
    for name, tail in {"lower": 0.95, "estimate": 0.5, "upper": 0.05}.items():
        counted = stats.poisson.ppf(tail, EXPECTED.sum(axis=0))
        np.testing.assert_allclose(bounds[name], DEATHS.sum(axis=0) - counted, atol=4)


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ({}, lambda deaths: deaths.sum(axis=0)),
        ({"by_age": True}, lambda deaths: deaths),
        ({"cumulative": True}, lambda deaths: deaths.sum(axis=0).cumsum()),
        ({"by_age": True, "cumulative": True}, lambda deaths: deaths.cumsum(axis=1)),
    ],
)
def test_the_variance_has_the_noise_and_the_cells_correlation(options, total):
    baseline, expected = forecast(0.02), total(EXPECTED)
    draws = baseline.excess_deaths(observed(), **options).draws
    np.testing.assert_allclose(draws.mean("draw"), total(DEATHS) - expected, atol=8)
    np.testing.assert_allclose(draws.var("draw"), expected + (0.02 * expected) ** 2, rtol=0.04)
    shares = baseline.excess_deaths(observed(), relative=True, **options).draws
    np.testing.assert_allclose(shares, draws / expected[..., None], rtol=1e-3)


def test_higher_fuzzy_rates_mean_less_excess():
    excess = forecast(spreads=(0.1, 0.2)).excess_deaths(observed())
    ends = DEATHS.sum(axis=0) - np.outer(np.exp([0.2, -0.1]), EXPECTED.sum(axis=0))
    np.testing.assert_allclose(cut(excess).mean(axis=-1), ends, atol=3)


def test_an_unknown_cell_is_left_out_aloud():
    deaths = DEATHS.copy()
    deaths[2, 0] = np.nan
    with pytest.warns(bm.DataWarning, match="age 80 in 2000"):
        total = forecast().excess_deaths(observed(deaths))
    assert "age 80 in 2000" in total.notes[0]
    np.testing.assert_allclose(total.draws.mean("draw"), [400, -100], atol=3)
    with pytest.warns(bm.DataWarning):
        by_age = forecast().excess_deaths(observed(deaths), by_age=True).interval()
    np.testing.assert_array_equal(by_age["estimate"].isnull(), np.isnan(deaths))


def test_a_year_without_data_and_another_population_are_noted():
    baseline = forecast()
    baseline = replace(baseline, data=replace(baseline.data, name="Spain"))
    with pytest.warns(bm.DataWarning, match="all of 2000"):
        excess = baseline.excess_deaths(observed(DEATHS * [np.nan, 1], name="Italy"))
    assert excess.draws["year"].values.tolist() == [2001]
    assert excess.notes[1] == "The deaths are of Italy, and the baseline of Spain."


def test_a_part_of_a_period_is_refused():
    with pytest.raises(bm.DataError, match="2005-2006 is shorter"):
        forecast(step=5).excess_deaths(observed(years=["2000-2004", "2005-2006"]))


def test_a_cell_without_people_has_no_excess():
    is_there = np.array([[1], [1], [0]])
    data = observed(DEATHS * is_there, EXPOSURE * is_there)
    assert not forecast().excess_deaths(data, by_age=True).draws[2].any()


def test_data_that_do_not_match_are_refused(data):
    with pytest.raises(bm.DataError, match="other age groups"):
        forecast().excess_deaths(observed(ages=["60-69", "70-84", "85+"]))
    with pytest.raises(bm.DataError, match="no rates from 2000 to 2002"):
        forecast().excess_deaths(observed(years=(1990, 1991)))
    rates = observed().rates.to_dataframe("rate").reset_index()
    rates["age"] = np.repeat(AGES, 2)
    with pytest.raises(bm.DataError, match="rates alone"):
        forecast().excess_deaths(bm.MortalityData.from_frame(rates))
    men = bm.model("classical-lc").fit(data.select(years=(1970, 2015))).forecast(2)
    labels = data.age_groups.labels
    women = observed(data.deaths.values, data.exposure.values, labels, data.years, sex="female")
    with pytest.raises(bm.DataError, match="male, and the deaths of"):
        men.excess_deaths(women)


def test_the_picture_shows_the_totals_and_the_shares():
    totals, shares = forecast().plot_excess_deaths(observed()).axes
    np.testing.assert_allclose([bar.get_height() for bar in totals.patches], [900, -100], atol=4)
    np.testing.assert_allclose(shares.lines[0].get_ydata(), [5, 10, 10], atol=0.1)
