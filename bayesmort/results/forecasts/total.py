"""The forecast of several populations together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayesmort.data.summaries import by_member
from bayesmort.data.sums import in_shared_cells, summed
from bayesmort.maths.fuzzy.number import LEFT
from bayesmort.results.forecasts.counting import default_exposure
from bayesmort.results.forecasts.forecast import Forecast, setup_of
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, sample_of
from bayesmort.results.quantity.sample import Branches


def total_of(forecasts: Mapping[str, Forecast], name: str) -> Forecast:
    """The members' rates, weighted by their exposures, in the cells that they all have."""
    members = list(forecasts.values())
    shared = in_shared_cells([forecast.data for forecast in members], "A total")
    filled_exposures = [default_exposure(forecast.data, shared[0].years) for forecast in members]
    rows = [np.isin(forecast.data.ages, shared[0].ages) for forecast in members]
    data = summed(shared, name, [e[kept] for e, kept in zip(filled_exposures, rows, strict=True)])

    years = min((forecast.years for forecast in members), key=len)  # they all end together
    cells = {"age": data.ages, "year": years}
    exposures = np.array(
        [
            default_exposure(forecast.data, years)[kept]
            for forecast, kept in zip(members, rows, strict=True)
        ]
    )
    shares = [xr.DataArray(share, cells) for share in exposures / exposures.sum(axis=0)]
    samples = [sample_of(forecast.rates) for forecast in members]
    rates = _weighted_sum([sample.sel(**cells) for sample in samples], shares)
    rate_notes = {label: forecast.rates.notes for label, forecast in forecasts.items()}
    rates = replace(rates, notes=tuple(by_member(rate_notes)))
    if any(forecast.rates.draws.shape != rates.centres.shape for forecast in members):
        ages = data.age_groups.labels
        rates = rates.with_notes(
            f"The total has only what all its members have: the ages {ages[0]} to {ages[-1]}, "
            f"from {years[0]}."
        )

    setups = {label: setup_of(forecast) for label, forecast in forecasts.items()}
    first = setup_of(members[0])
    noise_seeds = [setup.noise_seed for setup in setups.values()]
    setup = ForecastSetup(
        first.model_name,
        noise_seed=int(np.random.default_rng(noise_seeds).integers(2**63)),
        notes=tuple(by_member({label: setup.notes for label, setup in setups.items()})),
        rules=first.rules,
        jump_off_rates=_jump_off_rates(list(setups.values()), shares),
    )
    negative_shares = [forecast.negative_share.sel(cells) for forecast in members]
    negative_share = negative_shares[0].copy(data=np.max(negative_shares, axis=0))
    return Forecast(Quantity(rates), negative_share, data, setup)


def _jump_off_rates(
    setups: Sequence[ForecastSetup], shares: Sequence[xr.DataArray]
) -> FuzzySample | None:
    """With the first year's weights. Fitted years have none."""
    samples = [setup.jump_off_rates for setup in setups if setup.jump_off_rates is not None]
    if not samples:
        return None
    first_shares = [share.isel(year=0, drop=True) for share in shares]
    ages = shares[0]["age"].values
    return _weighted_sum([sample.sel(age=ages) for sample in samples], first_shares)


def _weighted_sum(samples: Sequence[FuzzySample], shares: Sequence[xr.DataArray]) -> FuzzySample:
    """It rises in every rate, so the ends of its α-cuts are the weighted sums of the members'."""
    ends = partial(_end, samples, shares)
    fuzzy = [sample for sample in samples if sample.is_fuzzy]
    branches = [sample.branches for sample in samples if sample.branches is not None]
    return replace(
        (fuzzy or samples)[0],
        centres=ends(1, LEFT),
        ends=ends if fuzzy else None,
        branches=partial(_branch, branches, shares) if branches else None,
    )


def _end(
    samples: Sequence[FuzzySample], shares: Sequence[xr.DataArray], alpha: float, side: int
) -> xr.DataArray:
    terms = (sample.end(alpha, side) * share for sample, share in zip(samples, shares, strict=True))
    return sum(terms, start=next(terms))


def _branch(
    branches: Sequence[Branches], shares: Sequence[xr.DataArray], number: int
) -> xr.DataArray:
    terms = (branch(number) * share for branch, share in zip(branches, shares, strict=True))
    return sum(terms, start=next(terms))
