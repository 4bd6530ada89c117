"""From long rows to the grid of ages by years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.labels import Span, listing, parse_age, parse_year
from bayesmort.data.reading.options import option
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sheet import text_of
from bayesmort.errors import DataError

LONGEST_GAP = 100  # between one year with rows and the next
_LONE_GAP = 10  # steps between the other years and a first or last one that has a single row


class Grid(NamedTuple):
    """Measures as (age, year) arrays. A cell without a row is NaN."""

    ages: AgeGroups
    periods: Periods
    values: dict[str, np.ndarray]
    notes: tuple[str, ...]


def to_grid(rows: Rows, measures: Sequence[str]) -> Grid:
    age_codes, age_spans = rows.labels("age", parse_age)
    year_codes, year_spans = rows.labels("year", parse_year)
    _check_gaps(rows, np.array([span.start for span in year_spans])[year_codes])
    try:
        ages, periods = AgeGroups.from_spans(age_spans), Periods.from_spans(year_spans)
    except ValueError as cause:
        raise rows.place.error(str(cause)) from None

    age = np.searchsorted(ages.starts, [span.start for span in age_spans])[age_codes]
    year = np.searchsorted(periods.starts, [span.start for span in year_spans])[year_codes]
    cell = age * len(periods) + year
    repeated = pd.Index(cell).duplicated()
    if repeated.any():
        at = int(repeated.argmax())
        raise _duplicate(rows, at, int(np.argmax(cell == cell[at])))

    values = {name: np.full((len(ages), len(periods)), np.nan) for name in measures}
    for name in measures:
        values[name][age, year] = rows.table[name].to_numpy()
    notes = rows.notes + _assumptions(ages, age_spans, periods, year_spans)
    return Grid(ages, periods, values, notes)


def _check_gaps(rows: Rows, years: np.ndarray) -> None:
    distinct, counts = np.unique(years, return_counts=True)
    gaps = np.diff(distinct)
    if not gaps.size:
        return
    at = int(gaps.argmax())
    lone = min(counts[: at + 1].sum(), counts[at + 1 :].sum()) == 1 < np.median(counts)
    if gaps[at] > (min(_LONE_GAP * gaps.min(), LONGEST_GAP) if lone else LONGEST_GAP):
        before, after = distinct[at : at + 2]
        stray = before if (years <= before).mean() < 0.5 or before < 1000 <= after else after
        raise rows.error(
            int(np.argmax(years == stray)),
            f"the year {stray} looks mistyped, since there is none between {before} and {after}",
        )


def _duplicate(rows: Rows, at: int, twin: int) -> DataError:
    lines = rows.table.index[[twin, at]]
    cause = f"duplicate row for {rows.cell(at)}, first seen in {rows.place.unit} {lines[0]}"
    if lines[0] == lines[1] and rows.others.index.is_unique:
        cause = f"two columns are for {rows.cell(at)}"
    elif rows.others.index.is_unique:
        for name, cells in rows.others.loc[lines].items():
            first, second = map(text_of, cells)
            if name and first != second:
                cause += f". They differ in {name} ({first}, {second}): choose with "
                return rows.error(at, cause + option("where"))
    return rows.error(at, cause)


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
