"""One forecast from several fits."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from bayesmort.data.differences import difference
from bayesmort.data.mortality import MortalityData, without_cells
from bayesmort.errors import DataError
from bayesmort.results.fits.fit import Fit
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity.sample import Share, pooled
from bayesmort.results.streams import stream
from bayesmort.support.arguments import by_name, check_choice, check_seed

Weights: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame


def stack(
    fits: Mapping[str, Fit] | Iterable[Fit],
    horizon: int = 20,
    *,
    weights: Weights | None = None,
    seed: int | None = None,
    jump_off: str = "fitted",
) -> Forecast:
    """A forecast whose paths come from each fit in proportion to its weight.

    Parameters
    ----------
    fits : dict or list of Fit
        By name, or else under their models' names. They are of one population and end in the same
        year.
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
    Forecast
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
    _check_population({name: fit.data for name, fit in named.items()})
    if weights is None:
        from bayesmort.evaluation.comparison.compare import compare  # here, since it imports PyMC

        weights = compare(named)
    shares = _shares(weights, list(named))
    forecasts = {
        name: named[name].forecast(horizon, seed=seed, jump_off=jump_off) for name in shares.index
    }
    first = next(iter(forecasts.values()))
    rates, jump_off_rates = _pooled_rates(forecasts, shares, stream(seed, first.data, "stack"))
    negative_share = sum(
        share * forecasts[name].negative_share.values for name, share in shares.items()
    )
    listed_shares = ", ".join(f"{name} {share:.3f}" for name, share in shares.items())
    notes = [f"The weights are {listed_shares}."]
    for name, forecast in forecasts.items():
        notes += [f"{name}: {note}" for note in forecast.notes]
    noise_seed = setup_of(first).noise_seed
    setup = ForecastSetup("stack", noise_seed, tuple(notes), jump_off_rates=jump_off_rates)
    return Forecast(
        Quantity(rates), first.negative_share.copy(data=negative_share), first.data, setup
    )


def _pooled_rates(
    forecasts: dict[str, Forecast], shares: pd.Series, rng: np.random.Generator
) -> tuple[FuzzySample, FuzzySample]:
    """The pooled rates, and those from which their paths set out.

    There are as many draws as the largest forecast has, or fewer if any would be used twice.
    """
    samples = [sample_of(forecast.rates) for forecast in forecasts.values()]
    sizes = np.array([sample.centres.sizes["draw"] for sample in samples])
    total = int(min(sizes.max(), (sizes / shares).min()))
    edges = (np.r_[0, shares.cumsum()] * total).round().astype(int)
    counts = np.diff(edges)
    taken = [
        Share(sample, rng.permutation(size)[:count])
        for sample, size, count in zip(samples, sizes, counts, strict=True)
    ]
    # In blocks by model, the draws of two populations' stacks would move together.
    order = rng.permutation(counts.sum())
    warnings = [
        f"{name}: {forecast.warning}" for name, forecast in forecasts.items() if forecast.warning
    ]
    of_jump_off = [
        share._replace(sample=cast(FuzzySample, setup_of(forecast).jump_off_rates))
        for share, forecast in zip(taken, forecasts.values(), strict=True)
    ]
    return pooled(taken, order, " ".join(warnings) or None), pooled(of_jump_off, order, None)


def _model_name(fit: object) -> str:
    if not isinstance(fit, Fit):
        raise TypeError(f"stack takes fits, not a {type(fit).__name__}.")
    return fit.model.name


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
