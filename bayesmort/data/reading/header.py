"""Finding a table's header among the notes above it, and telling long tables from wide ones."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from bayesmort.data.labels import is_label, is_total, listing
from bayesmort.data.reading.columns import find_columns, words
from bayesmort.data.reading.limits import MOST_NOTES
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import is_numeral
from bayesmort.data.reading.sheet import Block, Place, Sheet, text_of
from bayesmort.errors import DataError

_LOOK_AHEAD = 6  # rows under a header, among which one must have its labels
_COHORT = ("cohort", "birth cohort", "birth year", "year of birth", "yob")
_MOST_SEARCHED = 50_000  # cells that are looked through for a header


class Layout(NamedTuple):
    """A wide table has one axis `across` the columns at the positions `spread`."""

    keys: dict[str, int]
    across: str | None = None
    spread: tuple[int, ...] = ()
    named: bool = True  # whether the keys have headings that say what they are

    def labelled(self, row: Sequence[Any]) -> list[bool]:
        """Whether the row's age and year can be read."""
        return [at < len(row) and self.reads(axis, row[at]) for axis, at in self.keys.items()]

    def reads(self, axis: str, cell: object) -> bool:
        """Small numbers pass for years only under a heading that says so."""
        return is_label(axis, cell) and (self.named or axis == "age" or not is_label("age", cell))


class Header(NamedTuple):
    at: int
    cells: list[Any]
    confirmed: bool


def layout_of(header: Sequence[Any], options: Options) -> Layout | None:
    found = find_columns(header, options)
    keys = {axis: found[axis, ""][0] for axis in ("age", "year") if (axis, "") in found}
    if len(keys) == 2:
        return Layout(keys)
    ages = {at for at, cell in enumerate(header) if is_label("age", cell)}
    years = {at for at, cell in enumerate(header) if is_label("year", cell)} - ages
    across, down, labels = ("year", "age", years) if years else ("age", "year", ages)
    if len(ages) > len(years):
        across, down, labels = "age", "year", ages
    if not labels:
        return None
    key = keys.get(down)
    if key is None:
        sexes = found.get(("sex", ""), [])
        free = [at for at in range(min(labels)) if at not in sexes]
        titled = [at for at in free if text_of(header[at]) and not is_total(text_of(header[at]))]
        blank = [at for at in free if not text_of(header[at])]
        if len(labels) == 1 or not (titled or blank):
            return None
        key = (titled or blank)[-1]
        if is_numeral(header[key]) or is_total(text_of(header[0])):
            return None
    # A mistyped label stays among the labels, to be reported.
    spread = [
        at
        for at, cell in enumerate(header)
        if at in labels
        or (at != key and (isinstance(cell, date) or re.match(r"\d|\w+-\d+$", text_of(cell))))
    ]
    return Layout({down: key}, across, tuple(spread), down in keys)


def find_header(top: list[list[Any]], options: Options) -> Header | None:
    """The last possible header before the first row of data."""

    @cache
    def candidate(at: int) -> tuple[list[Any], Layout | None]:
        row = top[at]
        cells = _unpacked(row) if _is_packed(row) else _with_corner(row, top[at + 1 : at + 3])
        return cells, layout_of(cells, options)

    best, searched = None, 0
    for at, row in enumerate(top):
        if (searched := searched + _width(row)) > _MOST_SEARCHED:
            break
        cells, layout = candidate(at)
        if layout is None:
            continue
        for below, following in enumerate(top[at + 1 : at + 1 + _LOOK_AHEAD], at + 1):
            if all(layout.labelled(_unpacked(following) if _is_packed(row) else following)):
                if 2 * len(following) >= len(row) > 1:
                    return Header(at, cells, True)
            elif not _is_number(following[0]) and _is_better(candidate(below)[1], layout):
                break
        if best is None and layout.named and (layout.across is None or len(layout.spread) > 1):
            best = Header(at, cells, False)
    return best


def _is_better(later: Layout | None, layout: Layout) -> bool:
    if later is None or (layout.named and not later.named and len(layout.spread) > 1):
        return False
    return later.across is None or later.named or len(later.spread) > len(layout.spread)


def block_of(sheet: Sheet, options: Options) -> Block:
    top = sheet.top(MOST_NOTES)
    header = find_header(top, options)
    above = top[: header.at] if header else top[:1]
    joint = sheet.place.separator or " "
    title = "\n".join(text_of(joint.join(map(str, row)).strip(joint)) for row in above)
    _refuse_cohorts(title, sheet.place)
    widest = header.cells if header and header.confirmed else max(top, key=_width, default=[])
    _refuse_birth_years(widest, sheet.place, options)
    if header is None:
        raise no_header(widest, sheet.place, options)
    if not _is_packed(top[header.at]):
        block = sheet.below(header.at, header.cells, title)
        return block._replace(upper=tuple(map(text_of, above[-1])) if above else ())
    block = sheet.below(header.at, top[header.at], title)
    count = len(header.cells) - len(block.header) + 1
    keys = block.body[0].str.split(",", n=count - 1, expand=True).reindex(columns=range(count))
    body = keys.join(block.body.iloc[:, 1:].rename(columns=lambda at: at + count - 1))
    lengths = None if block.lengths is None else block.lengths + count - 1
    return block._replace(header=header.cells, body=body, lengths=lengths)


def no_header(widest: Sequence[Any], place: Place, options: Options) -> DataError:
    if not len(widest):
        return place.error("there are no rows of data")
    found = find_columns(widest, options)
    absent = " or ".join(f"'{axis}'" for axis in ("year", "age") if (axis, "") not in found)
    cells = listing((text_of(cell)[:40] for cell in widest if text_of(cell)), 12)
    split = f", and the separator with {option('separator')}" if place.separator else ""
    return place.error(
        f"there is no column {absent or 'of data'}, and no header of years or ages. The widest "
        f"row has: {cells}. Name the columns with {option('columns')}{split}"
    )


def _refuse_cohorts(title: str, place: Place) -> None:
    if re.search(r"\(Lexis", title, re.I):
        raise place.error(
            "this file has Lexis triangles, not cells of one age and one calendar year. "
            "Use the period files, like Deaths_1x1.txt"
        )
    if re.search(r"\(cohort \d", title, re.I):
        raise place.error(
            "this is a cohort file, whose years are years of birth. The models need calendar "
            "years: use the period files, like Deaths_1x1.txt or Mx_1x1.txt"
        )


def _refuse_birth_years(header: Sequence[Any], place: Place, options: Options) -> None:
    born = [cell for cell in header if words(cell) in _COHORT]
    if born and ("year", "") not in find_columns(header, options):
        raise place.error(
            f"this is a cohort table, by '{text_of(born[0])}'. The models need calendar years"
        )


def _with_corner(row: list[Any], below: list[list[Any]]) -> list[Any]:
    """R's write.table gives the row names no heading."""
    shorter = len(below) > 1 and all(len(other) == len(row) + 1 for other in below[:2])
    if shorter and (is_label("year", row[0]) or [r[0] for r in below[:2]] == ["1", "2"]):
        return ["", *row] if text_of(below[0][-1]) else row
    return row


def _is_packed(header: list[Any]) -> bool:
    r"""Eurostat packs its keys into one column, headed like `unit,sex,age,geo\TIME_PERIOD`."""
    return bool(re.fullmatch(r"\w+(,\w+)+\\\w+", text_of(header[0])))


def _unpacked(row: list[Any]) -> list[Any]:
    return [*text_of(row[0]).partition("\\")[0].split(","), *row[1:]]


def _is_number(cell: object) -> bool:
    return is_label("age", cell) or is_label("year", cell)


def _width(row: list[Any]) -> int:
    return sum(bool(text_of(cell)) for cell in row)
