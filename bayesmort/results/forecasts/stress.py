"""A stress: the rates times a factor, which may vary by age and year."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.labels import listing
from bayesmort.errors import DataError
from bayesmort.results.forecasts.cell_values import positive_in_cells
from bayesmort.results.quantity import FuzzySample
from bayesmort.support.arguments import check_count

Span = tuple[int, int] | None  # a first and a last age or year, or None for all
_AXES = ("age", "year")
_LARGEST = 20  # a greater factor is surely a percentage


class Stress(NamedTuple):
    """A checked stress.

    Attributes
    ----------
    factors
        Over (age, year).
    note
        The stress in a sentence.
    keywords
        Plain values that make it again.
    """

    factors: np.ndarray
    note: str
    keywords: dict[str, Any]

    def applied_to(self, rates: FuzzySample) -> FuzzySample:
        """The stressed rates. Each α-cut is multiplied as its centre is."""
        multiply = partial(np.multiply, self.factors[..., None])
        note = self.note
        if rates.is_resampled:
            note += " The condition holds before that."
        return rates.transformed(multiply, rates.name, rates.scale).with_notes(note)


def checked_stress(
    factor: Any, ages: Span, years: Span, age_groups: AgeGroups, periods: Periods
) -> Stress:
    """The stress that the arguments of `Forecast.stressed` state, for rates on these axes."""
    labels = {"age": np.array(age_groups.starts), "year": np.array(periods.starts)}
    rows = _within("ages", ages, age_groups.starts, age_groups.end)
    columns = _within("years", years, periods.starts, periods.end)
    all_cells = xr.DataArray(np.ones([len(labels[axis]) for axis in _AXES]), labels, _AXES)
    cells = all_cells[rows, columns]

    if isinstance(factor, bool | str):
        raise ValueError(f"The factor must be a number like 0.8, not {factor!r}.")
    factor = _labelled(factor)
    if isinstance(factor, xr.DataArray):
        _check_labels(factor, labels, periods.end)
    values = positive_in_cells("The factor", factor, cells)
    if values.max() > _LARGEST:
        raise ValueError(
            f"A factor must be at most {_LARGEST}, like 0.8 for 80%, not {values.max():g}."
        )
    factors = all_cells.values
    factors[rows, columns] = values

    spans = {"ages": ages, "years": years}
    keywords = {name: tuple(map(int, span)) for name, span in spans.items() if span is not None}
    compact = _compact(values)
    return Stress(factors, _note(compact, keywords), {"factor": compact.tolist(), **keywords})


def _within(name: str, span: Span, starts: tuple[int, ...], end: float) -> slice:
    """The positions of the groups or periods in a span, which may not cut through one."""
    if span is None:
        return slice(None)
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise ValueError(f"{name} must be a pair of the first and the last, not {span!r}.")
    first, last = span
    check_count(f"The first of {name}", first, least=0)
    check_count(f"The last of {name}", last, least=first)
    edges = np.array([*starts, end])
    if last < edges[0] or first >= end:
        raise ValueError(f"The forecast has none of the {name} {first} to {last}.")
    # An open group counts as whole once the span reaches it.
    for edge, cuts_up_to in [(first, end), (last + 1, end if np.isfinite(end) else starts[-1])]:
        if edges[0] < edge < cuts_up_to and edge not in edges:
            start = starts[np.searchsorted(starts, edge) - 1]
            raise ValueError(
                f"The {name} {first} to {last} cut through the group that starts at {start}, which "
                "has one rate. Give whole groups."
            )
    return slice(int(np.searchsorted(starts, first)), int(np.searchsorted(starts, last, "right")))


def _labelled(factor: Any) -> Any:
    """A pandas table as a DataArray over `age`, `year` or both. Anything else is as it was."""
    if isinstance(factor, pd.DataFrame):
        axes = [axis for axis in _AXES if axis in factor]
        if not axes or set(factor) != {*axes, "factor"}:
            raise DataError(
                "A table of factors needs the column factor, with age, year or both. This one has "
                f"{listing(factor.columns)}."
            )
        factor = factor.set_index(axes)["factor"]
    if not isinstance(factor, pd.Series):
        return factor
    if not set(factor.index.names) <= set(_AXES):
        raise DataError("Name the factors' index age or year, as in rename_axis('age').")
    if factor.index.has_duplicates:
        repeated = factor.index[factor.index.duplicated()]
        raise DataError(f"There is more than one factor for {listing(repeated)}.")
    return factor.to_xarray()


def _check_labels(factor: xr.DataArray, labels: dict[str, np.ndarray], end_year: int) -> None:
    """Refuse a label that bears on the forecast but starts no group, and so would be ignored."""
    for axis, starts in labels.items():
        given = np.asarray(factor.indexes.get(axis, []))
        if given.size and given.dtype.kind not in "iuf":
            raise DataError(f"The factors' {axis}s must be numbers, not {listing(given)}.")
        end = end_year if axis == "year" else np.inf
        inside = given[(given > starts[0]) & (given < end) & ~np.isin(given, starts)]
        if inside.size:
            raise DataError(
                f"No group of the forecast starts at the {axis} {listing(inside)}. Give one factor "
                "for each group, at its start."
            )


def _compact(values: np.ndarray) -> np.ndarray:
    """The least that broadcasts to the values: a number, one by age, one row by year, or all."""
    is_alike_over_ages = (values == values[:1]).all()
    is_alike_over_years = (values == values[:, :1]).all()
    if is_alike_over_years:
        return values[0, 0] if is_alike_over_ages else values[:, 0]
    return values[:1] if is_alike_over_ages else values


def _note(compact: np.ndarray, spans: dict[str, tuple[int, ...]]) -> str:
    size = f"{compact.min():g}"
    if compact.ndim:
        by_what = "age" if compact.ndim == 1 else "year" if len(compact) == 1 else "age and year"
        size = f"factors from {size} to {compact.max():g}, by {by_what}"
    limits = [f", for the {name} {first} to {last}" for name, (first, last) in spans.items()]
    return f"Stress: the death rates are multiplied by {size}{''.join(limits)}."
