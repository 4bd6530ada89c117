"""From the blocks of a file to the tables in them that are to be read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.columns.choice import choose_series
from bayesmort.data.reading.columns.keys import choose_keys, columns_of_text
from bayesmort.data.reading.columns.series import Context
from bayesmort.data.reading.columns.shapes import Labelled, table_of
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.refusals import refuse_by_columns
from bayesmort.data.reading.roles import EXPOSURE_MEASURES, MORTALITY_MEASURES, Part
from bayesmort.data.reading.rows import distinct
from bayesmort.data.reading.sheet import Block, text_of
from bayesmort.data.reading.structure.blanks import with_full_labels
from bayesmort.data.reading.structure.body import (
    check_lengths,
    matching_where,
    without_notes,
    without_repeated_headers,
)
from bayesmort.data.reading.structure.captions import positions_to_read
from bayesmort.data.reading.structure.header import no_header_error
from bayesmort.data.reading.structure.layout import SAMPLE, Layout, layout_of
from bayesmort.data.reading.structure.sections import one_below_another, split_by_measure
from bayesmort.data.reading.tables import CAPTION, Table
from bayesmort.data.reading.titles import last_line, measure_named
from bayesmort.errors import DataError

_MOST_DESCRIBING = 60  # other columns that are searched for a unit, a date or a measure


class _Request(NamedTuple):
    """A block, and the part of the data that it is asked for."""

    block: Block
    part: Part


class Section(NamedTuple):
    """One of a file's tables with its labels found, and the part of the data that it is to give."""

    labelled: Labelled
    part: Part


def sections_in(sheets: Sequence[Block], options: Options, part: Part) -> Iterator[Section]:
    """The sections of each sheet that hold this part of the data, going by their captions."""
    for sheet, sheet_part in _requests(sheets, part):
        sheet_layout = _layout(sheet, options)
        sections = one_below_another(without_notes(sheet, sheet_layout), sheet_layout, options)
        sections = _needed(_with_the_caption(sections, options), options, sheet_part)
        for section, section_part in _requests(sections, sheet_part):
            layout = sheet_layout if section.header is sheet.header else _layout(section, options)
            yield Section(_labelled(section, layout, options), section_part)


def tables_in(sections: Iterable[Section], options: Options) -> Iterator[Table]:
    """The tables to be read. A section that has rows for each measure is split into those."""
    for labelled, part in sections:
        pieces = _needed(_pieces_by_measure(labelled, options), options, part)
        for piece, piece_part in _requests(pieces, part):
            yield from _tables_of(labelled._replace(block=piece), options, piece_part)


def _requests(blocks: Sequence[Block], part: Part) -> list[_Request]:
    """What to ask of each block. Where they hold different measures, each is asked for its own."""
    if len({block.caption.measure for block in blocks}) == 1:
        return [_Request(block, part) for block in blocks]
    return [
        _Request(block, "exposure" if block.caption.measure in EXPOSURE_MEASURES else "mortality")
        for block in blocks
    ]


def _layout(block: Block, options: Options) -> Layout:
    layout = layout_of(block.header, block.top(SAMPLE), options)
    if layout is None:
        raise _no_axes_error(block, options)
    return layout


def _no_axes_error(block: Block, options: Options) -> DataError:
    return no_header_error([" ".join(stack) for stack in block.header], block.place, options)


def _with_the_caption(sections: list[Block], options: Options) -> list[Block]:
    """The sections that `where` chooses by their caption."""
    where = {text_of(name).lower(): text_of(value) for name, value in options.where.items()}
    if CAPTION not in where or len(sections) == 1:
        return sections
    matching = [section for section in sections if _has_caption(section, where[CAPTION])]
    if not matching:
        captions = listing(dict.fromkeys(section.caption.other_text for section in sections), 12)
        raise sections[0].place.error(f"no caption is '{where[CAPTION]}'. There are: {captions}")
    return matching


def _has_caption(section: Block, text: str) -> bool:
    return text.lower() in (section.caption.other_text.lower(), last_line(section.title).lower())


def _needed(blocks: Sequence[Block], options: Options, part: Part) -> list[Block]:
    """The blocks whose captions have the sex and the measures to be read."""
    if len(blocks) == 1:
        return list(blocks)
    captions = [block.caption for block in blocks]
    positions = positions_to_read(captions, options, part, blocks[0].place)
    return [blocks[position] for position in positions]


def _labelled(block: Block, layout: Layout, options: Options) -> Labelled:
    """Check a section's rows, fill its labels, choose its keys, and apply `where`."""
    if not layout.has_years and block.caption.year is None:
        raise _no_axes_error(block, options)
    block = without_repeated_headers(block, layout)
    check_lengths(block, layout)
    if block.body.empty:
        raise block.place.error("there are no rows of data")
    text_columns = columns_of_text(block, layout)
    block, notes = with_full_labels(block, layout, text_columns)
    refuse_by_columns(block, layout.headings, layout.first_axis_columns, options)
    keys = choose_keys(block, layout, text_columns, options)
    return Labelled(matching_where(block, options), layout, keys, text_columns, notes)


def _pieces_by_measure(labelled: Labelled, options: Options) -> list[Block]:
    """The rows of each measure, where no heading names it but a column of text does."""
    layout = labelled.layout
    roles = {layout.headings[column].role for column in layout.value_columns}
    if not layout.across and roles - {"value"}:
        return [labelled.block]
    key_columns = list(labelled.keys.values())
    other_columns = [column for column in labelled.text_columns if column not in key_columns]
    return split_by_measure(labelled.block, key_columns, other_columns, options)


def _tables_of(labelled: Labelled, options: Options, part: Part) -> Iterator[Table]:
    """One table, or one for each measure of a wide block, whose years may differ."""
    block = labelled.block
    constants = _constants(labelled)
    if block.caption.measure is not None:
        options = replace(options, holds=block.caption.measure)
    stated_measure = _stated_measure(block, list(constants.values()), options, part)
    context = Context(block, labelled.keys, options, part, stated_measure)
    all_series = choose_series(labelled.layout, context)
    all_roles = list(dict.fromkeys(series.role for series in all_series))
    roles_by_table = [[role] for role in all_roles] if labelled.layout.across else [all_roles]
    for roles in roles_by_table:
        its_series = [series for series in all_series if series.role in roles]
        measure_by_role = {role: _measure_of(role, context) for role in roles}
        yield table_of(labelled, its_series, measure_by_role, constants, options)


def _constants(labelled: Labelled) -> dict[str, str]:
    """By heading, the text of each other column that has one text throughout, such as a unit."""
    block = labelled.block
    names = block.column_names
    keys_and_values = {*labelled.keys.values(), *labelled.layout.value_columns}
    other_columns = [column for column in range(len(names)) if column not in keys_and_values]
    texts_by_name = {
        names[column]: distinct(block.body[column]) for column in other_columns[:_MOST_DESCRIBING]
    }
    return {name: texts[0] for name, texts in texts_by_name.items() if len(texts) == 1 and texts[0]}


def _stated_measure(block: Block, constants: list[str], options: Options, part: Part) -> str | None:
    """What the numbers are said to be, for where no column's heading tells.

    A caption or the user's word comes first, and then the first text that names a measure.
    """
    if block.caption.measure is not None or (options.holds and part != "exposure"):
        return options.holds
    corner = " ".join(block.header[0])
    place = block.place
    for text in (*block.title.splitlines(), corner, place.sheet, place.file_name, *constants):
        measure = measure_named(text)
        if measure is not None:
            return measure
    return None


def _measure_of(role: str, context: Context) -> str:
    """What a series is read as. A `value` is what its table is said to hold, or is asked for."""
    if role != "value":
        return role
    stated = context.stated_measure
    place = context.block.place
    if context.part == "exposure":
        if stated in MORTALITY_MEASURES and stated == measure_named(place.sheet or place.file_name):
            raise place.error(f"this was given as the exposure, but it has {stated}")
        return "population" if stated == "population" else "exposure"
    if stated is None and context.part == "all":
        raise place.error(
            f"nothing says what its numbers are. Say so with {option('holds')} "
            f"(deaths, rates or probabilities), and give any exposures with {option('exposure')}"
        )
    return stated or "deaths"
