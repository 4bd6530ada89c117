"""Surfaces that are made in blocks, or in part, against the plain formulas on whole arrays."""

import numpy as np
import pytest
import xarray as xr

from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.results.forecasts.building import forecast_from_log_rates
from bayesmort.results.forecasts.rates import median_rates, positive_rates
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import sample_of

YEARS = np.arange(2020, 2026)


def log_rates_of(data, draws):
    rng = np.random.default_rng(0)
    shape = (len(data.ages), len(YEARS), draws)
    centre = -8 + 0.07 * data.ages[:, None, None] + 0.1 * rng.normal(size=shape)
    return Triangular(centre, rng.uniform(0, 0.2, shape), rng.uniform(0, 0.3, shape))


def forecast_of(log_rates, data):
    return forecast_from_log_rates(log_rates, 0.0, YEARS, data, ForecastSetup("given", 0), None)


@pytest.mark.parametrize(
    "labels",
    [
        {},
        {"age": 60},
        {"age": 60, "year": 2021},
        {"age": [70, 0, 70], "year": slice(2021, 2025, 2)},
        {"year": []},
        {"draw": [3, 1]},
        {"age": xr.DataArray([0, 60], dims="age"), "year": xr.DataArray([2024, 2021], dims="age")},
    ],
)
def test_a_selection_has_the_cuts_of_its_cells(data, labels):
    log_rates = log_rates_of(data, 5)
    forecast = forecast_of(log_rates, data)
    upper = forecast.rates.draws.copy(data=np.exp(log_rates.centre + 0.75 * log_rates.right))
    xr.testing.assert_allclose(
        sample_of(forecast.rates.sel(**labels)).end(0.25, 1), upper.sel(labels)
    )
    at_upper_rates = forecast_of(Triangular(np.log(upper.values)), data)
    expected = at_upper_rates.annuity(None, 0.03, term=3, cohort=False).draws.sel(labels)
    annuity = forecast.annuity(None, 0.03, term=3, cohort=False).sel(**labels)
    xr.testing.assert_allclose(sample_of(annuity).end(0.25, 0), expected)


def test_no_result_depends_on_the_number_of_threads(data, monkeypatch):
    monkeypatch.setattr("bayesmort.results.actuarial.lives._CELLS_AT_ONCE", 10_000)
    tables = []
    for count in (1, 3):
        monkeypatch.setattr("bayesmort.support.threads.thread_count", lambda count=count: count)
        forecast = forecast_of(log_rates_of(data, 3000), data)
        tables.append([forecast.life_expectancy().to_frame(), forecast.observed_rates().to_frame()])
    assert all(one.equals(other) for one, other in zip(*tables, strict=True))
    last_year = forecast.life_expectancy(year=YEARS[-1]).draws
    xr.testing.assert_allclose(forecast.life_expectancy().draws[:, -1], last_year)


@pytest.mark.parametrize("draws", [1, 4, 3001])
def test_the_medians_are_those_of_the_floored_rates(data, draws):
    centre = log_rates_of(data, draws).centre
    centre[2, 1, ::2] = np.nan
    scatter = np.random.default_rng(1).normal(size=draws)
    floor = 0.01 * (data.deaths[2].sum() / data.exposure[2].sum()).item()
    expected = np.nan_to_num(np.exp(centre + scatter), nan=floor)
    np.testing.assert_allclose(positive_rates(centre, scatter, data).rates, expected)
    np.testing.assert_allclose(median_rates(centre, scatter, data), np.median(expected, axis=-1))
