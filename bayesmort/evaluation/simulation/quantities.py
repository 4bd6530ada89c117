"""The quantities that are ranked, at the truth and at some of the posterior's draws.

The truth is made the first draw of a small fit, so that one calculation serves for all.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import kl_div

from bayesmort.data.mortality import MortalityData
from bayesmort.evaluation.simulation.truths import Truth
from bayesmort.results.fits.contents.hybrid import HybridPosterior
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.contents.posterior import Posterior
from bayesmort.results.forecasts.rates import positive_rates
from bayesmort.results.lifetable.schedule import RADIX, Schedule
from bayesmort.sampling.mixing_table import labelled_places

DRAWS = 99  # so a truth has one of 100 ranks
_LOWEST_LOG_RATE = -30.0  # it stands for a rate at or below zero
_DECIMALS = 12  # so that a value which a constraint fixes has no rounding error to rank


class _Rates(NamedTuple):
    """The fitted log rates over (age, year, draw), and the last forecast rates over (age, draw).

    In a joint fit both have a first axis of populations.
    """

    fitted_logs: np.ndarray
    future: np.ndarray


def quantities(
    posterior: Posterior, truth: Truth, horizon: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """By its label, each one's true value, followed by its values in so many DRAWS."""
    beside_truth = _with_truth_first(posterior, truth.parameters)
    fitted_logs, future = _rates(beside_truth, horizon, rng)
    if truth.log_rates is not None:
        fitted_logs[..., 0] = truth.log_rates
    if truth.future_rates is not None:
        future[..., 0] = truth.future_rates
    fitted_logs = np.fmax(fitted_logs, _LOWEST_LOG_RATE)

    values: dict[str, np.ndarray] = {}
    for name, parameter in beside_truth.by_chain.isel(chain=0).items():
        values |= _at_three_places(str(name), parameter)
    if isinstance(beside_truth, HybridPosterior):
        values |= _of_regimes(beside_truth, truth.switching_years)
    values |= _of_fitted_rates(truth.data.deaths, truth.data.exposure, fitted_logs)
    last_year = posterior.data.periods.following(horizon)[-1]
    if isinstance(posterior, JointContents):
        for position, label in enumerate(posterior.given_data.labels):
            data, rows = posterior.subject(position)
            values |= _of_forecast(data, future[position, rows], f"{label}, ", last_year)
        return values
    return values | _of_forecast(posterior.data, future, "", last_year)


def _with_truth_first(posterior: Posterior, parameters: xr.Dataset) -> Posterior:
    """The other draws are evenly spread over the chains, and so are all but independent."""
    names = list(posterior.by_chain)
    draws = posterior.draws[names]
    if draws.sizes["draw"] < DRAWS:
        raise ValueError(f"The check needs at least {DRAWS} draws in all the chains together.")
    kept = np.linspace(0, draws.sizes["draw"] - 1, DRAWS).round().astype(int)
    parts = [parameters[names].expand_dims("draw"), draws.isel(draw=kept)]
    joined = xr.concat(parts, "draw", coords="minimal", compat="override", join="exact")
    one_chain = joined.assign_coords(draw=np.arange(DRAWS + 1)).expand_dims(chain=[0])
    groups = {"posterior": one_chain.transpose("chain", "draw", ...)}
    return type(posterior)(posterior.bound, groups, posterior.notes, posterior.provenance)


def _rates(posterior: Posterior, horizon: int, rng: np.random.Generator) -> _Rates:
    draws = posterior.draws

    def with_scatter(log_rates: np.ndarray) -> np.ndarray:
        last = log_rates[:, -1:]
        scatter = posterior.bound.scatter(draws, last.shape, rng)
        return positive_rates(last, scatter, posterior.data).rates[:, 0]

    if not isinstance(posterior, JointContents):
        fitted = posterior.bound.fitted(draws, rng).centre
        return _Rates(fitted, with_scatter(posterior.bound.projected(draws, horizon, rng).centre))
    members = range(len(posterior.given_data))
    of_past = posterior.bound.fitted_members(draws, rng)
    of_future = posterior.bound.projected_members(draws, horizon, rng)
    return _Rates(
        np.array([of_past.of(position).centre for position in members]),
        np.array([with_scatter(of_future.of(position).centre) for position in members]),
    )


def _at_three_places(name: str, variable: xr.DataArray) -> dict[str, np.ndarray]:
    """Its draws at the first, the middle and the last label of all its other dimensions."""
    variable = variable.transpose(..., "draw")
    labels = dict(labelled_places(name, variable, variable.dims[:-1]))
    lengths = variable.shape[:-1]
    if not labels:
        return {}
    places = [tuple(int(share * (length - 1)) for length in lengths) for share in (0, 0.5, 1)]
    return {labels[place]: variable.values[place].round(_DECIMALS) for place in places}


def _of_regimes(posterior: HybridPosterior, true_years: np.ndarray | None) -> dict[str, np.ndarray]:
    """The number of switches, and the first regime's last year."""
    last_years = posterior.regime_draws["last_year"]
    counts = last_years.notnull().sum("regime").values - 1
    first_ends = last_years.isel(regime=0).values.copy()
    if true_years is not None:
        counts[0] = len(true_years)
        first_ends[0] = true_years.min(initial=posterior.data.years[-1])
    return {"switches": counts, "last_year[1]": first_ends}


def _of_fitted_rates(
    deaths: xr.DataArray, exposure: xr.DataArray, log_rates: np.ndarray
) -> dict[str, np.ndarray]:
    """Three cells, the mean, which shows a small bias of them all, and the Poisson deviance.

    The deviance depends on the data too. Without such a quantity, a posterior that ignored the data
    would pass (Modrák and others, 2025).
    """
    by_cell = xr.DataArray(log_rates, deaths.coords, (*deaths.dims, "draw"))
    is_observed = (deaths.notnull() & (exposure > 0)).values
    observed_logs = log_rates[is_observed]
    expected = exposure.values[is_observed, None] * np.exp(observed_logs)
    return {
        **_at_three_places("log_rate", by_cell),
        "mean_log_rate": observed_logs.mean(axis=0),
        "deviance": 2 * kl_div(deaths.values[is_observed, None], expected).sum(axis=0),
    }


def _of_forecast(
    data: MortalityData, rates: np.ndarray, whose: str, year: int
) -> dict[str, np.ndarray]:
    """The years lived within the data's ages, and the rate at the middle one."""
    middle = (len(data.ages) - 1) // 2
    years_lived = Schedule(rates, data.age_groups, data.sex).L.sum(axis=0) / RADIX
    return {
        f"rate[{whose}{data.ages[middle]}, {year}]": rates[middle],
        f"life_expectancy[{whose}{data.ages[0]}, {year}]": years_lived,
    }
