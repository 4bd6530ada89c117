"""A law of mortality fitted to each draw of one year's rates."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr

from bayesmort.data.axes import AgeGroups
from bayesmort.maths.fuzzy.number import LEFT
from bayesmort.results.actuarial.basis import Basis
from bayesmort.results.actuarial.table import Table
from bayesmort.results.lifetable import law_search
from bayesmort.results.lifetable.law_fit import fitted_groups, year_position
from bayesmort.results.lifetable.laws import LAWS
from bayesmort.results.quantity import FuzzySample, Quantity, units

_RATES = "rates"  # the column that holds the law's own rates, after those of its parameters


def fitted_law(basis: Basis, law: str, year: int | None, ages: tuple[int, int] | None) -> Table:
    """The law's parameters and its `rates`, by default in the first year."""
    years = np.array(basis.periods.starts)
    rows = fitted_groups(law, basis.closing.ages, ages)
    column = 0 if year is None else year_position(year, years)
    rates = basis.rates.transformed(partial(_cells, rows, column), "death rate", units.DEATH_RATE)
    groups = basis.closing.ages.take(rows.start, rows.stop)
    exposure = basis.exposure()[rows, column, None]
    fits = _Fits.of(law, groups, rates, exposure)
    columns = {name: partial(fits.quantity, name) for name in [*LAWS[law].parameters, _RATES]}
    return Table(columns, f"{law} in {years[column]}", rates.warning, rates.notes)


def _cells(rows: slice, column: int, rates: xr.DataArray) -> xr.DataArray:
    return rates[rows, column].copy()  # a view would keep every year's cut in memory


@dataclass(frozen=True, eq=False)
class _Fits:
    """The law's fit to each draw of `rates`, which are over (age, draw).

    A fit is not monotone in the rates, so its α-cuts are of first order in their logarithms.
    `searched` holds the parameters on the scale of the search, over (parameter, draw).
    """

    law: str
    ages: AgeGroups
    rates: FuzzySample
    exposure: np.ndarray
    searched: np.ndarray

    @classmethod
    def of(cls, law: str, ages: AgeGroups, rates: FuzzySample, exposure: np.ndarray) -> "_Fits":
        one_year = rates.centres.values[:, None]
        searched = law_search.best_parameters(law, ages, one_year, exposure[:, None])
        return cls(law, ages, rates, exposure, searched[:, 0])

    def quantity(self, name: str) -> Quantity:
        """One parameter, or the law's rates."""
        if name == _RATES:
            title = f"{self.law} death rate"
            scale = units.DEATH_RATE
        else:
            title = f"{self.law} {name}"
            scale = units.NO_UNIT
        centres = self._end(name, 1, LEFT)
        ends = partial(self._end, name) if self.rates.is_fuzzy else None
        return Quantity(
            self.rates.derived(centres, ends, partial(self._branch, name), title, scale)
        )

    def _branch(self, name: str, rates: FuzzySample, _number: int) -> xr.DataArray:
        return self.of(self.law, self.ages, rates, self.exposure)._end(name, 1, LEFT)

    @cached_property
    def _law_rates(self) -> np.ndarray:
        """The fitted curve, over (age, draw)."""
        return LAWS[self.law].rates(self.searched, self.ages)

    @cached_property
    def _slopes(self) -> np.ndarray:
        """The derivatives of the curve's logarithm by the parameters: (draw, age, parameter)."""
        return law_search.log_slopes(LAWS[self.law], self.ages, self.searched, self._law_rates)

    @cached_property
    def _gains(self) -> np.ndarray:
        """The parameters' derivatives by the log rates, over (draw, parameter, age)."""
        is_free = self.searched > law_search.lowest(LAWS[self.law])
        expected_deaths = self._law_rates * self.exposure
        response = law_search.response(self._slopes, expected_deaths, is_free, 1e-12)
        return response * (self.rates.centres.values * self.exposure).T[:, None]

    def _end(self, name: str, alpha: float, side: int) -> xr.DataArray:
        law = LAWS[self.law]
        centres = self.rates.centres
        shifts = self._shifts(name == _RATES, alpha, side)
        if name == _RATES:
            return centres.copy(data=self._law_rates * np.exp(shifts))
        moved = np.maximum(self.searched + shifts, law_search.lowest(law))
        return centres.isel(age=0, drop=True).copy(data=law.values(moved)[name])

    def _shifts(self, of_rates: bool, alpha: float, side: int) -> np.ndarray:
        """How far this end of the α-cut lies from the centre, in each log rate or each parameter.

        Each age's rate goes to whichever end of its own cut moves the result towards this side.
        """
        centres = self.rates.centres
        count = len(self.ages) if of_rates else len(self.searched)
        shifts = np.zeros((count, centres.sizes["draw"]))
        if not self.rates.is_fuzzy or alpha == 1:
            return shifts
        same_side, opposite_side = (
            np.log((self.rates.end(alpha, end) / centres).values.T) for end in (side, 1 - side)
        )
        for row in range(count):
            if of_rates:
                gain = np.einsum("fp,fpa->fa", self._slopes[:, row], self._gains)
            else:
                gain = self._gains[:, row]
            shifts[row] = (gain * np.where(gain > 0, same_side, opposite_side)).sum(axis=1)
        return shifts
