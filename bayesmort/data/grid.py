"""From rows of a long table to the grid of ages by years, with a check of every cell."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.labels import Span, listing, parse_age, parse_sex, parse_year
from bayesmort.errors import DataError

T = TypeVar("T")

COLUMN_NAMES = {
    "year": ("year", "period"),
    "age": ("age", "age_group"),
    "deaths": ("deaths",),
    "exposure": ("exposure", "exposures", "person_years"),
    "sex": ("sex", "gender"),
}
MISSING = ("", ".", "na", "n/a", "nan")


class Grid(NamedTuple):
    """Columns of numbers as (age, year) arrays. A cell without a row is NaN."""

    ages: AgeGroups
    periods: Periods
    values: dict[str, np.ndarray]
    notes: tuple[str, ...]


class Rows(NamedTuple):
    """A long table. Messages name a row by `source`, `unit` and the table's index."""

    table: pd.DataFrame
    source: str
    unit: str = "line"

    def error(self, position: int, cause: str) -> DataError:
        return DataError(f"{self.source}, {self.unit} {self.table.index[position]}: {cause}.")

    def cell(self, position: int) -> str:
        row = self.table[["age", "year"]].astype(str).iloc[position]
        return f"age {row['age']} in {row['year']}"

    def labels(self, column: str, parse: Callable[[object], T]) -> tuple[np.ndarray, list[T]]:
        """A column's distinct values, parsed, and each row's position among them."""
        codes, distinct = pd.factorize(self.table[column], use_na_sentinel=False)
        parsed = []
        for code, label in enumerate(distinct):
            try:
                parsed.append(parse(label))
            except ValueError as cause:
                raise self.error(int(np.argmax(codes == code)), str(cause)) from None
        return codes, parsed

    def numbers(self, column: str) -> np.ndarray:
        """A column of counts: finite and not negative, or NaN where missing."""
        cells = self.table[column]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        unread = np.isnan(values) & cells.notna().to_numpy()
        unread[unread] = ~cells[unread].astype(str).str.strip().str.lower().isin(MISSING)
        faults = {"not a number": unread, "infinite": np.isinf(values), "negative": values < 0}
        for fault, where in faults.items():
            if where.any():
                at = int(where.argmax())
                raise self.error(at, f"{column} at {self.cell(at)} is {fault} ('{cells.iloc[at]}')")
        return values


def with_standard_columns(rows: Rows) -> Rows:
    """Find the columns by their usual names, in any letter case, and keep those alone."""
    names = [str(name).strip().lower().replace(" ", "_") for name in rows.table.columns]
    found = {}
    for column, spellings in COLUMN_NAMES.items():
        matches = [position for position, name in enumerate(names) if name in spellings]
        if len(matches) > 1:
            twins = listing(rows.table.columns[matches])
            raise DataError(f"{rows.source}: more than one column could be '{column}': {twins}.")
        if matches:
            found[column] = matches[0]
        elif column != "sex":
            raise DataError(
                f"{rows.source}: there is no column '{column}'. A long table needs year, age, "
                f"deaths and exposure, and this one has: {listing(rows.table.columns, 12)}."
            )
    return rows._replace(table=rows.table.iloc[:, list(found.values())].set_axis(found, axis=1))


def counts_of_sex(rows: Rows, sex: str | None) -> tuple[Grid, str | None]:
    """The grid of one sex, and its name. `total` adds up men and women if it has no rows."""
    columns = ("deaths", "exposure")
    if "sex" not in rows.table or rows.table.empty:
        return to_grid(rows, columns), sex
    codes, parsed = rows.labels("sex", parse_sex)
    sexes, present = np.array(parsed)[codes], sorted(set(parsed))

    def grid_of(one: str) -> Grid:
        return to_grid(rows._replace(table=rows.table[sexes == one]), columns)

    if sex is None and len(present) == 1:
        sex = present[0]
    if sex is not None and sex in present:
        return grid_of(sex), sex
    if sex == "total" and present == ["female", "male"]:
        women, men = grid_of("female"), grid_of("male")
        if (women.ages, women.periods) != (men.ages, men.periods):
            raise DataError(f"{rows.source}: men and women cover different ages or years.")
        sums = {name: women.values[name] + men.values[name] for name in columns}
        return women._replace(values=sums, notes=tuple(dict.fromkeys(women.notes + men.notes))), sex
    wish = "choose one with sex= or --sex" if sex is None else f"there are none for {sex}"
    raise DataError(f"{rows.source} has rows for {' and '.join(present)}: {wish}.")


def to_grid(rows: Rows, columns: Sequence[str]) -> Grid:
    """Lay the `columns` of a table that has `age` and `year` out on their grid."""
    if rows.table.empty:
        raise DataError(f"{rows.source}: there are no rows of data.")
    age_codes, age_spans = rows.labels("age", parse_age)
    year_codes, year_spans = rows.labels("year", parse_year)
    try:
        ages, periods = AgeGroups.from_spans(age_spans), Periods.from_spans(year_spans)
    except ValueError as cause:
        raise DataError(f"{rows.source}: {cause}.") from None

    age = np.searchsorted(ages.starts, [span.start for span in age_spans])[age_codes]
    year = np.searchsorted(periods.starts, [span.start for span in year_spans])[year_codes]
    cell = age * len(periods) + year
    repeated = pd.Index(cell).duplicated()
    if repeated.any():
        at = int(repeated.argmax())
        twin = rows.table.index[int(np.argmax(cell == cell[at]))]
        raise rows.error(at, f"duplicate row for {rows.cell(at)}, first seen in {rows.unit} {twin}")

    values = {name: np.full((len(ages), len(periods)), np.nan) for name in columns}
    for name in columns:
        values[name][age, year] = rows.numbers(name)
    return Grid(ages, periods, values, _assumptions(ages, age_spans, periods, year_spans))


def _assumptions(
    ages: AgeGroups, age_spans: list[Span], periods: Periods, year_spans: list[Span]
) -> tuple[str, ...]:
    """Notes on the widths that the labels left unsaid."""
    notes = []
    bare = {span.start for span in age_spans if span.length is None}
    groups = zip(ages.starts, ages.widths, ages.labels, strict=True)
    widened = [label for start, width, label in groups if start in bare and width > 1]
    if widened:
        notes.append(f"Ages were read as the starts of groups: {listing(widened)}.")
    if periods.step > 1 and all(span.length is None for span in year_spans):
        notes.append(f"Years were read as the starts of {periods.step}-year periods.")
    return tuple(notes)


def chosen_sex(sex: str | None) -> str | None:
    """Check a `sex` argument."""
    try:
        return None if sex is None else parse_sex(sex)
    except ValueError as cause:
        raise DataError(f"Cannot choose the rows: {cause}.") from None
