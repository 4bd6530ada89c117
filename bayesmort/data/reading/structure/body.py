"""Which rows under a header are data, and which of those the user asked for."""

import re

import pandas as pd

from bayesmort.data.labels import listing
from bayesmort.data.reading.limits import MOST_NOTES, check_notes
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import distinct, mapped, passes
from bayesmort.data.reading.sheet import Block, Place, column_number, text_of
from bayesmort.data.reading.structure.header import title_of
from bayesmort.data.reading.structure.layout import Layout
from bayesmort.data.reading.structure.sections import is_header_row, names_a_sex, unlabelled_rows
from bayesmort.data.reading.values.numerals import is_entry, is_numeral
from bayesmort.data.reading.vocabulary import is_total

_NOTE = re.compile(r"((foot)?notes?|sources?)\b", re.IGNORECASE)
_LONGEST_ENTRY = 20  # characters in a number, or in a mark for a missing one


def without_notes(block: Block, layout: Layout) -> Block:
    """The block less the notes before its first and after its last row of data.

    The former join the title, and the latter become the footer.
    """
    if not block.header_rows:
        return block
    body = block.body
    searched = MOST_NOTES + 1  # enough to tell that there are too many
    leading_count = _count_notes(body.head(searched), layout)
    last_rows = body.iloc[leading_count:].tail(searched)
    trailing_count = _count_notes(last_rows.iloc[::-1], layout)
    check_notes(block.place.source, leading_count, "above")
    check_notes(block.place.source, trailing_count, "below")
    stop = len(body) - trailing_count
    leading_notes = title_of(block.top(leading_count), block.place)
    title = "\n".join([*block.title.splitlines(), *leading_notes.splitlines()])
    footer = title_of(block.texts(slice(stop, None)), block.place)
    skipped = (
        *_account_of("under the header", body.index[:leading_count], block.place),
        *_account_of("below the table", body.index[stop:], block.place),
    )
    data_rows = body.iloc[leading_count:stop]
    return block._replace(body=data_rows, title=title, footer=footer, skipped=skipped)


def without_repeated_headers(block: Block, layout: Layout) -> Block:
    """The block less the rows that repeat its header, and comments that start with #."""
    if not block.header_rows:
        return block
    is_dropped = passes(block.body[0], lambda text: text.startswith("# "))
    positions = unlabelled_rows(block, layout)
    for position, row in zip(positions, block.texts(positions), strict=True):
        is_dropped[position] |= _is_the_same_header(row, block, layout)
    if not is_dropped.any():
        return block
    account = _account_of("within the table", block.body.index[is_dropped], block.place)
    return block._replace(body=block.body[~is_dropped], skipped=(*block.skipped, *account))


def _is_the_same_header(row: list[str], block: Block, layout: Layout) -> bool:
    """Whether a row is a header with the same columns in the same places.

    Only then can the rows under it be read like those above.
    """

    def has_the_columns_of(header_row: list[str]) -> bool:
        columns = [column for column in layout.value_columns if column < len(header_row)]
        return all(row[column] == header_row[column] for column in columns)

    return is_header_row(row, block, layout) and any(map(has_the_columns_of, block.header_rows))


def _count_notes(rows: pd.DataFrame, layout: Layout) -> int:
    """How many rows come before the first of data."""
    for position in range(len(rows)):
        row = [text_of(cell) for cell in rows.iloc[position].tolist()]
        if _is_data(row, layout):
            return position
    return len(rows)


def _is_data(row: list[str], layout: Layout) -> bool:
    """Whether a row is data and no note.

    A row with numbers is data even if its labels are wrong, so that it is reported.
    """
    cells = [row[column] for column in layout.value_columns if row[column]]
    entry_count = sum(map(is_entry, cells))
    if all(layout.has_labels(row, plainly=True)):
        return entry_count > 0 or all(len(cell) <= _LONGEST_ENTRY for cell in cells)
    has_labels = layout.has_labels(row)
    has_only_entries = entry_count == len(cells)
    if not any(map(is_numeral, cells)):  # at most marks of missing numbers
        return all(has_labels) and entry_count > 0 and has_only_entries
    if names_a_sex(row, layout) or _NOTE.match(row[0]):
        return False
    is_under_a_merged_label = not any(row[column] for column in layout.all_axis_columns)
    if has_only_entries and (any(has_labels) or is_under_a_merged_label):
        return True
    if any(has_labels) or layout.across:
        return 2 * entry_count >= len(layout.value_columns)
    return entry_count == len(layout.value_columns)


def _account_of(where: str, lines: pd.Index, place: Place) -> list[str]:
    """A phrase for `Block.skipped` about these lines of text, if there are any."""
    if lines.empty:
        return []
    first, last = lines[0], lines[-1]
    extent = f"{first}" if first == last else f"{first} to {last}"
    return [f"text {where} ({place.unit} {extent})"]


def check_lengths(block: Block, layout: Layout) -> None:
    """Refuse a row that has lost or gained a cell, since its numbers may be misplaced."""
    if block.row_lengths is None:
        return
    width = max(column for column, stack in enumerate(block.header) if stack) + 1
    lengths = block.row_lengths.loc[block.body.index]
    odd_lengths = lengths[(lengths < width) | (lengths > len(block.header))]
    for line, length in odd_lengths.items():
        row = [text_of(cell) for cell in block.body.loc[line].tolist()]
        is_a_margin = any(map(is_total, row)) or not layout.has_entries(row)
        if length < width and is_a_margin and not all(layout.has_labels(row)):
            continue  # a total or a stray note, which its labels will show
        cause = f"there are {length} cells, but the header has {width}"
        if length > width:
            cause += ". A number that has the separator in it needs quotes"
        raise block.place.error(cause, line)


def matching_where(block: Block, options: Options) -> Block:
    """The block with only the rows that `where` asks for."""
    body = block.body
    for name, value in options.where.items():
        column = column_named(name, block)
        if column is None:
            continue
        labels = mapped(body[column], lambda text: options.labels.replaced(text).lower())
        matches = labels == options.labels.replaced(text_of(value)).lower()
        if not matches.any():
            raise block.place.error(
                f"no row has {name} = {value}, as {option('where')} asks. "
                f"There are: {listing(distinct(body[column]), 12)}"
            )
        body = body[matches]
    return block._replace(body=body)


def column_named(name: object, block: Block) -> int | None:
    """The column with this heading, or with this number, as in `column 2`."""
    lowered_name = text_of(name).lower()
    for column, heading in enumerate(block.column_names):
        if lowered_name in (heading.lower(), column_number(column)):
            return column
    return None
