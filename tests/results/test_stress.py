import numpy as np
import pandas as pd
import pytest
import xarray as xr
from surfaces import cut, forecast_of

import bayesmort as bm

AGES = ["60-64", "65-69", "70+"]
BY_AGE = np.array([[0.9], [0.8], [0.7]])
BY_YEAR = np.array([[1.2, 1.1, 1.0, 1.0]])


@pytest.fixture(scope="module")
def forecast():
    rates = np.random.default_rng(0).uniform(0.01, 0.1, (3, 4, 50))
    return forecast_of(rates, AGES, 4, spreads=(0.1, 0.2))


def long_table(factors):
    labels = {"age": [60, 65, 70], "year": range(2000, 2004)}
    return xr.DataArray(factors, labels, name="factor").to_dataframe().reset_index()


@pytest.mark.parametrize(
    ("factor", "spans", "expected", "words"),
    [
        (0.8, {}, 0.8, "multiplied by 0.8."),
        ([0.9, 0.8, 0.7], {}, BY_AGE, "from 0.7 to 0.9, by age."),
        (pd.Series({70: 0.7, 60: 0.9, 65: 0.8}).rename_axis("age"), {}, BY_AGE, "by age."),
        (xr.DataArray(BY_YEAR[0], {"year": range(2000, 2004)}), {}, BY_YEAR, "by year."),
        (long_table(BY_AGE * BY_YEAR)[::-1], {}, BY_AGE * BY_YEAR, "by age and year."),
        (2, {"ages": (65, 80)}, [[1], [2], [2]], "for the ages 65 to 80."),
        ([3, 2], {"ages": (0, 69)}, [[3], [2], [1]], "for the ages 0 to 69."),
        (2, {"years": (2001, 2001)}, [[1, 2, 1, 1]], "for the years 2001 to 2001."),
    ],
)
def test_a_stress_multiplies_every_cut(forecast, factor, spans, expected, words):
    stressed = forecast.stressed(factor, **spans)
    np.testing.assert_allclose(
        cut(stressed.rates), cut(forecast.rates) * np.array(expected)[..., None]
    )
    assert stressed.notes[0].endswith(words)
    assert forecast.notes == ()


@pytest.mark.parametrize(
    ("factor", "spans", "message"),
    [
        (0, {}, "not positive"),
        (80, {}, "at most 20"),
        (pd.Series(1.0, [60, 65, 70, 80]).rename_axis("age"), {}, "starts at the age 80"),
        (True, {}, "must be a number"),
        ([1, 2], {}, "one for each age"),
        (pd.Series({60: 0.9, 65: 0.8}).rename_axis("age"), {}, "age 70 in 2000 is missing"),
        (pd.Series(1.0, range(60, 71)).rename_axis("age"), {}, "starts at the age 61"),
        (pd.Series({60: 1, 65: 1, 70: 1}), {}, "Name the factors' index"),
        (pd.DataFrame({"age": [60, 60], "factor": 1}), {}, "more than one factor for 60"),
        (pd.DataFrame({"age": [60], "sex": "f", "factor": 1}), {}, "needs the column factor"),
        (2, {"ages": (62, 69)}, "cut through the group that starts at 60"),
        (2, {"ages": (60, 67)}, "cut through the group that starts at 65"),
        (2, {"ages": (80, 90)}, "cut through the group that starts at 70"),
        (2, {"years": (2010, 2020)}, "none of the years"),
        (2, {"years": 2001}, "a pair"),
    ],
)
def test_a_bad_stress_is_refused(forecast, factor, spans, message):
    with pytest.raises(ValueError, match=message):
        forecast.stressed(factor, **spans)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "nc"])
@pytest.mark.parametrize(
    "result",
    [
        lambda forecast: forecast,
        lambda forecast: forecast.life_expectancy(60),
        lambda forecast: forecast.life_table(60),
        lambda forecast: forecast.life_expectancy(60).probability(above=20),
        lambda forecast: forecast.improvement_scale(),
    ],
)
def test_every_export_states_the_assumption(forecast, result, suffix, tmp_path):
    bm.export(result(forecast.stressed(0.8)), path := tmp_path / f"results.{suffix}")
    if suffix == "nc":
        notes = xr.open_dataset(path).attrs["notes"]
    else:
        notes = (pd.read_csv if suffix == "csv" else pd.read_excel)(path)["notes"][0]
    assert "Stress: the death rates are multiplied by 0.8." in notes


@pytest.mark.parametrize("closing", [None, "gompertz"])
@pytest.mark.parametrize(("ages", "in_tail"), [((60, 79), 1), ((80, 110), 0.8)])
def test_a_stress_of_some_ages_does_not_bend_the_closing(closing, ages, in_tail):
    data = bm.load_example(sex="male").select(ages=(60, 84)).abridge()
    forecast = bm.model("classical-lc", replicates=5).fit(data).forecast(2, seed=0)
    forecast = forecast.with_rules(closing=closing, interpolation="exponential")
    stressed = forecast.stressed(0.5, ages=ages).stressed(1.6, ages=ages)

    def survival_from_95(ahead):
        return ahead.value({"age": 95, "amount": 1, "term": 2}, 0).draws - 1

    def survival_in_tail(ahead):
        to_85, to_100 = (ahead.survival_probability(60, years).draws for years in (25, 40))
        return to_100 / to_85

    for survival in (survival_from_95, survival_in_tail):
        np.testing.assert_allclose(survival(stressed), survival(forecast) ** in_tail)
