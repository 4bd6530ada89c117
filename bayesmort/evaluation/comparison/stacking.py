"""One forecast from several fits."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd

from bayesmort.data.differences import difference, difference_in_names
from bayesmort.data.mortality import MortalityData, without_cells
from bayesmort.data.populations import Populations
from bayesmort.errors import DataError
from bayesmort.evaluation.comparison.pooling import Choice, pooled_forecast
from bayesmort.evaluation.comparison.separate import data_of, name_of_separate
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.joint import JointFit
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast, JointSetup
from bayesmort.results.streams import stream
from bayesmort.support.arguments import by_name, check_choice, check_seed

Weights: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame
OfSeveral: TypeAlias = JointFit | Mapping[Any, Fit]
_ALONE = ""  # the label of the one population of an ordinary fit


@overload
def stack(  # type: ignore[overload-overlap]  # a JointFit is a Fit, but has another forecast
    fits: Mapping[str, OfSeveral] | Iterable[JointFit],
    horizon: int = ...,
    *,
    weights: Weights | None = ...,
    seed: int | None = ...,
    jump_off: str = ...,
) -> JointForecast: ...
@overload
def stack(
    fits: Mapping[str, Fit] | Iterable[Fit],
    horizon: int = ...,
    *,
    weights: Weights | None = ...,
    seed: int | None = ...,
    jump_off: str = ...,
) -> Forecast: ...


def stack(
    fits: Mapping[str, Fit | OfSeveral] | Iterable[Fit],
    horizon: int = 20,
    *,
    weights: Weights | None = None,
    seed: int | None = None,
    jump_off: str = "fitted",
) -> Forecast | JointForecast:
    """A forecast whose paths come from each fit in proportion to its weight.

    Parameters
    ----------
    fits : dict or list of Fit
        By name, or else under their models' names. They are of one population and end in the same
        year. Or they are joint fits of the same populations, and dicts of those populations'
        separate fits, as in `compare`.
    horizon : int, default 20
        The number of steps ahead.
    weights : dict, pandas.Series or pandas.DataFrame, optional
        A table from `compare` or `backtest`, or numbers by name, which are scaled to a sum of 1.
        By default they are from LOO, which needs Bayesian fits.
    seed : int, optional
        Makes the forecast repeatable.
    jump_off : {"fitted", "observed"}, default "fitted"
        As in `Fit.forecast`.

    Returns
    -------
    Forecast or JointForecast
        Its notes give the weights, and it has the warnings of all its fits.

    Raises
    ------
    DataError
        If the fits are of different data in the years that they share.

    References
    ----------
    Yao and others (2018), for the weights from LOO.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fits = [bm.model(name).fit(data) for name in ("classical-lc", "classical-dynamic-lc")]
    >>> bm.stack(fits, 10, weights={"classical-lc": 3, "classical-dynamic-lc": 1}, seed=1)
    Forecast: stack on Denmark, male
      years 2013 to 2022, 4,000 draws
      The weights are classical-lc 0.750, classical-dynamic-lc 0.250.
    """
    check_seed(seed)
    named = by_name("fits", fits, _model_name)
    data_by_name = {name: data_of(fit) for name, fit in named.items()}
    _check_data(data_by_name)
    if weights is None:
        from bayesmort.evaluation.comparison.compare import compare  # here, since it imports PyMC

        weights = compare(named)
    shares = _shares(weights, list(named))
    data = data_by_name[shares.index[0]]
    by_model = {
        name: _forecasts(named[name], horizon, seed=seed, jump_off=jump_off)
        for name in shares.index
    }
    # All the members take the same paths of each model, and so stay aligned.
    sizes = [min(map(_draw_count, forecasts.values())) for forecasts in by_model.values()]
    choice = Choice.of(shares, np.array(sizes), stream(seed, data, "stack"))
    members = [
        pooled_forecast(_of_member(label, by_model), choice)
        for label in (data.labels if isinstance(data, Populations) else [_ALONE])
    ]
    if not isinstance(data, Populations):
        return members[0]
    return JointForecast(data, JointSetup("stack", members.__getitem__))


def _forecasts(fits: Fit | Mapping[Any, Fit], horizon: int, **options: Any) -> dict[str, Forecast]:
    """By the label of each population."""
    if isinstance(fits, JointFit):
        forecasts = list(fits.forecast(horizon, **options).values())
    elif isinstance(fits, Fit):
        return {_ALONE: fits.forecast(horizon, **options)}
    else:
        forecasts = [fit.forecast(horizon, **options) for fit in fits.values()]
    return dict(zip(data_of(fits).labels, forecasts, strict=True))


def _of_member(label: str, by_model: dict[str, dict[str, Forecast]]) -> dict[str, Forecast]:
    """Each model's forecast of one population."""
    forecasts = {name: by_label[label] for name, by_label in by_model.items()}
    latest = max(each.years[0] for by_label in by_model.values() for each in by_label.values())
    for name, forecast in forecasts.items():
        if forecast.years[0] != latest:
            raise DataError(
                f"{name} forecasts {label} from {forecast.years[0]}, and the other forecasts begin "
                f"in {latest}. Separate fits must all end in one year to be stacked."
            )
    return forecasts


def _draw_count(forecast: Forecast) -> int:
    return forecast.rates.draws.sizes["draw"]


def _model_name(fit: object) -> str:
    if isinstance(fit, Mapping):
        return name_of_separate(fit)
    if not isinstance(fit, Fit):
        raise TypeError(f"stack takes fits, not a {type(fit).__name__}.")
    return fit.model.name


def _check_data(data_by_name: dict[str, Any]) -> None:
    """Refuse fits of different populations."""
    if not any(isinstance(data, Populations) for data in data_by_name.values()):
        _check_population(data_by_name)
        return
    (first_name, first), *others = data_by_name.items()
    for name, other in others:
        how_they_differ = difference_in_names(first, other)
        if how_they_differ:
            raise DataError(
                f"{first_name} and {name} are fits of different data: {how_they_differ}."
            )
    for label in first.labels:
        _check_population({f"{name} ({label})": data[label] for name, data in data_by_name.items()})


def _check_population(data_by_name: dict[str, MortalityData]) -> None:
    """Refuse data that differ, though they may begin in different years and exclude others."""
    latest_start = max(data.years[0] for data in data_by_name.values())
    shared_years = {
        name: data.select(years=(min(latest_start, data.years[-1]), data.years[-1]))
        for name, data in data_by_name.items()
    }
    (first_name, first), *others = shared_years.items()
    for name, other in others:
        is_unknown = np.array(False)
        if first.deaths.shape == other.deaths.shape:
            is_unknown = np.isnan(first.deaths.values + other.deaths.values)
        how_they_differ = difference(
            without_cells(first, is_unknown), without_cells(other, is_unknown)
        )
        if how_they_differ:
            raise DataError(
                f"{first_name} and {name} are fits of different data: {how_they_differ}."
            )


def _shares(weights: Weights, names: list[str]) -> pd.Series:
    """The positive weights, with a sum of 1."""
    if isinstance(weights, pd.DataFrame):
        weights = weights.get("weight", weights.attrs.get("weights"))
        if weights is None:
            raise ValueError(
                "This table has no weights. Give one as compare or backtest returned it, in which "
                "all the models were scored on some cells."
            )
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError(f"weights must be a table, or numbers by name, not {weights!r}.")
    shares = pd.Series(weights, dtype=float)
    if not (np.isfinite(shares) & (shares >= 0)).all() or not shares.sum() > 0:
        raise ValueError(f"Weights must be at least 0, and not all 0: {shares.to_dict()}.")
    for name in names:
        if name not in shares.index:
            raise ValueError(f"There is no weight for {name}, only for {', '.join(shares.index)}.")
    shares = shares[shares > 0]
    for name in shares.index:
        check_choice("fit with a weight,", name, names)
    return shares / shares.sum()
