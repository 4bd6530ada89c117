"""A fuzzy sample in words and short tables, for `repr`, notebooks and the report."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from bayesmort.data.labels import listing
from bayesmort.display.html.summary import LEVEL, MOST_COLUMNS, MOST_ROWS, Summary
from bayesmort.display.html.tables import TextTable, evenly_spaced, format_alike, number_table
from bayesmort.display.labels import percent, with_unit
from bayesmort.results.quantity.intervals import interval_frame
from bayesmort.results.quantity.operations import UnboundedCutError
from bayesmort.results.quantity.populations import member_names, without_absent_labels
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import LABELS, POPULATION

_MOST_NESTED_ROWS = 3  # for each dimension, where several share a table's rows
_INTERVAL_HEADINGS = {"estimate": "Median", "lower": "Lower", "upper": "Upper"}
_SOURCE_HEADINGS = {
    "width": "Width",
    "path": "Future path",
    "parameters": "Parameters",
    "fuzziness": "Fuzziness",
}


def quantity_text(sample: FuzzySample) -> str:
    """What `repr` shows."""
    labels = [f"{name} {label}" for name, label in sample.single_labels.items()]
    sizes = [
        f"{size:,} {dim}s" if size > 1 else f"{size} {dim}"
        for dim, size in sample.centres.sizes.items()
    ]
    line = f"Quantity: {sample.name} ({', '.join([_fuzziness(sample), *labels, *sizes])})"
    return "\n  ".join(filter(None, [line, *sample.notes, sample.warning]))


def quantity_summary(sample: FuzzySample) -> Summary:
    """What a notebook shows: the intervals of a few cells.

    Over several dimensions it has only medians, which need no α-cuts.
    """
    if POPULATION in sample.single_labels:
        sample = without_absent_labels(sample)
    dims = sample.centres.dims[:-1]
    most_labels = [MOST_ROWS, MOST_COLUMNS]
    if len(dims) > 2:
        most_labels = [_MOST_NESTED_ROWS] * (len(dims) - 1) + [MOST_COLUMNS]
    shown_labels = {
        str(dim): evenly_spaced(sample.centres[dim].values, most)
        for dim, most in zip(dims, most_labels, strict=False)
    }
    if len(dims) > 1:
        return replace(outline(sample), table=_median_table(sample, shown_labels))
    try:
        return replace(outline(sample), table=interval_table(sample.sel(**shown_labels), LEVEL))
    except UnboundedCutError as reason:
        return outline(sample.with_notes(str(reason)))


def outline(sample: FuzzySample) -> Summary:
    """A summary without a table: the span of each dimension, the draws and any caveats."""
    centres = sample.centres
    facts = {}
    for dim in centres.dims[:-1]:
        labels = centres[dim].values
        span = f"{labels[0]} to {labels[-1]} ({len(labels)})" if len(labels) > 1 else labels[0]
        if dim == POPULATION:  # names have no span
            span = listing(map(repr, labels.tolist()))
        facts[f"{dim}s".capitalize()] = str(span)
    facts["Draws"] = f"{centres.sizes['draw']:,}, {_fuzziness(sample)}"
    return Summary(f"Quantity: {sample.name}", facts, notes=sample.notes, warning=sample.warning)


def interval_table(sample: FuzzySample, level: float) -> TextTable:
    """Each cell's median and interval. A label that all the cells share goes in the caption."""
    frame = interval_frame(sample, level).drop(columns=list(sample.single_labels), errors="ignore")
    return interval_table_of_frame(with_unit(sample.title, sample.scale.unit), frame, level)


def interval_table_of_frame(caption: str, frame: pd.DataFrame, level: float) -> TextTable:
    """The medians and intervals in a table from `Quantity.to_frame`."""
    caption = f"{caption}, with {percent(level)} intervals"
    return _table_by_cell(caption, frame, _INTERVAL_HEADINGS, digits=4)


def sources_table_of_frame(caption: str, frame: pd.DataFrame) -> TextTable:
    """The widths in a table from `Quantity.sources`."""
    return _table_by_cell(caption, frame, _SOURCE_HEADINGS, digits=3)


def _table_by_cell(
    caption: str, frame: pd.DataFrame, headings: dict[str, str], digits: int
) -> TextTable:
    labels = frame[[name for name in LABELS if name in frame]]
    numbers = frame[list(headings)].rename(columns=headings)
    return number_table(caption, labels, numbers, digits)


def _median_table(sample: FuzzySample, shown_labels: dict[str, np.ndarray]) -> TextTable:
    """The medians, with the last dimension across and the others down the rows."""
    *row_dims, column_dim = shown_labels
    shown = sample.sel(**shown_labels)
    medians = np.median(shown.centres.values, axis=-1)
    row_labels = product(
        *(member_names(shown) if dim == POPULATION else shown_labels[dim] for dim in row_dims)
    )
    head = [*map(str.capitalize, row_dims), *map(str, shown_labels[column_dim])]
    rows = [
        [*map(str, labels), *format_alike(row)]
        for labels, row in zip(row_labels, medians.reshape(-1, medians.shape[-1]), strict=True)
    ]
    return TextTable(with_unit("Medians", sample.scale.unit), head, rows, len(row_dims))


def _fuzziness(sample: FuzzySample) -> str:
    return f"{sample.shape} fuzzy" if sample.is_fuzzy else sample.shape
