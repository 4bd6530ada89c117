"""How often a forecast's intervals hold what was observed."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.forecasts.comparable import check_comparable
from bayesmort.results.quantity import sample_of

if TYPE_CHECKING:
    from bayesmort.results.forecasts.forecast import Forecast

LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_ROUNDING = 1e-9  # a bound is often a count over the exposure, as the observed rate is


def calibration(forecast: "Forecast", data: MortalityData) -> pd.DataFrame:
    """By level, the shares of the data's rates that lie in the forecast's kinds of interval."""
    check_comparable("Calibration", data, forecast.data, forecast.years)
    observed_rates = data.rates.reindex(year=forecast.years)
    is_observed = observed_rates.notnull().values
    values = observed_rates.values[is_observed]
    exposure = data.exposure.reindex(year=forecast.years).where(is_observed, 1)
    rates = sample_of(forecast.observed_rates(exposure))

    # Each kind of interval is a weighted mean of α-cuts.
    weights_by_column = {"coverage": rates.interval_weights}
    if rates.is_fuzzy:
        weights_by_column |= {"centres": {1.0: 1.0}, "support": {0.0: 1.0}}
    bounds = rates.quantiles_of_ends([*(1 - LEVELS) / 2, *(1 + LEVELS) / 2])
    table = pd.DataFrame({"cells": is_observed.sum()}, pd.Index(LEVELS, name="level"))
    for column, weights in weights_by_column.items():
        left, right = (
            np.sum([weight * bounds(alpha, side) for alpha, weight in weights.items()], axis=0)
            for side in (LEFT, RIGHT)
        )
        lower = left[: len(LEVELS), is_observed]
        upper = right[len(LEVELS) :, is_observed]
        is_inside = (lower <= values * (1 + _ROUNDING)) & (values <= upper * (1 + _ROUNDING))
        table[column] = is_inside.mean(axis=1)
    return table.assign(**rates.caveats)
