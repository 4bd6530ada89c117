"""From a block, long or wide, to long rows with the standard names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmort.data.history import Omission
from bayesmort.data.labels import listing, parts_of
from bayesmort.data.reading.cells.margins import is_margin
from bayesmort.data.reading.columns.series import Series
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.relabelling import SKIP
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sheet import Block
from bayesmort.data.reading.structure.layout import SAMPLE, Layout
from bayesmort.data.reading.tables import Table
from bayesmort.data.reading.values.numerals import is_numeral


class Labelled(NamedTuple):
    """A block whose rows are all data, and whose labels are found and filled."""

    block: Block
    layout: Layout
    keys: dict[str, int]  # the column of each of age, year and sex that runs down the table
    text_columns: list[int]  # those, and all others that have text
    notes: list[str]


def table_of(
    labelled: Labelled,
    to_read: list[Series],
    measure_by_role: dict[str, str],
    constants: dict[str, str],
    options: Options,
) -> Table:
    """The long rows of these series. `measure_by_role` says what each is read as."""
    block = labelled.block
    layout = labelled.layout
    names = block.column_names
    if layout.across:
        margins = _margin_columns(labelled, to_read, options)
        frame = pd.concat([_melted(labelled, series, margins) for series in to_read])
    else:
        margins = {}
        frame = _stacked(block, labelled.keys, to_read)
    frame = frame.rename(columns=measure_by_role)
    if not layout.has_years:
        frame["year"] = block.caption.year

    series_columns = [column for series in to_read for column in series.columns]
    used_columns = {*labelled.keys.values(), *margins, *series_columns}
    unused_columns = [column for column in range(len(names)) if column not in used_columns]
    explaining = [column for column in unused_columns if column not in layout.across_labels]
    unused = block.body[explaining].set_axis([names[column] for column in explaining], axis=1)
    notes = (*block.place.notes, *labelled.notes, *_notes_on_columns(labelled, unused_columns))
    return Table(
        rows=Rows(frame, block.place, unused, notes),
        # With any label, since a date in it may say when people were counted.
        headings={measure_by_role[series.role]: names[series.columns[0]] for series in to_read},
        headed_measures=frozenset(
            measure_by_role[series.role] for series in to_read if series.role != "value"
        ),
        sexless_measures=frozenset(
            measure_by_role[series.role] for series in to_read if not _has_a_sex(labelled, series)
        ),
        title="\n".join(filter(None, [block.title, _title_in_corner(labelled)])),
        footer=block.footer,
        constants=constants,
        column_names=names,
        caption=block.caption,
        is_wide=layout.across is not None,
        used=_what_was_used(labelled, to_read, measure_by_role),
        skipped=_what_was_skipped(block, unused_columns),
    )


def _has_a_sex(labelled: Labelled, series: Series) -> bool:
    """Whether the file marks the sex of a series, which otherwise takes any that is asked for."""
    heading = labelled.layout.headings[series.columns[0]]
    return "sex" in labelled.keys or bool(heading.sex or labelled.block.caption.sex)


def _what_was_used(
    labelled: Labelled, to_read: list[Series], measure_by_role: dict[str, str]
) -> list[str]:
    """A phrase for where each key and each measure came from."""
    layout = labelled.layout
    names = labelled.block.column_names
    phrases = []
    if layout.across:
        phrases.append(f"{layout.across}s across {len(to_read[0].columns)} columns")
    phrases += [f"{role} from '{names[column]}'" for role, column in labelled.keys.items()]
    if not layout.has_years:
        phrases.append("year from each sheet's name or caption")
    for series in to_read:
        measure = measure_by_role[series.role]
        if series.heading.name:
            phrases.append(f"{series.sex or ''} {measure} from '{series.heading.name}'".strip())
        else:
            phrases.append(f"the numbers are {measure}")
    return phrases


def _what_was_skipped(block: Block, unused_columns: list[int]) -> list[str]:
    """A phrase for each run of text, and each column with a heading, that was passed over."""
    names = block.column_names
    title = ["text above the table"] if block.title else []
    columns = [f"the column '{names[column]}'" for column in unused_columns if block.header[column]]
    return [*title, *block.skipped, *columns]


def _notes_on_columns(labelled: Labelled, unused_columns: list[int]) -> list[str]:
    """Notes on the unused columns of a wide table that may have been meant as data."""
    block = labelled.block
    layout = labelled.layout
    if not layout.across:
        return []
    names = block.column_names
    notes = []
    if layout.odd_columns:
        odd_names = listing(f"'{names[column]}'" for column in sorted(layout.odd_columns))
        notes.append(f"Columns that are worded unlike the others were not used: {odd_names}.")
    after_last = max(layout.across_labels, default=0) + 1
    if layout.across == "age" and after_last in unused_columns:
        first_row = block.top(1)[0]
        if is_numeral(first_row[after_last]):
            notes.append(
                Omission(f"Left out, as its heading is no age: the column '{names[after_last]}'.")
            )
    return notes


def _title_in_corner(labelled: Labelled) -> str:
    """The title that a wide table may have in place of the heading of its labels."""
    layout = labelled.layout
    if not layout.across or layout.headings[0].role in ("age", "year"):
        return ""
    is_over_labels = 0 in labelled.keys.values() and labelled.keys.get("sex") != 0
    return " ".join(labelled.block.header[0]) if is_over_labels else ""


def _stacked(block: Block, keys: dict[str, int], to_read: list[Series]) -> pd.DataFrame:
    """A long table's rows, in which columns for each sex have become rows for each sex."""
    frames = []
    for sex in dict.fromkeys(series.sex for series in to_read):
        value_columns = {series.role: series.columns[0] for series in to_read if series.sex == sex}
        frame = _renamed_columns(block, keys | value_columns)
        frames.append(frame if sex is None else frame.assign(sex=sex))
    return pd.concat(frames)


def _melted(labelled: Labelled, series: Series, margins: dict[int, str]) -> pd.DataFrame:
    """A row for each cell of a wide table's series, and of its `margins`."""
    body = labelled.block.body
    layout = labelled.layout
    label_by_column = {column: layout.across_labels[column] for column in series.columns} | margins
    row_of_each_cell = np.repeat(np.arange(len(body)), len(label_by_column))
    frame = _renamed_columns(labelled.block, labelled.keys).iloc[row_of_each_cell]
    labels = np.array(list(label_by_column.values()), object)
    new_columns = {
        str(layout.across): np.tile(labels, len(body)),
        series.role: body[list(label_by_column)].to_numpy(object).ravel(),
    }
    frame = frame.assign(**new_columns)
    return frame if series.sex is None else frame.assign(sex=series.sex)


def _renamed_columns(block: Block, column_by_role: dict[str, int]) -> pd.DataFrame:
    """These columns of the body, each named for its role."""
    return block.body[list(column_by_role.values())].set_axis(list(column_by_role), axis=1)


def _margin_columns(labelled: Labelled, to_read: list[Series], options: Options) -> dict[int, str]:
    """A wide table's columns of totals and the like, with their labels.

    Other numbers among the labelled columns are an error.
    """
    block = labelled.block
    layout = labelled.layout
    first, last = min(layout.across_labels), max(layout.across_labels)
    youngest = parts_of("age", layout.across_labels[first])
    starts_at_one = youngest is not None and youngest.span.start == 1 and len(youngest.words) < 2
    is_the_only_series = len(to_read[0].columns) == len(layout.across_labels)
    key_columns = set(labelled.keys.values())
    explained = {*layout.across_labels, *layout.odd_columns, *layout.all_axis_columns, *key_columns}
    sample = block.top(SAMPLE)
    names = block.column_names
    margins = {}
    for column, stack in enumerate(block.header):
        if column in explained:
            continue
        label = options.labels.replaced(names[column])
        if label == SKIP:
            continue
        if column >= first - 1 and is_margin(label):
            if is_the_only_series:
                margins[column] = label
            continue
        is_among_them = first < column < last or (column > last and not stack)
        is_before_age_one = column == first - 1 and starts_at_one and column > max(key_columns)
        if (is_among_them or is_before_age_one) and any(is_numeral(row[column]) for row in sample):
            raise block.place.error(
                f"column {column + 1} has numbers, but its heading '{' '.join(stack)}' is no "
                f"{layout.across}. Say what it means with {option('labels')}. To leave it out, "
                f"give {option('labels', {names[column]: 'skip'})}"
            )
    return margins
