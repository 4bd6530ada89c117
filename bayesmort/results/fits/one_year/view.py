"""The one-year view as a quantity. `Fit.one_year_view` explains the arguments."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.one_year.question import Forecaster, posed
from bayesmort.results.fits.one_year.refits import estimates_by_refits
from bayesmort.results.fits.one_year.regression import estimates_by_regression
from bayesmort.results.fits.one_year.scenarios import scenario_deaths
from bayesmort.results.forecasts.cell_values import positive_in_cells
from bayesmort.results.forecasts.counting import default_exposure
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.quantity import FuzzySample, Quantity
from bayesmort.results.streams import stream
from bayesmort.support.arguments import check_choice, check_count, check_seed

SCENARIOS = {"regression": 20_000, "refit": 1000}  # by method, the default number


def one_year_view(
    fit: Forecaster,
    contents: FitContents,
    function: Callable[[Forecast], Quantity],
    *,
    scenarios: int | None,
    horizon: int | None,
    exposure: ArrayLike | None,
    method: str | None,
    seed: int | None,
    assumptions: Mapping[str, Any],
) -> FuzzySample:
    """The best estimate after each scenario. Both methods have the same scenarios for one seed."""
    method = _checked_method(method, contents)
    if method == "regression" and assumptions.get("jump_off", "fitted") != "fitted":
        raise ValueError(
            "A forecast from the observed rates would set out anew from next year's, which is no "
            "update by Bayes's rule. Use method='refit' for it."
        )
    count = SCENARIOS[method] if scenarios is None else scenarios
    check_count("scenarios", count, least=2)
    if horizon is not None:
        check_count("horizon", horizon)
    check_seed(seed)
    if not callable(function):
        raise TypeError(f"Give a function of a forecast, not a {type(function).__name__}.")
    person_years = _next_exposure(fit.data, exposure)

    rng = stream(seed, fit.data, "one-year view")
    today = posed(fit, function, horizon, assumptions, rng)
    question, run_off = today
    deaths = scenario_deaths(question, person_years, count, rng)
    warning = None
    if method == "regression":
        estimates = estimates_by_regression(question, person_years, deaths, rng)
    else:
        estimates, warning = estimates_by_refits(today, person_years, deaths, contents, rng)

    cells = run_off.centres.isel(draw=0, drop=True)
    by_cell = estimates.T.reshape(*cells.shape, count)
    (next_year,) = fit.data.periods.following(1)
    note = f"One-year view: each draw is the mean given one scenario of the deaths of {next_year}."
    return replace(
        run_off.without_spreads().with_notes(note).with_warning(warning),
        centres=xr.DataArray(by_cell, cells.coords, (*cells.dims, "draw")),
        name=f"next best estimate of {run_off.name}",
        branches=None,
    )


def _checked_method(method: str | None, fit: FitContents) -> str:
    if method is None:
        return "refit" if fit.has_known_parameters else "regression"
    check_choice("method", method, SCENARIOS)
    if method == "regression" and fit.has_known_parameters:
        raise ValueError(
            f"The paths of {fit.model_name} share their parameters, so a regression would miss how "
            "new deaths move those. Use method='refit', or a Bayesian model."
        )
    return method


def _next_exposure(data: MortalityData, given: ArrayLike | None) -> np.ndarray:
    """By age, the person-years in which next year's deaths are counted."""
    if not data.has_counts:
        raise DataError(
            f"{data.title} has rates alone. A one-year view needs deaths and exposures."
        )
    if data.periods.lengths[-1] < data.periods.step:
        raise DataError(
            f"The last period, {data.periods.labels[-1]}, is short, so no whole one can follow it."
        )
    next_year = data.periods.following(1)
    if given is None:
        return default_exposure(data, next_year)[:, 0]
    cells = data.exposure[:, -1:].assign_coords(year=next_year)
    return positive_in_cells("exposure", given, cells)[:, 0]
