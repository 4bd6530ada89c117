"""From a block, long or wide, to long rows with the standard names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmort.data.labels import listing, parts_of
from bayesmort.data.reading.body import (
    check_lengths,
    matching,
    with_full_labels,
    without_notes,
    without_repeated_headers,
)
from bayesmort.data.reading.captions import Part, wanted
from bayesmort.data.reading.header import no_header
from bayesmort.data.reading.keys import key_columns, label_columns
from bayesmort.data.reading.layout import SAMPLE, Layout, layout_of
from bayesmort.data.reading.margins import is_margin
from bayesmort.data.reading.numerals import is_numeral
from bayesmort.data.reading.options import BASES, TOPS, Options, option
from bayesmort.data.reading.refusals import refuse_by_columns
from bayesmort.data.reading.relabelling import SKIP
from bayesmort.data.reading.rows import Rows, distinct
from bayesmort.data.reading.sections import by_a_column, one_below_another
from bayesmort.data.reading.series import Choice, Series, chosen_series
from bayesmort.data.reading.sheet import Block, text_of
from bayesmort.data.reading.tables import CAPTION, Table
from bayesmort.data.reading.titles import measure_named


class _Labelled(NamedTuple):
    """A block whose rows are all data, and whose labels are found and filled."""

    block: Block
    layout: Layout
    keys: dict[str, int]
    labels: list[int]  # all the columns of text
    notes: list[str]


def tables_in(sheets: Sequence[Block], options: Options, part: Part) -> Iterator[Table]:
    """The tables that are wanted: of each sheet, its sections, and their rows of each measure."""
    for sheet, sheet_part in _with_parts(sheets, part):
        layout = _layout(sheet, options)
        sections = one_below_another(without_notes(sheet, layout), layout, options)
        sections = _wanted(_with_the_caption(sections, options), options, sheet_part)
        for section, section_part in _with_parts(sections, sheet_part):
            labelled = _labelled(
                section, layout if section.header is sheet.header else None, options
            )
            others = [at for at in labelled.labels if at not in labelled.keys.values()]
            pieces = [labelled.block]
            if layout.across or all(layout.headings[at].role == "value" for at in layout.values):
                pieces = by_a_column(labelled.block, list(labelled.keys.values()), others, options)
            for piece, piece_part in _with_parts(
                _wanted(pieces, options, section_part), section_part
            ):
                yield from _tables_of(labelled._replace(block=piece), options, piece_part)


def _wanted(blocks: Sequence[Block], options: Options, part: Part) -> list[Block]:
    if len(blocks) == 1:
        return list(blocks)
    positions = wanted([block.caption for block in blocks], options, part, blocks[0].place)
    return [blocks[at] for at in positions]


def _with_the_caption(sections: list[Block], options: Options) -> list[Block]:
    """The sections that `where` chooses by their caption."""
    asked = {text_of(name).lower(): text_of(value) for name, value in options.where.items()}
    if CAPTION not in asked or len(sections) == 1:
        return sections
    chosen = [each for each in sections if each.caption.rest.lower() == asked[CAPTION].lower()]
    if not chosen:
        captions = listing(dict.fromkeys(each.caption.rest for each in sections), 12)
        raise sections[0].place.error(f"no caption is '{asked[CAPTION]}'. There are: {captions}")
    return chosen


def _with_parts(blocks: Sequence[Block], part: Part) -> list[tuple[Block, Part]]:
    """Where blocks hold different measures, each is asked for its own alone."""
    if len({block.caption.measure for block in blocks}) == 1:
        return [(block, part) for block in blocks]
    return [(block, "base" if block.caption.measure in BASES else "top") for block in blocks]


def _layout(block: Block, options: Options) -> Layout:
    layout = layout_of(block.header, block.top(SAMPLE), options)
    if layout is None:
        raise no_header([" ".join(stack) for stack in block.header], block.place, options)
    return layout


def _labelled(block: Block, layout: Layout | None, options: Options) -> _Labelled:
    layout = layout or _layout(block, options)
    if not layout.has_years and block.caption.year is None:
        raise no_header([" ".join(stack) for stack in block.header], block.place, options)
    block = without_repeated_headers(block, layout)
    check_lengths(block, layout)
    if block.body.empty:
        raise block.place.error("there are no rows of data")
    labels = label_columns(block, layout)
    block, notes = with_full_labels(block, layout, labels)
    refuse_by_columns(block, layout.headings, [columns[0] for columns in layout.keys.values()])
    keys = key_columns(block, layout, labels, options)
    return _Labelled(matching(block, options), layout, keys, labels, notes)


def _tables_of(labelled: _Labelled, options: Options, part: Part) -> Iterator[Table]:
    """One table, or one for each measure of a wide block, whose years may differ."""
    block, layout, keys = labelled[:3]
    others = [at for at in labelled.labels if at not in keys.values()]
    names = block.names
    cells = {names[at]: distinct(block.body[at]) for at in others[:SAMPLE]}
    constants = {name: texts[0] for name, texts in cells.items() if len(texts) == 1 and texts[0]}
    if block.caption.measure is not None:
        options = replace(options, holds=block.caption.measure)
    stated = _stated_measure(block, list(constants.values()), options, part)
    series = chosen_series(layout, Choice(block, keys, options, part, stated))
    roles = list(dict.fromkeys(each.role for each in series))
    groups = [[role] for role in roles] if layout.across else [roles]
    for group in groups:
        own = [each for each in series if each.role in group]
        measures = {role: _measure(role, stated, block, part) for role in group}
        yield _table(labelled, own, measures, constants, options)


def _stated_measure(block: Block, constants: list[str], options: Options, part: Part) -> str | None:
    """What the numbers are said to be, for where no column's heading tells."""
    if block.caption.measure is not None or (options.holds and part != "base"):
        return options.holds
    name = measure_named(block.place.sheet) or measure_named(block.place.name)
    lines = [*block.title.splitlines(), " ".join(block.header[0])]
    said = next(filter(None, map(measure_named, lines)), None)
    return said or name or next(filter(None, map(measure_named, constants)), None)


def _measure(role: str, stated: str | None, block: Block, part: Part) -> str:
    if role != "value":
        return role
    if part == "base":
        if stated in TOPS and stated == measure_named(block.place.sheet or block.place.name):
            raise block.place.error(f"this was given as the exposure, but it has {stated}")
        return "population" if stated == "population" else "exposure"
    if stated is None and part == "all":
        raise block.place.error(
            f"nothing says what its numbers are. Say so with {option('holds')} "
            f"(deaths, rates or probabilities), and give any exposures with {option('exposure')}"
        )
    return stated or "deaths"


def _table(
    labelled: _Labelled,
    series: list[Series],
    measures: dict[str, str],
    constants: dict[str, str],
    options: Options,
) -> Table:
    block, layout, keys, _, notes = labelled
    names = block.names
    if layout.across:
        extra = _margin_columns(labelled, series, options)
        frame = pd.concat([_melted(labelled, each, extra) for each in series])
    else:
        extra, frame = {}, _stacked(block, keys, series)
    frame = frame.rename(columns=measures)
    used = [f"{role} from '{names[at]}'" for role, at in keys.items()]
    if not layout.has_years:
        frame["year"] = block.caption.year
        used.append("year from each sheet's name or caption")
    if layout.across:
        used.insert(0, f"{layout.across}s across {len(series[0].columns)} columns")
    used += [_source_of(each, measures[each.role]) for each in series]

    taken = {*keys.values(), *extra, *(at for each in series for at in each.columns)}
    unused = [at for at in range(len(names)) if at not in taken]
    explaining = [at for at in unused if at not in layout.spread]
    others = block.body[explaining].set_axis([names[at] for at in explaining], axis=1)
    if block.caption.rest:
        others = others.assign(**{CAPTION: block.caption.rest})
    if layout.unlike:
        unlike = listing(f"'{names[at]}'" for at in sorted(layout.unlike))
        notes = [*notes, f"Columns that are worded unlike the other years were not used: {unlike}."]
    skipped = ["text above the table"] * bool(block.title) + list(block.skipped)
    skipped += [f"the column '{names[at]}'" for at in unused if block.header[at]]
    return Table(
        rows=Rows(frame, block.place, others, (*block.place.notes, *notes)),
        headings={measures[each.role]: _own_heading(each, labelled) for each in series},
        named=frozenset(measures[each.role] for each in series if each.role != "value"),
        title="\n".join(filter(None, [block.title, _corner(labelled)])),
        constants=constants,
        names=names,
        sex=block.caption.sex,
        shape="wide" if layout.across else "long",
        used=used,
        skipped=skipped,
    )


def _own_heading(series: Series, labelled: _Labelled) -> str:
    """With any label, since a date in it may say when people were counted."""
    return labelled.block.names[series.columns[0]]


def _corner(labelled: _Labelled) -> str:
    """A wide table may have its title in place of the heading of its labels."""
    is_a_title = labelled.layout.across and labelled.layout.headings[0].role not in ("age", "year")
    is_over_labels = 0 in labelled.keys.values() and labelled.keys.get("sex") != 0
    return " ".join(labelled.block.header[0]) if is_a_title and is_over_labels else ""


def _source_of(series: Series, measure: str) -> str:
    name, _, sex, _ = series.heading
    return f"{sex or ''} {measure} from '{name}'".strip() if name else f"the numbers are {measure}"


def _stacked(block: Block, keys: dict[str, int], series: list[Series]) -> pd.DataFrame:
    """Columns for each sex become rows for each sex."""
    parts = []
    for sex in dict.fromkeys(each.heading.sex for each in series):
        columns = keys | {each.role: each.columns[0] for each in series if each.heading.sex == sex}
        part = block.body[list(columns.values())].set_axis(list(columns), axis=1)
        parts.append(part if sex is None else part.assign(sex=sex))
    return pd.concat(parts)


def _melted(labelled: _Labelled, series: Series, extra: dict[int, str]) -> pd.DataFrame:
    """A row for each cell."""
    block, layout, keys = labelled[:3]
    labels = {at: layout.spread[at] for at in series.columns} | extra
    repeated = np.repeat(np.arange(len(block.body)), len(labels))
    frame = block.body[list(keys.values())].set_axis(list(keys), axis=1).iloc[repeated]
    columns = {
        str(layout.across): np.tile(np.array(list(labels.values()), object), len(block.body)),
        series.role: block.body[list(labels)].to_numpy(object).ravel(),
    }
    frame = frame.assign(**columns)
    return frame if series.heading.sex is None else frame.assign(sex=series.heading.sex)


def _margin_columns(labelled: _Labelled, series: list[Series], options: Options) -> dict[int, str]:
    """The columns of totals and the like. Other numbers among the labelled columns are an error."""
    block, layout, keys = labelled[:3]
    first, last = min(layout.spread), max(layout.spread)
    youngest = parts_of("age", layout.spread[first])
    starts_at_one = youngest is not None and youngest.span.start == 1 and len(youngest.words) < 2
    top, names, margins = block.top(SAMPLE), block.names, {}
    for at, stack in enumerate(block.header):
        if at in layout.spread or at in keys.values() or at in layout.unlike:
            continue
        name = options.labels.replaced(names[at])
        if name == SKIP:
            continue
        if at >= first - 1 and is_margin(name):
            if len(series[0].columns) == len(layout.spread):
                margins[at] = name
            continue
        is_among_them = first < at < last or (at > last and not stack)
        is_before_age_one = at == first - 1 and starts_at_one and at > max(keys.values())
        if (is_among_them or is_before_age_one) and any(is_numeral(row[at]) for row in top):
            raise block.place.error(
                f"column {at + 1} has numbers, but its heading '{' '.join(stack)}' is no "
                f"{layout.across}. Say what it means with {option('labels')}. To leave it out, "
                f"give {option('labels', {names[at]: 'skip'})}"
            )
    return margins
