"""Rates of fitted or future years, and what follows from them."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.arguments import check_count
from bayesmort.data.axes import AgeGroups
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.fuzzy.number import FuzzyNumber
from bayesmort.lifetable import kannisto
from bayesmort.lifetable.period import death_probabilities, life_expectancies, warn_of_early_end
from bayesmort.quantity import LEFT, Quantity

FLOOR = 0.01  # of an age's average rate: a life table needs positive rates


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `Fit.forecast` and `Fit.fitted` return.

    Attributes
    ----------
    rates : Quantity
        The underlying death rates over (age, year), without the noise of counting deaths.
    negative_share : xarray.DataArray
        The share of paths at or below zero in each cell, which is 0 unless the model allows them.
    data : MortalityData
        The data that were fitted.
    notes : tuple of str
        What was assumed in making the forecast.
    """

    rates: Quantity
    negative_share: xr.DataArray
    data: MortalityData
    _model_name: str
    _noise_seed: int
    notes: tuple[str, ...] = ()

    @classmethod
    def _from_log_rates(
        cls, log_rates: FuzzyNumber, years: np.ndarray, warning: str | None, **fields: Any
    ) -> Self:
        data, notes = fields["data"], fields.pop("notes")
        rates, negative = np.exp(log_rates.centre), np.isnan(log_rates.centre)
        if negative.any():
            rates = np.where(negative, _floor(data)[:, None, None], rates)
            notes += (
                f"{negative.any(axis=(0, 1)).mean():.2%} of the paths fall to zero or below. "
                f"There the rate is {FLOOR:.0%} of the age's average (in an open group, 100%).",
            )
        coords = {"age": data.ages, "year": years}
        centre = xr.DataArray(rates, coords, ("age", "year", "draw"))
        share = xr.DataArray(negative.mean(axis=-1), coords, name="negative_share")
        spreads = (log_rates.left, log_rates.right)
        fuzzy = any(map(np.any, spreads))
        ends = partial(_rate_end, centre, spreads, log_rates.reach) if fuzzy else None
        quantity = Quantity(centre, ends, "death rate", warning, log_rates.shape)
        return cls(quantity, share, notes=notes, **fields)

    @property
    def years(self) -> np.ndarray:
        return self.rates.draws["year"].values

    @property
    def warning(self) -> str | None:
        """The fit's convergence warning, if it has one."""
        return self.rates.warning

    def observed_rates(self, exposure: ArrayLike | None = None) -> Quantity:
        """The rates that would be counted: `rates` with the Poisson noise of an exposure.

        `exposure` is one number, one for each age, or an (age, year) array. By default it is each
        cell's own where the data have one, and otherwise the age's latest.
        """
        expected = self.rates.draws.values * self._exposure(exposure)[..., None]
        deaths = np.random.default_rng(self._noise_seed).poisson(np.minimum(expected, 1e15))
        noise = np.divide(deaths, expected, out=np.ones(expected.shape), where=expected > 0)
        return self.rates.transformed(partial(np.multiply, noise), "observed death rate")

    def death_probability(self, age: int | None = None) -> Quantity:
        """q: the probability of dying within each age group, or within the one from `age`."""
        q = partial(_along_ages, death_probabilities, self.data.age_groups, self.data.sex)
        return self._at(self.rates.transformed(q, "probability of dying"), age)

    def survival_probability(self, age: int | None = None) -> Quantity:
        """p = 1 - q."""
        q = self.death_probability(age)
        return q.transformed(partial(np.subtract, 1), "probability of surviving", rising=False)

    def life_expectancy(self, age: int | None = None) -> Quantity:
        """Period life expectancy at the start of each age group, or at `age` alone."""
        ages, slope = self.data.age_groups, None
        warn_of_early_end(ages)
        if not ages.is_open:
            # With the centre's slope for every α-cut, e falls in every rate and the cuts nest.
            slope = kannisto.closing_slope(self.rates.draws.values, ages)
        e = partial(_along_ages, partial(life_expectancies, slope=slope), ages, self.data.sex)
        return self._at(self.rates.transformed(e, "life expectancy", rising=False), age)

    def __repr__(self) -> str:
        head = f"Forecast: {self._model_name} on {self.data.title}"
        span = (
            f"years {self.years[0]} to {self.years[-1]}, {self.rates.draws.sizes['draw']:,} draws"
        )
        return "\n  ".join(filter(None, [head, span, *self.notes, self.warning]))

    def _at(self, quantity: Quantity, age: int | None) -> Quantity:
        if age is None:
            return quantity
        check_count("age", age, least=0)
        self.data.age_groups.position(age)
        return quantity.sel(age=age)

    def _exposure(self, given: ArrayLike | None) -> np.ndarray:
        cells = self.rates.draws.isel(draw=0)
        if given is None:
            return self._usual_exposure()
        try:
            if isinstance(given, xr.DataArray):
                given = given.reindex_like(cells).broadcast_like(cells).transpose(*cells.dims)
            values = np.asarray(given, dtype=float)
            values = np.broadcast_to(values[:, None] if values.ndim == 1 else values, cells.shape)
        except ValueError:
            raise DataError(
                f"exposure must be one number, {cells.shape[0]} (one for each age), or an array "
                f"of shape {cells.shape} (ages by years)."
            ) from None
        unusable = np.argwhere(~(np.isfinite(values) & (values > 0)))
        if len(unusable):
            age, year = self.data.ages[unusable[0, 0]], self.years[unusable[0, 1]]
            raise DataError(f"exposure at age {age} in {year} is missing or not positive.")
        return values

    def _usual_exposure(self) -> np.ndarray:
        """An age without any exposure takes the smallest of the others."""
        periods = self.data.periods
        known = self.data.exposure.where(self.data.exposure > 0)
        yearly = pd.DataFrame(known.values / periods.lengths, columns=self.data.years)
        latest = yearly.ffill(axis=1).bfill(axis=1).fillna(yearly.min(axis=None)) * periods.step
        filled = known.reindex(year=self.years).values
        return np.where(
            np.isnan(filled), latest.reindex(columns=self.years, method="ffill"), filled
        )


def _floor(data: MortalityData) -> np.ndarray:
    deaths, exposure = (
        v.where(data.observed).sum("year").values for v in (data.deaths, data.exposure)
    )
    shares = np.where(np.isinf(data.age_groups.widths), 1, FLOOR)  # an open group has e = 1/m
    return shares * np.maximum(deaths, 0.5) / np.maximum(exposure, 1)


def _rate_end(
    centre: xr.DataArray, spreads: tuple[np.ndarray, ...], reach: Any, alpha: float, side: int
) -> xr.DataArray:
    """The exact α-cut of a rate whose logarithm has these spreads."""
    return centre * np.exp((-1 if side == LEFT else 1) * reach(alpha) * spreads[side])


def _along_ages(column: Any, ages: AgeGroups, sex: str | None, rates: xr.DataArray) -> xr.DataArray:
    return rates.copy(data=column(rates.values, ages, sex))
