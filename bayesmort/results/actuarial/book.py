"""A book of annuitants, and its present value."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.labels import OLDEST_AGE, listing
from bayesmort.data.mortality import MortalityData
from bayesmort.data.reading.vocabulary import sex_of
from bayesmort.errors import DataError
from bayesmort.maths.fuzzy.number import LEFT
from bayesmort.results.actuarial.basis import Basis
from bayesmort.results.actuarial.contracts import Annuity
from bayesmort.results.actuarial.interest import YieldCurve
from bayesmort.results.actuarial.lives import Lives
from bayesmort.results.quantity import FuzzySample, units

BookTable: TypeAlias = pd.DataFrame | Mapping[str, Any]
_NEEDED = ("age", "amount")
_OPTIONAL = ("deferral", "term", "sex")


@dataclass(frozen=True, eq=False)
class Book:
    """The yearly amounts that are paid, by whole age and then by contract.

    An age between two whole ones shares its amount between them, so its value is interpolated.
    """

    amounts: dict[int, dict[Annuity, float]]
    name: str
    notes: tuple[str, ...]

    @classmethod
    def of(cls, given: BookTable, contract: Annuity, data: MortalityData) -> Self:
        """A user's table. Its rows have this `contract`, but for their own deferral and term."""
        table = checked_table(given)
        _check_sex(table, data)
        ages = _numbers(table, "age", least=data.ages[0], most=OLDEST_AGE)
        rows = pd.DataFrame({"age": ages, "amount": _numbers(table, "amount", least=0)})
        rows["deferral"] = _whole_years(table, "deferral", least=0)
        rows["term"] = _whole_years(table, "term", least=1)
        rows["younger_age"] = np.floor(ages).astype(int)
        rows["of_older_age"] = rows["amount"] * (ages % 1)

        amounts: dict[int, dict[Annuity, float]] = defaultdict(lambda: defaultdict(float))
        for keys, alike in rows.groupby(["younger_age", "deferral", "term"]):
            age, deferral, term = map(int, keys)
            annuity = replace(contract, deferral=deferral, term=term or None)
            of_older_age = alike["of_older_age"].sum()
            amounts[age][annuity] += alike["amount"].sum() - of_older_age
            if of_older_age > 0:
                amounts[age + 1][annuity] += of_older_age

        unused = [column for column in table if column not in _NEEDED + _OPTIONAL]
        notes = (f"Columns of the book that are not used: {listing(unused)}.",) if unused else ()
        name = book_name(len(table), contract.interest)
        return cls({age: dict(amounts[age]) for age in sorted(amounts)}, name, notes)

    def lives(self, basis: Basis, year: int | None) -> Lives:
        """Its people at the start of the year. It refuses rates that end too soon for them."""
        reach = max(
            annuity.reach for by_contract in self.amounts.values() for annuity in by_contract
        )
        return Lives.at_exact_ages(basis, list(self.amounts), year, reach)

    def value(self, basis: Basis, year: int | None) -> FuzzySample:
        """The sum of the expected present values, in each draw. It falls in every rate."""
        lives = self.lives(basis, year)
        rates = basis.rates
        ends = partial(self._end, lives) if rates.is_fuzzy else None
        centres = self._end(lives, 1, LEFT)
        value = rates.derived(centres, ends, partial(self._branch, lives), self.name, units.NO_UNIT)
        return value.with_notes(*self.notes)

    def _end(self, lives: Lives, alpha: float, side: int) -> xr.DataArray:
        """One end of the value's α-cut, which is the value at the other end of the rates'."""
        total = np.zeros(lives.basis.rates.centres.sizes["draw"])
        schedules = lives.cohort_schedules(alpha, 1 - side)
        for (age, by_contract), schedule in zip(self.amounts.items(), schedules, strict=True):
            for annuity, amount in by_contract.items():
                total += amount * annuity.value_at_age(schedule, age)
        (year,) = lives.years
        return xr.DataArray(total, {"year": year}, "draw")

    def _branch(self, lives: Lives, rates: FuzzySample, _number: int) -> xr.DataArray:
        return self._end(lives.under(rates), 1, LEFT)


def book_name(row_count: int, interest: YieldCurve) -> str:
    """Like `value of 3 annuities at 3%`."""
    annuities = "1 annuity" if row_count == 1 else f"{row_count:,} annuities"
    return f"value of {annuities} {interest.words}"


def checked_table(given: BookTable) -> pd.DataFrame:
    """The book, with those headings that we read in lower case."""
    if not isinstance(given, pd.DataFrame | Mapping):
        raise TypeError(
            f"A book is a DataFrame with the columns age and amount, not a {type(given).__name__}."
        )
    if isinstance(given, Mapping):
        is_one_row = not any(map(np.ndim, given.values()))
        given = pd.DataFrame([given] if is_one_row else given)
    tidy = {column: str(column).strip().lower() for column in given}
    table = given.rename(
        columns={c: name for c, name in tidy.items() if name in _NEEDED + _OPTIONAL}
    )
    for name in _NEEDED + _OPTIONAL:
        count = list(table.columns).count(name)
        if count > 1:
            raise DataError(f"The book has more than one column called {name}.")
        if count == 0 and name in _NEEDED:
            raise DataError(f"The book needs a column {name}. It has {listing(given.columns)}.")
    if table.empty:
        raise DataError("The book has no rows.")
    return table


def _check_sex(table: pd.DataFrame, data: MortalityData) -> None:
    """Refuse to value people on the rates of another sex."""
    if "sex" not in table or data.sex not in ("male", "female"):
        return
    others = [label for label in table["sex"].unique() if sex_of(str(label)) != data.sex]
    if others:
        raise DataError(
            f"The forecast is of {data.title}, and the book's column sex has {listing(others)}. "
            "Value each sex's rows on its own forecast, or drop the column to use these rates."
        )


def _numbers(table: pd.DataFrame, name: str, least: float, most: float = math.inf) -> np.ndarray:
    """A column in which every row has a number in this range."""
    column = table[name]
    is_plain = column.dtype.kind in "iufO"  # so neither dates nor True and False
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    is_valid = is_plain & np.isfinite(numbers) & (least <= numbers) & (numbers <= most)
    limits = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
    _refuse_rows(column, ~is_valid, f"a number {limits}")
    return numbers


def _whole_years(table: pd.DataFrame, name: str, least: int) -> np.ndarray:
    """A column of years that may be absent or have blanks, which are 0."""
    years = np.zeros(len(table))
    if name in table:
        is_given = table[name].notna().to_numpy()
        years[is_given] = _numbers(table[is_given], name, least)
        _refuse_rows(table[name], years % 1 > 0, "a whole number of years")
    return years.astype(int)


def _refuse_rows(column: pd.Series, is_wrong: np.ndarray, expected: str) -> None:
    if is_wrong.any():
        wrong = listing(f"{value} in row {row}" for row, value in column[is_wrong].items())
        raise DataError(f"Each {column.name} of the book must be {expected}, but it has {wrong}.")
