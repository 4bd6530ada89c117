"""People of given ages in given years, and any measure of the rates that they will meet."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import xarray as xr

from bayesmort.actuarial import cohorts
from bayesmort.actuarial.basis import Basis
from bayesmort.arguments import check_flag
from bayesmort.fuzzy.number import LEFT
from bayesmort.lifetable.law_fit import year_position
from bayesmort.lifetable.schedule import Schedule
from bayesmort.quantity import Quantity

Labels = int | Iterable[int] | None
# A monotone measure takes a schedule and the position of an age in it. Any other takes the
# schedules at this end of the α-cut and at the opposite one, the position, and the side to bound.
Measure = Callable[..., np.ndarray]
# A schedule, the result's rows with their positions in it, and the result's columns.
Block = tuple[Schedule, list[tuple[int, int]], slice | int]

_CELLS_AT_ONCE = 1_000_000
_CUTS_KEPT = 8
_FEW_COHORTS = 4


@dataclass(frozen=True, eq=False)
class Lives:
    """Those at the positions `rows` of the table's ages, and `columns` of the years.

    Attributes
    ----------
    cohort
        Whether they meet later years' rates as they age, or those of their own year.
    reach
        For how many years they are followed.
    as_table
        Whether the rows are the successive ages of the same people.
    """

    basis: Basis
    rows: np.ndarray
    columns: np.ndarray
    cohort: bool
    reach: float = math.inf
    as_table: bool = False
    _single: tuple[str, ...] = ()
    _cuts: dict[tuple[float, int], list[Block]] = field(default_factory=dict)

    @classmethod
    def chosen(
        cls, basis: Basis, age: Labels, year: Labels, cohort: bool, reach: float = math.inf
    ) -> Self:
        """By default every age, in every year or for cohorts in the first."""
        check_flag("cohort", cohort)
        years = np.array(basis.periods.starts)
        year = years[0] if cohort and year is None else year
        rows = _positions("age", age, len(basis.closing.shown), basis.closing.position)
        columns = _positions("year", year, len(years), partial(year_position, years=years))
        single = tuple(dim for dim, at in {"age": age, "year": year}.items() if _is_single(at))
        lives = cls(basis, rows, columns, cohort, reach, _single=single)
        if cohort:
            start = max(lives._ages, key=lives._years_needed)
            needed = lives._years_needed(start)
            latest = years[columns].max()
            cohorts.check_horizon(basis.periods, start, latest, needed, fitted=basis.is_fitted)
        if lives._stop(rows.max()) > len(basis.closing.kept):
            basis.closing.warn_if_early(stacklevel=4)
        return lives

    def followed(self) -> Self:
        """The same people at each later age of the table."""
        if "age" not in self._single or (self.cohort and "year" not in self._single):
            raise ValueError("A life table starts at one age, and a cohort's in one year.")
        rows = np.arange(self.rows[0], len(self.basis.closing.shown))
        single = tuple(dim for dim in self._single if dim != "age")
        return replace(self, rows=rows, as_table=True, _single=single, _cuts={})

    def quantity(self, measure: Measure, name: str, *, rising: bool | None) -> Quantity:
        """A measure that rises in every rate, falls in every rate, or (None) bounds itself."""
        rates, end = self.basis.rates, partial(self._end, measure, rising)
        name = f"cohort {name}" if self.cohort else name
        again = partial(self._again, measure, rising)
        return rates._derived(end(1, LEFT), rates._ends and end, name, again)

    def _again(
        self, measure: Measure, rising: bool | None, rates: Quantity, _: int
    ) -> xr.DataArray:
        other = replace(self, basis=replace(self.basis, rates=rates), _cuts={})
        return other._end(measure, rising, 1, LEFT)

    def _end(self, measure: Measure, rising: bool | None, alpha: float, side: int) -> xr.DataArray:
        own = self._blocks(alpha, 1 - side if rising is False else side)
        opposite = iter(self._blocks(alpha, 1 - side)) if rising is None and alpha < 1 else None
        values = np.empty((len(self.rows), len(self.columns), self.basis.rates.draws.sizes["draw"]))
        for schedule, rows, columns in own:
            other = next(opposite)[0] if opposite else schedule
            for row, at in rows:
                arguments = (schedule, other, at, side) if rising is None else (schedule, at)
                values[row, columns] = measure(*arguments)
        years = np.array(self.basis.periods.starts)[self.columns]
        found = xr.DataArray(values, {"age": self._ages, "year": years}, ("age", "year", "draw"))
        found = found.squeeze(self._single)
        if self.cohort and self.as_table:
            return found.drop_vars("year").assign_coords(cohort=years[0] - self._ages[0])
        return found

    def _blocks(self, alpha: float, side: int) -> Iterable[Block]:
        """A few cohorts' schedules are kept, since they are small and the whole surface is not."""
        if (alpha, side) in self._cuts:
            return self._cuts[alpha, side]
        rates = self.basis.rates
        surface = rates._ends(alpha, side) if rates._ends and alpha < 1 else rates.draws
        blocks = (self._by_cohort if self.cohort else self._by_period)(surface.values)
        if self.cohort and len(self._paths) <= _FEW_COHORTS and len(self._cuts) < _CUTS_KEPT:
            return self._cuts.setdefault((alpha, side), list(blocks))
        return blocks

    def _by_period(self, surface: np.ndarray) -> Iterator[Block]:
        first, stop = self.rows.min(), self._stop(self.rows.max())
        rows = list(enumerate(self.rows - first))
        width = max(_CELLS_AT_ONCE // surface[:, 0].size, 1)
        for start in range(0, len(self.columns), width):
            columns = self.columns[start : start + width]
            kept = surface[first : min(stop, len(self.basis.closing.kept)), columns]
            schedule = self._schedule(list(kept), surface, columns, first, stop)
            yield schedule, rows, slice(start, start + width)

    def _by_cohort(self, surface: np.ndarray) -> Iterator[Block]:
        closing, later = self.basis.closing, list(enumerate(self.rows - self.rows[0]))
        for row, column, first, met in self._paths:
            stop = self._stop(first)
            kept = range(first, min(stop, len(closing.kept)))
            rates = cohorts.diagonal(surface, closing, kept, met)
            schedule = self._schedule(rates, surface, met[-1], first, stop)
            yield schedule, later if self.as_table else [(row, 0)], column

    def _schedule(
        self, kept: list[np.ndarray], surface: np.ndarray, columns: Any, first: int, stop: int
    ) -> Schedule:
        """The groups from `first` to `stop`, with any after the kept ones closed in `columns`."""
        closing, rates = self.basis.closing, kept
        if stop > (count := len(closing.kept)):
            years, curves = self._curves
            tail = closing.rates(surface[:, columns], curves[:, np.searchsorted(years, columns)])
            rates = [*kept, *tail[max(first - count, 0) : stop - count]]
        ages = closing.whole.take(first, stop)
        return Schedule(np.stack(rates), ages, self.basis.data.sex, closing.rules.interpolation)

    @cached_property
    def _paths(self) -> list[tuple[int, int, int, np.ndarray]]:
        """Each cohort's place in the result, its first group, and its period in each year."""
        periods, count = self.basis.periods, 1 if self.as_table else len(self.rows)
        return [
            (row, column, self.rows[row], cohorts.columns_met(periods, periods.starts[at], needed))
            for row, needed in enumerate(map(self._years_needed, self._ages[:count]))
            for column, at in enumerate(self.columns)
        ]

    @cached_property
    def _curves(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the years that close a table, and the closing fitted to the centres."""
        basis, closing = self.basis, self.basis.closing
        years = np.unique([path[-1][-1] for path in self._paths] if self.cohort else self.columns)
        centre = basis.rates.draws.values
        exposure = basis.exposure() if closing.rules.closing else np.ones(centre.shape[:2])
        curves = [closing.fitted(centre[:, [at]], exposure[:, [at], None]) for at in years]
        return years, np.concatenate(curves, axis=1)

    @property
    def _ages(self) -> np.ndarray:
        return np.array(self.basis.closing.whole.starts)[self.rows]

    def _years_needed(self, age: int) -> int:
        return cohorts.years_needed(self.basis.closing, age, self.reach)

    def _stop(self, row: int) -> int:
        """The position after the last group that is reached from this one."""
        starts = self.basis.closing.whole.starts
        return max(bisect_left(starts, starts[row] + self.reach), row + 1)


def _is_single(labels: Any) -> bool:
    return labels is not None and (isinstance(labels, str) or not np.iterable(labels))


def _positions(kind: str, labels: Any, count: int, position: Callable[[int], int]) -> np.ndarray:
    if labels is None:
        return np.arange(count)
    found = [position(label) for label in ([labels] if _is_single(labels) else labels)]
    if not found:
        raise ValueError(f"The list of {kind}s is empty.")
    return np.unique(found)
