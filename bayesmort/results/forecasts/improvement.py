"""How fast a forecast's rates fall."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.results.quantity import FuzzySample, units


def improvement(rates: FuzzySample, jump_off_rates: FuzzySample | None, step: int) -> FuzzySample:
    """The yearly fall of each path's centres.

    A cell's spreads are a doubt about its level. Taken with those of the year before, as if the
    two were unrelated, they would swamp a change of a percent or two. So the result is crisp.
    """
    falls = _yearly_falls(rates.centres, _centres_of(jump_off_rates), step)
    crisp = rates.without_spreads()
    return replace(crisp, centres=falls, name="improvement", scale=units.PER_YEAR, branches=None)


def improvement_scale(
    rates: FuzzySample, jump_off_rates: FuzzySample | None, step: int
) -> pd.DataFrame:
    """The yearly fall of the paths' geometric mean, with ages down the rows and years across.

    That mean is close to the median, whose Monte Carlo error would make a far rougher scale.
    """
    first_rates = _centres_of(jump_off_rates)
    first_means = None if first_rates is None else _geometric_mean(first_rates)
    scale = _yearly_falls(_geometric_mean(rates.centres), first_means, step).to_pandas()
    assert isinstance(scale, pd.DataFrame)
    scale.attrs = dict(rates.caveats)
    return scale


def _geometric_mean(rates: xr.DataArray) -> xr.DataArray:
    return rates.reduce(lambda values, axis: np.exp(np.log(values).mean(axis)), "draw")


def _centres_of(sample: FuzzySample | None) -> xr.DataArray | None:
    return None if sample is None else sample.centres


def _yearly_falls(
    rates: xr.DataArray, jump_off_rates: xr.DataArray | None, step: int
) -> xr.DataArray:
    """1 - m[t] / m[t-1], as a yearly rate. Without `jump_off_rates` the first year has none."""
    earlier_rates = rates.shift(year=1)
    if jump_off_rates is None:
        rates = rates.isel(year=slice(1, None))
    else:
        earlier_rates[{"year": 0}] = jump_off_rates
    return 1 - (rates / earlier_rates) ** (1 / step)
