"""Long rows together with what their file says about them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from bayesmort.data.labels import listing
from bayesmort.data.reading.options import option
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sheet import Caption
from bayesmort.data.reading.titles import last_line, stated_multiple, stated_per

CAPTION = "caption"  # the name by which `where` chooses among captioned tables


class Table(NamedTuple):
    """The rows to be read, and the text around them that may give their sex, unit or date."""

    rows: Rows
    headings: dict[str, str]  # the heading of each measure in the rows
    headed_measures: frozenset[str]  # those that a heading names. The others were named elsewhere.
    sexless_measures: frozenset[str]  # those with no sex in a column, a heading or a caption
    title: str
    footer: str
    constants: dict[str, str]  # by heading, the text of the columns that have one text throughout
    column_names: list[str]  # of all the file's columns
    caption: Caption
    is_wide: bool  # in the file
    used: list[str]  # phrases for the user, like `age from 'x'`
    skipped: list[str]  # likewise, for the columns and the text that were passed over

    @property
    def columns(self) -> str:
        """Which columns were read, in one line."""
        return f"Read from {self.rows.place.short_source}: {', '.join(self.used)}."

    @property
    def account(self) -> str:
        """How the table was understood, for `bayesmort inspect`."""
        place = self.rows.place
        shape = "wide" if self.is_wide else "long"
        lines = [f"{place.source}: {place.form}, a {shape} table"]
        if self.skipped:
            lines.append(f"not used: {listing(self.skipped, 10)}")
        return "\n    ".join(lines)


def joined(tables: Iterable[Table]) -> list[Table]:
    """One table for each set of measures, from those of its sexes or years."""
    by_measures = defaultdict(list)
    for table in tables:
        by_measures[tuple(sorted(table.headings))].append(table)
    groups = list(by_measures.values())
    all_measures = [measure for measures in by_measures for measure in measures]
    if len(set(all_measures)) < len(all_measures):
        kinds = listing(" and ".join(measures) for measures in by_measures)
        first_table = groups[0][0]
        raise first_table.rows.place.error(f"its tables have different columns: {kinds}")
    return [group[0] if len(group) == 1 else _concatenated(group) for group in groups]


def _concatenated(tables: list[Table]) -> Table:
    """Tables of the same measures as one, which has the first one's title and headings."""
    first = tables[0]
    place = first.rows.place
    if len({_stated_units(table) for table in tables}) > 1:
        raise place.error("its tables are in different units. Read them one by one")
    _check_captions(tables)
    sheets = list(dict.fromkeys(table.rows.place.sheet for table in tables))
    has_several_sheets = len(sheets) > 1
    has_several_sexes = len({table.caption.sex for table in tables}) > 1

    frames = []
    unused_frames = []
    for table in tables:
        frame = table.rows.frame
        unused = table.rows.unused
        if has_several_sexes and "sex" not in frame:
            frame = frame.assign(sex=table.caption.sex or "")
        if has_several_sheets:  # so that a message can say `row 5 of sheet 'Men'`
            suffix = f" of sheet '{table.rows.place.sheet}'"
            frame = frame.add_suffix(suffix, axis=0)
            unused = unused.add_suffix(suffix, axis=0)
        frames.append(frame.astype(object))
        unused_frames.append(unused.loc[:, ~unused.columns.duplicated()].astype(object))

    used = list(dict.fromkeys(phrase for table in tables for phrase in table.used))
    if has_several_sheets:
        place = place._replace(source=str(place.path), sheet="")
        used.append(f"in the sheets {listing(sheets)}")
    else:
        used.append(f"in {len(tables)} tables")
    notes = tuple(note for table in tables for note in table.rows.notes)
    rows = Rows(pd.concat(frames), place, pd.concat(unused_frames), notes)
    caption = Caption() if has_several_sexes else first.caption
    return first._replace(rows=rows, used=used, caption=caption)


def _check_captions(tables: list[Table]) -> None:
    """Refuse tables of one sex and year under different captions, which may be regions."""
    captions = {table.caption for table in tables}
    if len({(caption.sex, caption.year) for caption in captions}) == len(captions):
        return
    lines = (table.caption.other_text or last_line(table.title) for table in tables)
    names = list(dict.fromkeys(filter(None, lines))) or [""]
    raise tables[0].rows.place.error(
        f"it has tables under several captions ({listing(names)}). Choose one, like "
        f"{option('where', {CAPTION: names[0]})}"
    )


class _Units(NamedTuple):
    per: frozenset[float]  # of rates
    multiple: float | None  # of counts


def _stated_units(table: Table) -> _Units:
    text = "\n".join([table.title, *table.headings.values()])
    return _Units(frozenset(stated_per(text)), stated_multiple(text))
