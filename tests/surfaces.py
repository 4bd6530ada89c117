"""Forecasts whose rates are given outright, for checks against closed forms."""

from functools import partial

import numpy as np
import xarray as xr

import bayesmort as bm
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import FuzzySample, sample_of
from bayesmort.results.quantity.units import DEATH_RATE


def _end(centre, spreads, alpha, side):
    return centre * np.exp((1 - alpha) * (-spreads[0], spreads[1])[side])


def forecast_of(rates, ages, horizon, *, step=1, spreads=None, warning=None):
    """`rates` broadcast to (age, year, draw). The first year is 2000."""
    ages, rates = list(ages), np.asarray(rates, float)
    rates = np.broadcast_to(rates, (len(ages), horizon, rates.shape[-1] if rates.ndim else 1))
    counts = np.full((len(ages), 2), 1e4)
    data = bm.MortalityData.from_arrays(counts / 100, counts, ages, [2000 - 2 * step, 2000 - step])
    coords = {"age": data.ages, "year": 2000 + step * np.arange(horizon)}
    centre = xr.DataArray(rates.copy(), coords, ("age", "year", "draw"))
    ends = spreads and partial(_end, centre, spreads)
    quantity = bm.Quantity(FuzzySample(centre, ends, "death rate", warning, scale=DEATH_RATE))
    return bm.Forecast(quantity, xr.zeros_like(centre[..., 0]), data, ForecastSetup("given", 0))


def cut(quantity, alpha=0.0):
    """Both ends of each draw's α-cut."""
    return np.array([sample_of(quantity).end(alpha, side).values for side in (0, 1)])
