"""A forecast from a model's log rates."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.rates import FLOOR, RateEnds, positive_rates
from bayesmort.results.forecasts.setup import ForecastSetup
from bayesmort.results.quantity import FuzzySample, Quantity, units
from bayesmort.results.quantity.grid import GridEnds
from bayesmort.support.caveats import warning_attrs


def forecast_from_log_rates(
    log_rates: FuzzyNumber,
    scatter: np.ndarray | float,
    years: np.ndarray,
    data: MortalityData,
    setup: ForecastSetup,
    warning: str | None,
) -> Forecast:
    """The rates exp(log_rates + scatter), at the data's ages and in these years."""
    positive = positive_rates(log_rates.centre, scatter, data)
    if positive.is_negative_path.any():
        note = (
            f"{positive.is_negative_path.mean():.2%} of the paths fall to zero or below. "
            f"There the rate is {FLOOR:.0%} of the age's average (in an open group, 100%)."
        )
        setup = replace(setup, notes=(*setup.notes, note))
    labels = {"age": data.ages, "year": years}
    negative_share = xr.DataArray(
        positive.negative_share, labels, name="negative_share", attrs=warning_attrs(warning)
    )
    centres = xr.DataArray(positive.rates, labels, ("age", "year", "draw"))
    spreads = (log_rates.left, log_rates.right)
    ends = None
    if any(map(np.any, spreads)):
        in_cells = RateEnds(positive.rates, data.ages, years, spreads, log_rates.reach)
        ends = GridEnds.about(centres, in_cells)
    rates = FuzzySample(centres, ends, "death rate", warning, log_rates.shape, units.DEATH_RATE)
    return Forecast(Quantity(rates), negative_share, data, setup)
