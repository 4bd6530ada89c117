"""Which rows under a header are data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesmort.data.labels import is_total, listing
from bayesmort.data.reading.header import Layout
from bayesmort.data.reading.limits import MOST_NOTES
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import each, is_numeral
from bayesmort.data.reading.sheet import Block, text_of


def without_notes(block: Block, layout: Layout, values: Sequence[int]) -> tuple[Block, list[str]]:
    """Less the notes before the first and after the last row of data, and repeated headers.

    A row with numbers counts as data even if its labels are wrong, so that it is reported.
    """

    def is_data(row: list[Any]) -> bool:
        labelled, numbers = layout.labelled(row), sum(is_numeral(row[at]) for at in values)
        if all(labelled):
            footnote = not numbers and any(len(text_of(row[at])) > 20 for at in values)
            return not footnote
        enough = 2 * numbers >= len(values) and (any(labelled) or layout.across is not None)
        return enough or numbers == len(values)

    def notes_in(rows: pd.DataFrame) -> int:
        found = (at for at, row in enumerate(rows.to_numpy(object)) if is_data(list(row)))
        return next(found, len(rows))

    body = block.body
    first = notes_in(body.iloc[:MOST_NOTES])
    lead = [" ".join(map(text_of, row)).strip() for row in body.iloc[:first].to_numpy(object)]
    body = body.iloc[first:]
    stop = len(body) - notes_in(body.iloc[: -MOST_NOTES - 1 : -1])
    skipped = {"under the header": block.body.index[:first], "below the table": body.index[stop:]}
    body = body.iloc[:stop]
    repeated = np.ones(len(body), dtype=bool)
    for at in [*layout.keys.values(), *layout.spread]:
        if repeated.any():
            repeated &= each(body[at], text_of(block.header[at]).__eq__)
    dropped = repeated | each(body[0], lambda text: text.startswith("# "))
    skipped["within the table"] = body.index[dropped]
    told = [
        f"text {where} ({block.place.unit} {lines[0]}{f' to {lines[-1]}' * (len(lines) > 1)})"
        for where, lines in skipped.items()
        if len(lines)
    ]
    title = "\n".join(filter(None, [block.title, *lead]))
    return block._replace(body=body[~dropped], title=title), told


def check_lengths(block: Block, layout: Layout) -> None:
    """A row of another length has lost or gained a cell, so its numbers may be misplaced."""
    if block.lengths is None:
        return
    width = max(at for at, cell in enumerate(block.header) if text_of(cell)) + 1
    lengths = block.lengths.loc[block.body.index]
    odd = lengths[(lengths < width) | (lengths > len(block.header))]
    for line, length in odd.items():
        row = block.body.loc[line].tolist()
        if length < width and not all(layout.labelled(row)):
            continue  # a total or a stray note, which its labels will show
        hint = ""
        if length > width:
            hint = ". A number that has the separator in it needs quotes"
        raise block.place.error(f"there are {length} cells, but the header has {width}{hint}", line)


def with_full_labels(block: Block, keys: dict[str, int]) -> tuple[Block, list[str]]:
    """Fill the blank labels of rows of totals, and those under merged cells."""
    body = block.body
    notes: list[str] = []
    blanks = {name: each(body[at], "".__eq__) for name, at in keys.items()}
    unlabelled = np.logical_or.reduce(list(blanks.values()))
    if not unlabelled.any():
        return block, notes
    body = body.astype(dict.fromkeys(keys.values(), object))
    total = np.zeros(len(body), dtype=bool)
    total[unlabelled] = np.any([each(body[at][unlabelled], is_total) for at in body], axis=0)
    for name, at in keys.items():
        given = body[at][~blanks[name]].to_numpy()
        merged = len(given) and not blanks[name][0] and (given[1:] != given[:-1]).all()
        inner = list(keys.values()).index(at) == int(np.argmax(list(keys.values())))
        if merged and not inner and (blanks[name] & ~total).sum() >= len(given):
            body[at] = body[at].mask(blanks[name]).ffill()
            notes.append(f"A blank {name} was read as the one above it, as in merged cells.")
        else:
            body[at] = body[at].mask(blanks[name] & total, "total")
    return block._replace(body=body), notes


def matching(block: Block, options: Options) -> Block:
    """The rows that `where` asks for."""
    body, names = block.body, [text_of(cell).lower() for cell in block.header]
    for column, value in options.where.items():
        if text_of(column).lower() not in names:
            continue
        cells, wanted = body[names.index(text_of(column).lower())], text_of(value).lower()
        body = body[each(cells, lambda text, wanted=wanted: text.lower() == wanted)]  # type: ignore[misc]
        if body.empty:
            raise block.place.error(
                f"no row has {column} = {value}, as {option('where')} asks. "
                f"There are: {listing(map(text_of, cells.unique()), 12)}"
            )
    return block._replace(body=body)
