"""One forecast against what was then observed."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.evaluation.comparison.weights import mean_gap
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.results.lifetable.period import life_table
from bayesmort.results.quantity import Quantity, sample_of
from bayesmort.results.quantity.membership import crisp_draws

SCORES = ("rmse", "nmse", "mae", "coverage", "width", "interval_score", "crps", "membership")
QUANTITIES = ("rates", "life_expectancy")
_KEPT_QUANTILES = (np.arange(40) + 0.5) / 40  # from which stacking weights are found


class Scored(NamedTuple):
    """A forecast's scores in each cell, and what its stacking weight is found from."""

    rows: pd.DataFrame  # by quantity, year and age, for `summarised`
    log_rates: np.ndarray  # over (cell, value): the observed one, and then the forecast's quantiles


class _ScoredQuantity(NamedTuple):
    rows: pd.DataFrame  # by year and age
    values: np.ndarray  # over (age, year, value): the observed one, and then the quantiles


def score(forecast: Forecast, future: MortalityData, level: float, age: int | str | None) -> Scored:
    """Score the log rates and the life expectancy, in those of the years that `future` holds.

    `age` is that of the life expectancy: None for the youngest, or `all`.
    """
    years = future.years
    rng = np.random.default_rng(0)
    # A model of rates alone has their noise in its own scatter.
    rates = (forecast.observed_rates() if future.has_counts else forecast.rates).sel(year=years)
    observed_rates = future.rates.where(future.observed)
    half_a_death = 0.5 / future.exposure
    of_rates = _score_quantity(rates, observed_rates, level, rng, floor=half_a_death)

    ages = future.ages if age == "all" else [future.ages[0] if age is None else age]
    expectancy = forecast.life_expectancy().sel(age=ages, year=years)
    observed_expectancy = life_table(future)["e"].sel(age=ages)
    of_expectancy = _score_quantity(expectancy, observed_expectancy, level, rng)

    tables = [of_rates.rows, of_expectancy.rows]
    rows = pd.concat(tables, keys=QUANTITIES, names=["quantity"]).reset_index()
    rows.insert(1, "horizon", pd.Index(forecast.years).get_indexer(rows["year"]) + 1)
    return Scored(rows, of_rates.values[future.observed.values])


def score_members(
    forecast: JointForecast, data: Populations, level: float, age: int | str | None
) -> Scored:
    """`score` for each member that has any of the forecast's years, with a column `member`."""
    first, last = forecast.years[[0, -1]]
    by_member = {
        position: score(forecast[name], member.select(years=(first, last)), level, age)
        for position, (name, member) in enumerate(data.items())
        if member.years[-1] >= first
    }
    rows = [scored.rows.assign(member=position) for position, scored in by_member.items()]
    log_rates = [scored.log_rates for scored in by_member.values()]
    return Scored(pd.concat(rows, ignore_index=True), np.concatenate(log_rates))


def of_member(scored: Scored, position: int) -> Scored:
    """One member's part of what `score_members` gave."""
    rows = scored.rows
    scored_cells = rows[(rows["quantity"] == "rates") & rows["mae"].notna()]
    log_rates = scored.log_rates[scored_cells["member"].to_numpy() == position]
    return Scored(rows[rows["member"] == position].drop(columns="member"), log_rates)


def summarised(rows: pd.DataFrame, by_age: bool) -> pd.DataFrame:
    """The SCORES and the count of `cells`, as means over the ages unless they are `by_age`."""
    labels = ["quantity", "horizon", "year"]
    if by_age:
        labels.append("age")
    groups = rows.groupby(labels, sort=False)
    means = groups[[*SCORES, "square"]].mean()
    mean_square = means.pop("square")
    means["nmse"] /= mean_square.where(mean_square > 0)
    return means.assign(rmse=np.sqrt(means["rmse"]), cells=groups["mae"].count()).reset_index()


def _score_quantity(
    quantity: Quantity,
    observed: xr.DataArray,
    level: float,
    rng: np.random.Generator,
    floor: xr.DataArray | None = None,
) -> _ScoredQuantity:
    """Each cell's term of each score. With a `floor`, values are raised to it and taken in logs.

    The terms of `rmse` and `nmse` are squared errors. `summarised` takes the root of the first's
    mean, and divides the second's by that of the observed `square`.
    """

    def scaled(values: xr.DataArray) -> Any:
        return values if floor is None else np.log(np.maximum(values, floor))

    observed = observed.where(np.isfinite(observed))
    is_known = observed.notnull()
    bounds = quantity.interval(level)
    truth = scaled(observed)
    estimate = scaled(bounds["estimate"])
    lower, upper = scaled(bounds["lower"]), scaled(bounds["upper"])
    miss = (lower - truth).clip(min=0) + (truth - upper).clip(min=0)
    draws = np.sort(scaled(crisp_draws(sample_of(quantity), rng)).values)
    crps = np.abs(draws - truth.values[..., None]).mean(axis=-1) - mean_gap(draws) / 2
    terms = {
        "rmse": (estimate - truth) ** 2,
        "nmse": (bounds["estimate"] - observed) ** 2,
        "mae": abs(estimate - truth),
        "coverage": miss == 0,
        "width": upper - lower,
        "interval_score": upper - lower + 2 / (1 - level) * miss,
        "crps": truth.copy(data=crps),
        "membership": quantity.membership(observed, level) if is_known.any() else observed,
        "square": observed**2,
    }
    rows = xr.Dataset(terms).where(is_known).to_dataframe(["year", "age"])
    kept_quantiles = draws[..., (_KEPT_QUANTILES * draws.shape[-1]).astype(int)]
    return _ScoredQuantity(rows, np.dstack([truth.values, kept_quantiles]))
