"""Rows that are no cells of the grid: totals, subtotals and unknown ages."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bayesmort.data.labels import (
    Span,
    is_label,
    is_total,
    is_unknown,
    listing,
    parse_age,
    span_label,
)
from bayesmort.data.reading.rows import Rows, each
from bayesmort.data.reading.sheet import text_of

_ROUNDING = 0.001  # a total may differ from its sum by this share, or by 1


def without_margins(rows: Rows, measures: Sequence[str]) -> Rows:
    rows = _with_open_group(rows, measures)
    table = rows.table
    total = {axis: each(table[axis], is_total) for axis in ("age", "year")}
    unknown = each(table["age"], is_unknown)
    inner = rows.keep(~(total["age"] | total["year"] | unknown))
    if inner.table.empty:
        raise rows.place.error("there are no rows of data, apart from totals")
    codes, spans = inner.labels("age", parse_age)
    wider = [span for span in set(spans) if _is_subtotal(span, spans)]
    inner = inner.keep(np.array([span not in wider for span in spans])[codes])

    notes = []
    if total["age"].any() or total["year"].any():
        notes.append("Totals were left out.")
    if wider:
        labels = listing(span_label(*span) for span in sorted(wider))
        notes.append(f"Age groups that are also given in parts were left out: {labels}.")
    if unknown.any():
        lost = table["deaths"][unknown & ~total["year"]].sum() if "deaths" in measures else 0
        notes.append(f"Rows of no stated age were left out{f' ({lost:,.0f} deaths)' * bool(lost)}.")
    if "deaths" in measures and total["age"].any():
        stated = table[total["age"] & ~total["year"]].groupby("year")["deaths"].max()
        sums = inner.table.groupby("year")["deaths"].sum().reindex(stated.index)
        off = stated.index[(stated - sums).abs() > np.maximum(1, _ROUNDING * stated)]
        if len(off):
            notes.append(
                f"The deaths by age do not add up to the table's total in {listing(off)}: "
                f"{sums[off[0]]:,.0f} against {stated[off[0]]:,.0f} in {text_of(off[0])}."
            )
    return inner.noting(*notes)


def _with_open_group(rows: Rows, measures: Sequence[str]) -> Rows:
    """Eurostat's Y_OPEN holds all who are older than the last age that has a number."""
    is_open = each(rows.table["age"], lambda age: age.upper() == "Y_OPEN")
    aged = rows.keep(each(rows.table["age"], partial(is_label, "age"))) if is_open.any() else None
    if aged is None or aged.table.empty:
        return rows
    codes, spans = aged.labels("age", parse_age)
    ends = np.array([span.start + (span.length or 1) for span in spans])[codes]
    known = aged.table[list(measures)].notna().any(axis=1).to_numpy()
    end = ends[known].max(initial=0)
    if end == np.inf:
        return rows.keep(~is_open).noting("Y_OPEN was left out, as another age group is open.")
    table = rows.table.assign(age=rows.table["age"].astype(object).mask(is_open, f"{end:.0f}+"))
    reached = table["year"].isin(aged.table["year"][known & (ends == end)]).to_numpy()
    for measure in measures:
        table[measure] = table[measure].mask(is_open & ~reached)
    beyond = rows.table["age"].isin(aged.table["age"][ends > end]).to_numpy()
    note = f"Y_OPEN was read as {end:.0f}+, and as missing in years whose other ages end sooner."
    return rows._replace(table=table).keep(~beyond).noting(note)


def _is_subtotal(span: Span, spans: Sequence[Span]) -> bool:
    """Whether narrower groups cover the span from end to end."""
    if (span.length or 1) == 1:
        return False
    reached = {float(span.start)}
    for part in sorted(set(spans) - {span}, key=lambda part: part.start):
        if part.start in reached:
            reached.add(part.start + (part.length or 1))
    return span.start + (span.length or 1) in reached
