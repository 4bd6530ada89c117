"""Warnings of what no human population shows, and none for those that are real."""

import numpy as np
import pytest

import bayesmort as bm

pytestmark = pytest.mark.filterwarnings("error::bayesmort.DataWarning")


@pytest.fixture(scope="module")
def danes():
    return bm.load_example(sex="female").select(years=(2005, 2012)).close_at(90)


def reread(data, deaths=1, exposure=1, ages=None):
    ages = ages or data.age_groups.labels
    counts = data.deaths.values * deaths, data.exposure.values * exposure
    return bm.MortalityData.from_arrays(*counts, ages, data.years)


def one_cell(factor):
    factors = np.ones((91, 8))
    factors[40, 3] = factor
    return factors


LAST_YEAR = np.arange(8) == 7


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"exposure": 0.001}, "higher than in any human population.*thousands='exposure'"),
        ({"deaths": 0.001}, "lower than in any human population.*thousands='deaths'"),
        ({"exposure": 5}, "lower than in any human population.*fewer years"),
        ({"deaths": 10}, "higher than in any human population"),
        ({"deaths": 1 + 9 * LAST_YEAR, "exposure": 1 + 9 * LAST_YEAR}, "exposure changes.*2012"),
        ({"deaths": 1 - 0.5 * LAST_YEAR}, "If 2012 is only a part of a year"),
        ({"deaths": np.arange(8) != 3}, "from 2007 to 2008.*0 stand for unknown"),
        ({"exposure": one_cell(10)}, "exposure at age 40.*decimal mark"),
        ({"ages": range(91)}, "--label 90=90\\+"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_likely_cause(danes, fault, message):
    with pytest.warns(bm.DataWarning, match=message) as caught:
        data = reread(danes, **fault)
    assert str(caught[0].message).removeprefix("The data: ") in data.notes
    assert caught[0].filename == __file__


def test_rates_alone_are_checked_too(danes):
    rates = danes.rates.to_pandas().set_axis(danes.age_groups.labels).rename_axis("age")
    assert bm.MortalityData.from_frame(rates, holds="rates").notes == ()
    with pytest.warns(bm.DataWarning, match="lower than in any human population.*--per"):
        bm.MortalityData.from_frame(rates, holds="rates", per=1000)
    rates[2012] /= 1000
    with pytest.warns(bm.DataWarning, match="from 2011 to 2012"):
        bm.MortalityData.from_frame(rates, holds="rates")


def test_mortality_that_falls_with_age(danes):
    rates = (danes.rates[70:0:-1].to_pandas() / 2).set_axis(range(20, 90)).rename_axis("age")
    with pytest.warns(bm.DataWarning) as caught:
        bm.MortalityData.from_frame(rates, holds="rates")
    assert any("in the right order" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("share", [1e-3, 1e-4, 1e-5])
def test_chance_in_a_small_population_is_no_fault(danes, share):
    exposure = danes.exposure.values * share
    deaths = np.random.default_rng(0).poisson(danes.rates.values * exposure)
    labels = danes.age_groups.labels
    assert bm.MortalityData.from_arrays(deaths, exposure, labels, danes.years).notes == ()


@pytest.mark.parametrize("country", ["FRATNP", "ISL", "RUS", "KOR"])
def test_wars_epidemics_and_record_lives_are_no_faults(real_data, country):
    assert bm.read_hmd(real_data / "hmd" / country, sex="male").notes == ()
