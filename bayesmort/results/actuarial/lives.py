"""People of given ages in given years, and any measure of the rates that they will meet."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.number import LEFT
from bayesmort.results.actuarial import cohorts
from bayesmort.results.actuarial.basis import Basis
from bayesmort.results.actuarial.measures import Measure
from bayesmort.results.lifetable.law_fit import year_position
from bayesmort.results.lifetable.schedule import Schedule
from bayesmort.results.quantity import FuzzySample, Quantity
from bayesmort.results.quantity.grid import GridEnds
from bayesmort.results.quantity.sample import Ends
from bayesmort.results.quantity.units import Scale
from bayesmort.support.arguments import check_flag
from bayesmort.support.threads import blocks, in_threads

Labels = int | Iterable[int] | None  # one age or year, several, or None for all

_CELLS_AT_ONCE = 1_000_000
_CUTS_KEPT = 8
_FEW_COHORTS = 4


class _CohortPath(NamedTuple):
    """One cohort's way through the rates."""

    result_row: int
    result_column: int
    age: int  # at which it starts
    first_group: int  # the position of the age group in which it starts
    columns_met: np.ndarray  # the position of its period in each year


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
    single_dims
        Those of `age` and `year` that were given as one label, and so are no dimension of a result.
    exact_ages
        Those of cohorts that start inside the groups of `rows`. By default each is a group's start.
    """

    basis: Basis
    rows: np.ndarray
    columns: np.ndarray
    cohort: bool
    reach: float = math.inf
    as_table: bool = False
    single_dims: tuple[str, ...] = ()
    exact_ages: np.ndarray | None = None
    _schedules_by_cut: dict[tuple[float, int], list[Schedule]] = field(default_factory=dict)
    _closing_by_column: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def from_labels(
        cls, basis: Basis, age: Labels, year: Labels, cohort: bool, reach: float = math.inf
    ) -> Self:
        """Those of these ages in these years: by default all, but cohorts start in the first year.

        It refuses a cohort that outlives the rates, and warns if the table is closed too early.
        """
        check_flag("cohort", cohort)
        years = np.array(basis.periods.starts)
        if cohort and year is None:
            year = years[0]
        rows = _positions("age", age, len(basis.closing.shown), basis.closing.position)
        columns = _positions("year", year, len(years), partial(year_position, years=years))
        labels_by_dim = {"age": age, "year": year}
        single_dims = tuple(dim for dim, labels in labels_by_dim.items() if _is_single(labels))
        return cls(basis, rows, columns, cohort, reach, single_dims=single_dims)._checked()

    @classmethod
    def at_exact_ages(cls, basis: Basis, ages: list[int], year: int | None, reach: float) -> Self:
        """Cohorts of any whole ages in one year, by default the first."""
        years = np.array(basis.periods.starts)
        column = 0 if year is None else year_position(year, years)
        rows = np.searchsorted(basis.closing.whole.starts, ages, side="right") - 1
        return cls(
            basis, rows, np.array([column]), True, reach, exact_ages=np.array(ages)
        )._checked()

    @property
    def years(self) -> np.ndarray:
        """Those in which they have their ages."""
        return np.array(self.basis.periods.starts)[self.columns]

    def under(self, rates: FuzzySample) -> Self:
        """The same people, who meet other rates of the same cells."""
        basis = replace(self.basis, rates=rates)
        return replace(self, basis=basis, _schedules_by_cut={}, _closing_by_column={})

    def followed(self) -> Self:
        """The same people at each later age of the table."""
        if "age" not in self.single_dims or (self.cohort and "year" not in self.single_dims):
            raise ValueError("A life table starts at one age, and a cohort's in one year.")
        return replace(
            self,
            rows=np.arange(self.rows[0], len(self.basis.closing.shown)),
            as_table=True,
            single_dims=tuple(dim for dim in self.single_dims if dim != "age"),
            _schedules_by_cut={},
        )

    def quantity(self, measure: Measure, name: str, scale: Scale) -> Quantity:
        """The measure of these people, for each draw of the rates."""
        rates = self.basis.rates
        centres = self._end(measure, 1, LEFT)
        ends: Ends | None
        if not rates.is_fuzzy:
            ends = None
        elif self.cohort or self.as_table:
            ends = partial(self._end, measure)
        else:  # each cell stands alone, so a selection need compute no others
            ends = GridEnds.about(centres, partial(self._end_in_cells, measure))
        if self.cohort:
            name = f"cohort {name}"
        return Quantity(rates.derived(centres, ends, partial(self._branch, measure), name, scale))

    def _checked(self) -> Self:
        if self.cohort:
            self._check_horizon()
        if self._stop(self._ages.max()) > len(self.basis.closing.kept):
            self.basis.closing.warn_if_early(stacklevel=5)
        return self

    def _check_horizon(self) -> None:
        age = max(self._ages, key=self._years_needed)
        periods = self.basis.periods
        latest_year = periods.starts[self.columns.max()]
        needed = self._years_needed(age)
        cohorts.check_horizon(periods, age, latest_year, needed, fitted=self.basis.is_fitted)

    def _branch(self, measure: Measure, rates: FuzzySample, _number: int) -> xr.DataArray:
        """The centres of the measure under another future's rates."""
        return self.under(rates)._end(measure, 1, LEFT)

    def _end(self, measure: Measure, alpha: float, side: int) -> xr.DataArray:
        """One end of the measure's α-cut, with its labels."""
        if self.cohort:
            values = self._cohort_values(measure, alpha, side)
        else:
            values = self._period_values(measure, alpha, side)
        years = self.years
        end = xr.DataArray(values, {"age": self._ages, "year": years}, ("age", "year", "draw"))
        end = end.squeeze(self.single_dims)
        if self.cohort and self.as_table:
            return end.drop_vars("year").assign_coords(cohort=years[0] - self._ages[0])
        return end

    def _end_in_cells(
        self, measure: Measure, alpha: float, side: int, ages: np.ndarray, years: np.ndarray
    ) -> np.ndarray:
        """One end of a period measure's α-cut, at these ages and in these years alone."""
        rows = np.searchsorted(self.basis.closing.whole.starts, ages)
        columns = np.searchsorted(self.basis.periods.starts, years)
        return replace(self, rows=rows, columns=columns)._period_values(measure, alpha, side)

    def _period_values(self, measure: Measure, alpha: float, side: int) -> np.ndarray:
        """One end of a period measure's α-cut, over (age, year, draw).

        Each thread takes a few years, from their rates to the result.
        """
        first = self.rows.min()
        stop = self._stop(self._ages.max())
        kept = slice(first, min(stop, len(self.basis.closing.kept)))
        readers = [self._reader(alpha, end) for end in measure.sides_needed(alpha, side)]
        curves = self._closing_curves(self.columns, stop)
        age_count, _, draw_count = self.basis.rates.centres.shape
        values = np.empty((len(self.rows), len(self.columns), draw_count))

        def fill(block: slice) -> None:
            schedules = []
            for read in readers:
                rates = read(self.columns[block])
                tail = partial(self.basis.tail, rates, curves[:, block], self.columns[block])
                schedules.append(self._schedule(rates[kept], tail, first, stop))
            for result_row, schedule_row in enumerate(self.rows - first):
                values[result_row, block] = measure.end(schedules, schedule_row, side)

        in_threads(fill, blocks(len(self.columns), age_count * draw_count, _CELLS_AT_ONCE))
        return values

    def _reader(self, alpha: float, side: int) -> Callable[[np.ndarray], np.ndarray]:
        """A function that gives this end of the rates in some columns, if it can in no others."""
        rates = self.basis.rates
        ends = rates.ends
        if alpha < 1 and isinstance(ends, GridEnds):
            ages = ends.cells["age"].values
            years = ends.cells["year"].values
            return lambda columns: ends.in_cells(alpha, side, ages, years[columns])
        surface = rates.end(alpha, side).values
        return lambda columns: surface[:, columns]

    def _cohort_values(self, measure: Measure, alpha: float, side: int) -> np.ndarray:
        """One end of a cohort measure's α-cut, over (age, year, draw)."""
        by_side = [self.cohort_schedules(alpha, end) for end in measure.sides_needed(alpha, side)]
        draw_count = self.basis.rates.centres.sizes["draw"]
        values = np.empty((len(self.rows), len(self.columns), draw_count))
        for path, *schedules in zip(self._paths, *by_side, strict=True):
            # A table has a row for each of the cohort's later ages. Others have only its first.
            schedule_rows = self.rows - self.rows[0] if self.as_table else [0]
            for result_row, schedule_row in enumerate(schedule_rows, start=path.result_row):
                values[result_row, path.result_column] = measure.end(schedules, schedule_row, side)
        return values

    def cohort_schedules(self, alpha: float, side: int) -> Iterable[Schedule]:
        """Each cohort's schedule at this end of the rates' α-cut.

        A few cohorts' schedules are kept, since they are small and the whole surface is not.
        """
        kept_schedules = self._schedules_by_cut
        if (alpha, side) in kept_schedules:
            return kept_schedules[alpha, side]
        schedules = self._along_paths(self.basis.rates.end(alpha, side).values)
        if len(self._paths) <= _FEW_COHORTS and len(kept_schedules) < _CUTS_KEPT:
            return kept_schedules.setdefault((alpha, side), list(schedules))
        return schedules

    def _along_paths(self, surface: np.ndarray) -> Iterator[Schedule]:
        """Each cohort's schedule under these rates. It is closed as the last year that it meets."""
        closing = self.basis.closing
        draw_count = surface.shape[2]
        for path in self._paths:
            stop = self._stop(path.age)
            rows = range(path.first_group, min(stop, len(closing.kept)))
            diagonal = cohorts.diagonal(surface, closing, rows, path.age, path.columns_met)
            kept_rates = np.reshape(diagonal, (-1, draw_count))
            last_column = path.columns_met[-1]
            curve = self._closing_curves(path.columns_met[-1:], stop)[:, 0]
            tail = partial(self.basis.tail, surface[:, last_column], curve, last_column)
            yield self._schedule(kept_rates, tail, path.first_group, stop)

    def _schedule(
        self, kept_rates: np.ndarray, tail: Callable[[], np.ndarray], first: int, stop: int
    ) -> Schedule:
        """The groups from `first` to `stop`. `tail` gives the rates of all after the kept ones."""
        closing = self.basis.closing
        kept_count = len(closing.kept)
        rates = kept_rates
        if stop > kept_count:
            reached = slice(max(first - kept_count, 0), stop - kept_count)
            rates = np.concatenate([kept_rates, tail()[reached]])
        ages = closing.whole.take(first, stop)
        return Schedule(rates, ages, self.basis.data.sex, closing.rules.interpolation)

    def _closing_curves(self, columns: np.ndarray, stop: int) -> np.ndarray:
        """The closing fitted to the centres in these years, over (parameter, year, draw).

        There are no parameters if the groups before `stop` all keep their own rates.
        """
        closing = self.basis.closing
        centres = self.basis.rates.centres.values
        if stop <= len(closing.kept):
            return np.empty((0, len(columns), centres.shape[2]))
        curves = self._closing_by_column
        new_columns = sorted(set(columns) - curves.keys())
        if new_columns:
            is_by_law = closing.rules.closing is not None
            exposure = self.basis.exposure() if is_by_law else np.ones(centres.shape[:2])
            for column in new_columns:
                year = slice(column, column + 1)
                rates = self.basis.unstressed(centres[:, year], year)
                curves[column] = closing.fitted(rates, exposure[:, year, None])
        return np.concatenate([curves[column] for column in columns], axis=1)

    @cached_property
    def _paths(self) -> list[_CohortPath]:
        """A path for each age in each year. A table follows only those of its first age."""
        periods = self.basis.periods
        starting_ages = self._ages[:1] if self.as_table else self._ages
        paths = []
        for result_row, age in enumerate(starting_ages):
            needed = self._years_needed(age)
            for result_column, column in enumerate(self.columns):
                met = cohorts.columns_met(periods, periods.starts[column], needed)
                first_group = self.rows[result_row]
                paths.append(_CohortPath(result_row, result_column, age, first_group, met))
        return paths

    @property
    def _ages(self) -> np.ndarray:
        if self.exact_ages is not None:
            return self.exact_ages
        return np.array(self.basis.closing.whole.starts)[self.rows]

    def _years_needed(self, age: int) -> int:
        return cohorts.years_needed(self.basis.closing, age, self.reach)

    def _stop(self, age: int) -> int:
        """The position after the last group that is reached from this age."""
        starts = self.basis.closing.whole.starts
        return max(bisect_left(starts, age + self.reach), bisect_right(starts, age))


def _is_single(labels: Any) -> bool:
    return labels is not None and (isinstance(labels, str) or not np.iterable(labels))


def _positions(kind: str, labels: Any, count: int, position: Callable[[int], int]) -> np.ndarray:
    """The distinct positions of one label or of several, in order, or all `count` for None."""
    if labels is None:
        return np.arange(count)
    positions = [position(label) for label in ([labels] if _is_single(labels) else labels)]
    if not positions:
        raise ValueError(f"The list of {kind}s is empty.")
    return np.unique(positions)
