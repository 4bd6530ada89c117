"""A fuzzy sample in words and short tables, for `repr`, notebooks and the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesmort.display.html.summary import LEVEL, MOST_COLUMNS, MOST_ROWS, Summary
from bayesmort.display.html.tables import TextTable, evenly_spaced, format_alike, number_table
from bayesmort.display.labels import percent, with_unit
from bayesmort.results.quantity.intervals import interval_frame
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import LABELS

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

    Over both ages and years it has only medians, which need no α-cuts.
    """
    centres = sample.centres
    shown_labels = {
        str(dim): evenly_spaced(centres[dim].values, most)
        for dim, most in zip(centres.dims[:-1], (MOST_ROWS, MOST_COLUMNS), strict=False)
    }
    if len(shown_labels) < 2:
        table = interval_table(sample.sel(**shown_labels), LEVEL)
    else:
        table = _median_table(sample, shown_labels)
    return replace(outline(sample), table=table)


def outline(sample: FuzzySample) -> Summary:
    """A summary without a table: the span of each dimension, the draws and any caveats."""
    centres = sample.centres
    facts = {}
    for dim in centres.dims[:-1]:
        labels = centres[dim].values
        span = f"{labels[0]} to {labels[-1]} ({len(labels)})" if len(labels) > 1 else labels[0]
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
    """The medians, with the first dimension down the rows and the second across."""
    row_dim, column_dim = shown_labels
    medians = np.median(sample.centres.sel(shown_labels).values, axis=-1)
    head = [row_dim.capitalize(), *map(str, shown_labels[column_dim])]
    rows = [
        [str(label), *format_alike(row)]
        for label, row in zip(shown_labels[row_dim], medians, strict=True)
    ]
    return TextTable(with_unit("Medians", sample.scale.unit), head, rows)


def _fuzziness(sample: FuzzySample) -> str:
    return f"{sample.shape} fuzzy" if sample.is_fuzzy else sample.shape
