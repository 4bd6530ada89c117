"""Next year's best estimates by fitting the model again, as Richards, Currie and Ritchie do."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import with_next_period
from bayesmort.errors import ConvergenceWarning, ModelWarning
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.one_year.question import (
    Forecaster,
    Posed,
    Question,
    check_follows_forecast,
)
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.quantity import Quantity, sample_of

_FEWEST_TO_JUDGE = 20  # scenarios


class Refitted(NamedTuple):
    """The best estimates over (scenario, cell), and a warning if they cannot be trusted."""

    estimates: np.ndarray
    warning: str | None


def estimates_by_refits(
    posed: Posed,
    exposure: np.ndarray,
    scenarios: np.ndarray,
    contents: FitContents,
    rng: np.random.Generator,
) -> Refitted:
    """Fit the data and each scenario's deaths, with the settings of the fit's `contents`."""
    question, run_off = posed
    fit = question.fit
    settings = contents.provenance.settings
    estimates = []
    failure_count = 0
    for deaths in scenarios:
        seed = int(rng.integers(2**63))
        data = with_next_period(fit.data, deaths, exposure)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # they are counted
            warnings.simplefilter("ignore", ModelWarning)  # the fit itself has given them
            refit = fit.model.fit(data, **settings | {"seed": seed, "progress": False})
        failure_count += refit.warning is not None
        centres = question.answer(_from_next_year(question, refit, seed)).centres
        check_follows_forecast(centres.values, run_off.centres.values)
        if centres.shape[:-1] != run_off.centres.shape[:-1]:
            raise ValueError(
                "After a refit the function gives other cells than today. A refit has no "
                "improvement for next year, so select the later years."
            )
        estimates.append(centres.values.mean(axis=-1).ravel())
    doubts = _doubts_of_mean(np.array(estimates), run_off.centres.values)
    if doubts:
        warnings.warn(doubts[0], stacklevel=4)
    if contents.refit_warning:
        doubts.append(contents.refit_warning)
        warnings.warn(doubts[-1], ModelWarning, stacklevel=4)
    if failure_count:
        doubts.append(f"{failure_count:,} of the {len(scenarios):,} refits did not converge.")
        warnings.warn(doubts[-1], ConvergenceWarning, stacklevel=4)
    return Refitted(np.array(estimates), " ".join(doubts) or None)


def _doubts_of_mean(estimates: np.ndarray, run_off: np.ndarray) -> list[str]:
    """A warning if the scenarios' mean is far from today's, as an unsteady estimator can make it.

    Far is a quarter of their deviation, beyond four errors of simulation.
    """
    today = run_off.reshape(-1, run_off.shape[-1])
    spread = estimates.std(axis=0, ddof=1)
    error = np.sqrt(spread**2 / len(estimates) + today.var(axis=1) / today.shape[1])
    gap = np.abs(estimates.mean(axis=0) - today.mean(axis=1))
    if len(estimates) < _FEWEST_TO_JUDGE or not (gap > spread / 4 + 4 * error).any():
        return []
    return [
        "The refits' mean is far from today's, so this estimator moves with a further year "
        "whatever its deaths are. Its one-year view is not to be relied on."
    ]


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
