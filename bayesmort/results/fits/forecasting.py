"""From a fit's draws to the rates of its own years, and of future ones."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.shared_past import Branch
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.forecasts.branches import KeptBranches
from bayesmort.results.forecasts.building import forecast_from_log_rates
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.rates import positive_rates
from bayesmort.results.forecasts.setup import Call, ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.streams import stream
from bayesmort.support.arguments import check_choice, check_count, check_seed

JUMP_OFFS = ("fitted", "observed")


class Assumptions(NamedTuple):
    """The keywords that one kind of fit's `forecast` was given, and any notes on them."""

    keywords: Mapping[str, Any]
    notes: tuple[str, ...] = ()


_NO_ASSUMPTIONS = Assumptions({})


class _Shifted(NamedTuple):
    log_rates: FuzzyNumber
    notes: tuple[str, ...]


def fitted_years(fit: FitContents) -> Forecast:
    """The model's rates in the data's own years."""
    rng = fit.fitted_rng()
    return _with_scatter(fit, fit.bound.fitted(fit.draws, rng), fit.data.years, rng)


def future_years(
    fit: FitContents,
    horizon: int,
    seed: int | None,
    jump_off: str,
    assumptions: Assumptions = _NO_ASSUMPTIONS,
) -> Forecast:
    """The model's rates in the next `horizon` periods. `Fit.forecast` explains the arguments.

    The fit's bound model has already taken up any `assumptions`, which are only recorded here.
    """
    check_count("horizon", horizon)
    check_seed(seed)
    check_choice("jump_off", jump_off, JUMP_OFFS)
    forecast = _simulate(fit, horizon, jump_off, stream(seed, fit.data, "forecast"))
    setup = setup_of(forecast)
    rates = replace(
        sample_of(forecast.rates),
        branches=KeptBranches(partial(_branch, fit, horizon, jump_off, setup.noise_seed)),
        has_known_parameters=fit.has_known_parameters,
        notes=assumptions.notes,
    )
    keywords = {"seed": None if seed is None else int(seed), "jump_off": jump_off}
    call = Call("forecast", keywords | dict(assumptions.keywords))
    setup = replace(setup, fit_digest=fit.digest, calls=(call,))
    return Forecast(Quantity(rates), forecast.negative_share, fit.data, setup)


def _simulate(
    fit: FitContents,
    horizon: int,
    jump_off: str,
    rng: np.random.Generator,
    *,
    with_spreads: bool = True,
) -> Forecast:
    log_rates = fit.bound.projected(fit.draws, horizon, rng)
    if not with_spreads:
        log_rates = log_rates.without_spreads()
    notes: tuple[str, ...] = ()
    if jump_off == "observed":
        log_rates, notes = _from_observed(log_rates, fit.data, fit.bound.has_noise_in_logs)
    future_log_rates = log_rates[:, 1:]  # the first is the data's last year
    jump_off_rates = _crisp_rates(log_rates.centre[:, :1], fit.data)
    years = fit.data.periods.following(horizon)
    return _with_scatter(fit, future_log_rates, years, rng, notes, jump_off_rates)


def _crisp_rates(log_rates: np.ndarray, data: MortalityData) -> FuzzySample:
    """Over (age, draw), from the log rates of one year over (age, year, draw)."""
    rates = positive_rates(log_rates, 0.0, data).rates[:, 0]
    return FuzzySample(xr.DataArray(rates, {"age": data.ages}, ("age", "draw")), None, "death rate")


def _branch(fit: FitContents, horizon: int, jump_off: str, seed: int, number: int) -> xr.DataArray:
    """The centres of another future. All branches of one seed have the same past."""
    return _simulate(fit, horizon, jump_off, Branch(seed, number), with_spreads=False).rates.draws


def _with_scatter(
    fit: FitContents,
    log_rates: FuzzyNumber,
    years: np.ndarray,
    rng: np.random.Generator,
    notes: tuple[str, ...] = (),
    jump_off_rates: FuzzySample | None = None,
) -> Forecast:
    """The forecast of these log rates, with each cell's own departure from them."""
    scatter = fit.bound.scatter(fit.draws, log_rates.centre.shape, rng)
    noise_seed = int(rng.integers(2**63))
    setup = ForecastSetup(fit.model_name, noise_seed, notes, jump_off_rates=jump_off_rates)
    return forecast_from_log_rates(log_rates, scatter, years, fit.data, setup, fit.caveat)


def _from_observed(log_rates: FuzzyNumber, data: MortalityData, in_logs: bool) -> _Shifted:
    """Shift each path, on the model's own scale, to pass through the last observed rate."""
    last_observed = data.rates.values[:, -1, None, None]
    has_deaths = last_observed > 0
    centre = log_rates.centre
    with np.errstate(divide="ignore", invalid="ignore"):
        if in_logs:
            shifted = centre + np.log(last_observed) - centre[:, :1]
        else:
            last_fitted = np.nan_to_num(np.exp(centre[:, :1]))
            shifted = np.log(np.exp(centre) + last_observed - last_fitted)
    log_rates = replace(log_rates, centre=np.where(has_deaths, shifted, centre))
    if has_deaths.all():
        return _Shifted(log_rates, ())
    ages = listing(np.array(data.age_groups.labels)[~has_deaths.ravel()])
    note = f"Ages without known deaths in {data.periods.labels[-1]}, which are not shifted: {ages}."
    return _Shifted(log_rates, (note,))
