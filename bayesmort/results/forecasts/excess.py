"""Excess deaths: those observed, less those that a forecast would have had counted."""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError, DataWarning
from bayesmort.results.forecasts import counting
from bayesmort.results.forecasts.comparable import check_comparable
from bayesmort.results.quantity import FuzzySample, units
from bayesmort.results.quantity.intervals import interval, tidy


@dataclass(frozen=True, eq=False)
class Excess:
    """A forecast's rates beside the deaths of the same cells.

    Attributes
    ----------
    rates
        In the years that the data hold.
    deaths, exposure
        Over (age, year). Both are NaN where either is unknown.
    seed
        Of the noise of counting deaths.
    """

    rates: FuzzySample
    deaths: xr.DataArray
    exposure: xr.DataArray
    seed: int

    @classmethod
    def of(
        cls, rates: FuzzySample, data: MortalityData, fitted_data: MortalityData, seed: int
    ) -> Self:
        """Match the data with the rates. A warning and a note tell of any cell that is unknown."""
        forecast_years = rates.centres["year"].values
        check_comparable("Excess deaths", data, fitted_data, forecast_years)
        check_countable(data, fitted_data)
        has_deaths = data.observed.any("age").values
        is_forecast = np.isin(data.years, forecast_years)
        is_counted = is_forecast & has_deaths
        _check_whole_periods(data, is_counted)
        years = data.years[is_counted]
        is_empty = (data.exposure == 0) & (data.deaths == 0)
        is_known = (data.observed | is_empty).sel(year=years)

        rows, columns = np.nonzero(~is_known.values)
        unknown = [f"all of {year}" for year in data.years[is_forecast & ~has_deaths]]
        unknown += map("age {} in {}".format, data.ages[rows], years[columns])
        rates = rates.sel(year=years)
        if unknown:
            note = f"The totals leave out unknown deaths or exposures: {listing(unknown)}."
            warnings.warn(f"{data.title}: {note}", DataWarning, stacklevel=4)
            rates = rates.with_notes(note)
        if data.name and fitted_data.name and data.name != fitted_data.name:
            rates = rates.with_notes(
                f"The deaths are of {data.name}, and the baseline of {fitted_data.name}."
            )
        return cls(rates, data.deaths.where(is_known), data.exposure.where(is_known), seed)

    def sample(self, *, by_age: bool, cumulative: bool, relative: bool) -> FuzzySample:
        """The excess, which falls in every rate. `Forecast.excess_deaths` explains the options."""
        total = partial(_total, by_age=by_age, cumulative=cumulative)
        name, scale = "excess deaths", units.NO_UNIT
        divisor: xr.DataArray | float = 1.0
        if relative:
            expected = self.expected(by_age=by_age, cumulative=cumulative)
            divisor = expected.where(expected > 0)
            scale = units.SHARE_OF_EXPECTED
        if cumulative:
            name = f"cumulative {name}"
        excess = partial(_excess, self.deaths, self.exposure, total, divisor)
        return self._counted_rates.transformed(excess, name, scale, rising=False)

    def frame(self, level: float, *, by_age: bool) -> pd.DataFrame:
        """The `observed` and `expected` deaths, the excess's interval, and its median `share`."""
        sample = self.sample(by_age=by_age, cumulative=False, relative=False)
        expected = self.expected(by_age=by_age)
        observed = _total(self.deaths, by_age=by_age, cumulative=False)
        table = xr.Dataset({"observed": observed, "expected": expected}).merge(
            interval(sample, level)
        )
        table["share"] = table["estimate"] / expected.where(expected > 0)
        return tidy(table).assign(**sample.caveats)

    def expected(self, *, by_age: bool, cumulative: bool = False) -> xr.DataArray:
        """The median of the deaths that the rates give, without the noise of counting."""
        deaths = _total(self.exposure * self.rates.centres, by_age=by_age, cumulative=cumulative)
        return deaths.reduce(np.median, "draw")

    @cached_property
    def _counted_rates(self) -> FuzzySample:
        exposure = self.exposure.where(self.exposure > 0, 1).values[..., None]
        return counting.counted(self.rates, exposure, self.seed)


def check_countable(data: MortalityData, fitted_data: MortalityData) -> None:
    """Refuse rates alone, and the deaths of another sex than was fitted."""
    if not data.has_counts:
        raise DataError(f"{data.title} has rates alone. Excess deaths need deaths and exposures.")
    if data.sex and fitted_data.sex and data.sex != fitted_data.sex:
        raise DataError(f"The forecast is of {fitted_data.title}, and the deaths of {data.title}.")


def _check_whole_periods(data: MortalityData, is_counted: np.ndarray) -> None:
    """A forecast's rate is that of a whole period. Where rates fall, its start has higher ones."""
    is_short = is_counted & (data.periods.lengths < data.periods.step)
    if is_short.any():
        short = listing(np.array(data.periods.labels)[is_short])
        raise DataError(
            f"{data.title}: {short} is shorter than the forecast's periods of {data.periods.step} "
            "years, so their rates cannot be compared. Select the years without it."
        )


def _total(deaths: xr.DataArray, *, by_age: bool, cumulative: bool) -> xr.DataArray:
    """Sums of the known cells. By age, a cell that is unknown stays so."""
    totals = deaths.fillna(0)
    if cumulative:
        totals = totals.cumsum("year", skipna=False).assign_coords(year=deaths["year"])
    return totals.where(deaths.notnull()) if by_age else totals.sum("age", skipna=False)


def _excess(
    deaths: xr.DataArray,
    exposure: xr.DataArray,
    total: partial[xr.DataArray],
    divisor: xr.DataArray | float,
    counted_rates: xr.DataArray,
) -> xr.DataArray:
    """Each path's deaths are summed before any quantile is taken, so the ages move together."""
    counted_deaths = (exposure * counted_rates).round(6)  # so that whole counts stay whole
    return (total(deaths - counted_deaths) / divisor).transpose(..., "draw")
