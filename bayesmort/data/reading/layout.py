"""Where a table has its ages and years: down a column, or across the header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from bayesmort.data.labels import YEARS, is_plain, parts_of
from bayesmort.data.reading.ages import look_like_ages
from bayesmort.data.reading.headings import Heading, read_headings
from bayesmort.data.reading.numerals import is_entry, is_numeral
from bayesmort.data.reading.options import KEYS, MEASURES, Options
from bayesmort.data.reading.sheet import Header
from bayesmort.data.reading.titles import CENSUS_DAYS, PER, measure_named, names_another_quantity
from bayesmort.data.reading.vocabulary import SEX_WORDS, is_total, squeezed
from bayesmort.data.reading.years import PARTIAL, STATUS

SAMPLE = 60  # rows under a header, which show what its columns hold

_DOWN = {"year": "age", "age": "year"}
_SEX_LETTER = re.compile(r"^[mf](?:[_ .]|(?=\d))|[_ .][mf]$", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"[A-Za-z]+\d+(_\w+)?|Unnamed: \d+.*")  # like ISO3_code and V1


@dataclass(frozen=True)
class Layout:
    """A long table has both axes in `keys`. A wide one has one of them `across` its header.

    A table with ages alone takes its year from its sheet's name or from a caption.
    """

    keys: dict[str, list[int]]  # the columns that could be each axis
    headings: list[Heading]  # less any label: `Males 2015` is a column of males
    across: str | None = None
    spread: Mapping[int, str] = field(default_factory=dict)  # the label of each column that has one
    named: bool = True  # whether the keys have headings that say what they are
    unlike: frozenset[int] = (
        frozenset()
    )  # columns like `Change since 2000`, which are not of the table

    @property
    def has_years(self) -> bool:
        return "year" in (*self.keys, self.across)

    @cached_property
    def values(self) -> list[int]:
        """The columns that may have the table's numbers."""
        if self.across:
            return list(self.spread)
        roles = (*MEASURES, "value")
        return [at for at, heading in enumerate(self.headings) if heading.role in roles]

    def labelled(self, row: Sequence[str], *, plainly: bool = False) -> list[bool]:
        """For each axis in `keys`, whether the row has a label of it."""
        return [
            any(at < len(row) and self.reads(axis, row[at], plainly=plainly) for at in positions)
            for axis, positions in self.keys.items()
        ]

    def reads(self, axis: str, cell: str, *, plainly: bool = False) -> bool:
        """Small numbers pass for years only under a heading that says so."""
        is_label = is_plain(axis, cell) if plainly else parts_of(axis, cell) is not None
        return is_label and (self.named or _is_clearly(axis, cell))


class _Across(NamedTuple):
    """A heading that has a label in it."""

    label: str
    rest: tuple[str, ...]  # its other cells, and what else the label's own cell says
    wording: str = ""  # the last of those


def layout_of(header: Header, sample: Sequence[Sequence[str]], options: Options) -> Layout | None:
    """None if this is no header for the rows in `sample`."""
    headings = read_headings(header, options)
    named = {axis: [at for at, h in enumerate(headings) if h.role == axis] for axis in _DOWN}
    keys = {axis: named[axis] for axis in ("age", "year") if named[axis]}
    if len(keys) == 2:
        return Layout(keys, headings)
    wide = _wide(header, headings, keys, sample, options)
    return wide or _partly_headed(header, Layout(keys, headings), sample, options)


def _partly_headed(
    header: Header, layout: Layout, sample: Sequence[Sequence[str]], options: Options
) -> Layout | None:
    """A long table whose ages or years have no heading, or that has no years."""
    if not layout.values:
        return None
    blank = [at for at in range(layout.values[0]) if not header[at]]
    keys = dict(layout.keys)
    for axis in ("age", "year"):
        if axis not in keys and (columns := _holding(axis, blank, sample, layout.values, options)):
            keys[axis] = columns
    return replace(layout, keys=keys, named=keys == layout.keys) if "age" in keys else None


def _wide(
    header: Header,
    headings: list[Heading],
    keys: dict[str, list[int]],
    sample: Sequence[Sequence[str]],
    options: Options,
) -> Layout | None:
    free = [at for at, heading in enumerate(headings) if heading.role not in KEYS]
    found = {axis: _labelled_columns(axis, header, free, sample, options) for axis in _DOWN}
    across = "age" if len(found["age"]) > len(found["year"]) else "year"
    down, labelled = _DOWN[across], found[across]
    if down not in keys and 0 in labelled and labelled[0].wording and len(labelled) > 1:
        del labelled[0]  # a title like `Deaths 2000-2004`, over the labels
    if not labelled:
        return None
    key_columns = keys.get(down)
    if key_columns is None:
        left = [at for at in range(min(labelled)) if headings[at].role != "sex"]
        corner = [cell for at in left for cell in header[at]]
        is_data = any(is_numeral(cell) or is_plain("age", cell) for cell in corner)
        is_data = is_data or any(map(is_total, header[0]))
        key_columns = _holding(down, left, sample, list(labelled), options)
        if len(labelled) == 1 or is_data or not key_columns:
            return None
    unlike = _unlike(labelled)
    for at in free:  # A mistyped label stays among the labels, to be reported.
        is_a_slip = header[at] and re.match(r"\d|[A-Za-z]{3}-\d+$", header[at][-1])
        if is_a_slip and at not in key_columns and (at in unlike or at not in labelled):
            labelled[at] = _Across(header[at][-1], header[at][:-1])
    unlike = {at for at in unlike if labelled[at].wording}
    spread = {at: labelled[at].label for at in sorted(labelled.keys() - unlike)}
    rests = [labelled[at].rest if at in spread else stack for at, stack in enumerate(header)]
    headings = [
        heading if rests[at] or at not in spread else heading._replace(name="")
        for at, heading in enumerate(read_headings(rests, options))
    ]
    return Layout({down: key_columns}, headings, across, spread, down in keys, frozenset(unlike))


def _labelled_columns(
    axis: str, header: Header, free: list[int], sample: Sequence[Sequence[str]], options: Options
) -> dict[int, _Across]:
    labelled = {}
    for at in free:
        for row, cell in enumerate(header[at]):
            across = _label_in(axis, cell, options)
            if across is None or (not is_plain(axis, cell) and _has_text(at, sample)):
                continue
            rest = (*header[at][:row], across.wording, *header[at][row + 1 :])
            labelled[at] = across._replace(rest=tuple(filter(None, rest)))
            if axis == "year" and any(map(PARTIAL.search, header[at][row + 1 :])):
                labelled[at] = _Across(" ".join(header[at][row:]), header[at][:row])
    if axis == "year":
        return labelled
    labels = {at: options.labels.replaced(across.label, axis) for at, across in labelled.items()}
    worded = [at for at, label in labels.items() if not is_plain(axis, label)]
    if len(worded) == 1 and re.match(r"[A-Za-z]+ [A-Za-z]{3,} ", labels[worded[0]]):
        del labelled[worded[0]]  # `Life expectancy at 65`, among plain ages
    return labelled if look_like_ages(labels[at] for at in labelled) else {}


def _label_in(axis: str, cell: str, options: Options) -> _Across | None:
    if cell in options.labels:
        meaning = options.labels.replaced(cell, axis)
        if meaning != cell:
            return _Across(cell, ()) if _is_clearly(axis, meaning) else None
    return _year_in(cell) if axis == "year" else _age_in(cell)


@lru_cache(maxsize=65_536)
def _year_in(cell: str) -> _Across | None:
    """`Males 2015` has the label 2015. A date or a remark stays with its year."""
    if is_plain("year", cell) and measure_named(cell) is None and not re.search(r"[(\[]", cell):
        return _Across(cell, ()) if parts_of("age", cell) is None else None
    without_unit = cell
    for phrase in (PER, *CENSUS_DAYS.values()):
        without_unit = phrase.sub(lambda found: " " * len(found[0]), without_unit)
    if parts_of("year", without_unit) is None or not (year := YEARS.search(without_unit)):
        return None
    wording = f"{cell[: year.start()]} {cell[year.end() :]}".strip(" _.,-:")
    remark = re.fullmatch(r"[(\[](.*)[)\]]", wording)
    is_about_the_year = remark and not _says_what(remark[1])
    if is_about_the_year or PARTIAL.search(cell):
        return _Across(cell, (), " ".join(filter(_says_what, wording.split())))
    return _Across(year[0], (), wording)


@lru_cache(maxsize=65_536)
def _age_in(cell: str) -> _Across | None:
    """`Males 0-4` and `f_85` have the labels 0-4 and 85."""
    if is_plain("age", cell) or (cell.lower().startswith("age ") and parts_of("age", cell)):
        return _Across(cell, ())
    letter = _SEX_LETTER.search(cell)
    label = _SEX_LETTER.sub("", cell, count=1)
    if _NUMBERED_NAME.fullmatch(label) and not is_plain("age", label):
        return None
    tokens = re.split(r"[ ,]+|(?<!\d)_|_(?!\d)|(?<=[a-z])\.(?=\d)", label)
    said = [token for token in tokens if _says_what(token)]
    if said and is_total(said[-1]) and said[-1] == tokens[-1]:  # `65+ total` is of no other sex
        said.pop()
    if said:
        label = " ".join(token for token in tokens if token not in said)
    if parts_of("age", label) is None:
        return None
    return _Across(label, (), " ".join([*said, *([letter[0].strip("_ .")] if letter else [])]))


def _says_what(word: str) -> bool:
    """Whether it names a sex or a measure, and so is no part of a label."""
    is_a_sex = squeezed(word) in SEX_WORDS or word.upper() in ("M", "F") or is_total(word)
    is_a_measure = measure_named(word) is not None or names_another_quantity(word)
    return (is_a_sex or is_a_measure) and not re.search(r"\d", word)


def _unlike(labelled: dict[int, _Across]) -> set[int]:
    """Columns with a wording that is rare, or that stands beside plain years and says nothing."""
    counts = Counter(across.wording for across in labelled.values())
    most = max(counts.values())

    def is_odd(wording: str) -> bool:
        if not wording or STATUS.fullmatch(wording):
            return False
        if _says_what(wording):
            return counts[wording] == 1 < most
        return counts[""] > 0 or 2 * counts[wording] <= most

    return {at for at, across in labelled.items() if is_odd(across.wording)}


def _holding(
    axis: str,
    columns: Sequence[int],
    sample: Sequence[Sequence[str]],
    values: Sequence[int],
    options: Options,
) -> list[int]:
    """The columns whose cells are mostly labels of the axis, down to the last row with numbers."""
    if not columns:
        return []
    has_numbers = [any(at < len(row) and is_entry(row[at]) for at in values) for row in sample]
    rows = sample[: max((at + 1 for at, has in enumerate(has_numbers) if has), default=0)]
    holding = []
    for at in columns:
        cells = {row[at] for row in rows if at < len(row) and row[at] and not is_total(row[at])}
        meanings = [options.labels.replaced(cell, axis) for cell in cells]
        labels = [meaning for meaning in meanings if _is_clearly(axis, meaning)]
        if labels and 2 * len(labels) >= len(cells) and (axis == "year" or look_like_ages(labels)):
            holding.append(at)
    return holding


def _has_text(position: int, sample: Sequence[Sequence[str]]) -> bool:
    cells = [row[position] for row in sample[:5] if position < len(row) and row[position]]
    return bool(cells) and not any(map(is_entry, cells))


def _is_clearly(axis: str, cell: str) -> bool:
    """Whether it is a label of this axis, even without a heading."""
    parts = parts_of(axis, cell)
    return parts is not None and (axis == "age" or parts.first >= 1000)
