"""Next year's best estimates by fitting the model again, as Richards, Currie and Ritchie do."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import with_next_period
from bayesmort.errors import ConvergenceWarning
from bayesmort.results.fits.one_year.question import Forecaster, Question
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.quantity import Quantity, sample_of


class Refitted(NamedTuple):
    """The best estimates over (scenario, cell), and a warning if any refit did not converge."""

    estimates: np.ndarray
    warning: str | None


def estimates_by_refits(
    question: Question,
    exposure: np.ndarray,
    scenarios: np.ndarray,
    settings: dict[str, Any],
    rng: np.random.Generator,
) -> Refitted:
    """Fit the data and each scenario's deaths, with these `settings` of the sampler."""
    fit = question.fit
    estimates = []
    failure_count = 0
    for deaths in scenarios:
        seed = int(rng.integers(2**63))
        data = with_next_period(fit.data, deaths, exposure)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # they are counted
            refit = fit.model.fit(data, **settings | {"seed": seed, "progress": False})
        failure_count += refit.warning is not None
        centres = question.answer(_from_next_year(question, refit, seed)).centres
        estimates.append(centres.values.mean(axis=-1).ravel())
    warning = None
    if failure_count:
        warning = f"{failure_count:,} of the {len(scenarios):,} refits did not converge."
        warnings.warn(warning, ConvergenceWarning, stacklevel=4)
    return Refitted(np.array(estimates), warning)


def _from_next_year(question: Question, refit: Forecaster, seed: int) -> Forecast:
    """The refit's centres in the years of today's forecast: its last fitted year, and the rest.

    So the function values the same people in the same years as it does today.
    """
    later = refit.forecast(question.horizon, seed=seed, **question.assumptions)
    setup = setup_of(later)
    assert setup.jump_off_rates is not None
    next_year = setup.jump_off_rates.centres.expand_dims(year=refit.data.years[-1:], axis=1)
    centres = xr.concat([next_year, later.rates.draws[:, :-1]], "year")
    rates = replace(sample_of(later.rates), centres=centres, ends=None, branches=None)
    return Forecast(
        Quantity(rates),
        later.negative_share.assign_coords(year=centres["year"]).shift(year=1, fill_value=0),
        question.fit.data,
        replace(setup, jump_off_rates=None),
    )
