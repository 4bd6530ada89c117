"""Long rows together with what their file says about them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from bayesmort.data.labels import listing
from bayesmort.data.reading.options import option
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sheet import Caption
from bayesmort.data.reading.titles import stated_multiple, stated_size

CAPTION = "caption"  # the name by which `where` chooses among captioned tables


class Table(NamedTuple):
    rows: Rows
    headings: dict[str, str]  # by measure
    named: frozenset[str]  # the measures that a heading names. The others were named elsewhere.
    title: str
    footer: str
    constants: dict[str, str]  # by heading, the text of the columns that have one text throughout
    names: list[str]  # of all the columns
    caption: Caption
    shape: str
    used: list[str]
    skipped: list[str]

    @property
    def columns(self) -> str:
        """Which columns were read, in one line."""
        place = self.rows.place
        return f"Read from {place.short_source}: {', '.join(self.used)}."

    @property
    def account(self) -> str:
        """How the table was understood, for `bayesmort inspect`."""
        place = self.rows.place
        lines = [f"{place.source}: {place.form}, a {self.shape} table"]
        lines += [f"not used: {listing(self.skipped, 10)}"] * bool(self.skipped)
        return "\n    ".join(lines)


def joined(tables: Iterable[Table]) -> list[Table]:
    """One table for each set of measures, from those of its sexes or years."""
    by_measures = defaultdict(list)
    for table in tables:
        by_measures[tuple(sorted(table.headings))].append(table)
    groups = list(by_measures.values())
    measures = [measure for group in by_measures for measure in group]
    if len(set(measures)) < len(measures):
        kinds = listing(" and ".join(group) for group in by_measures)
        raise groups[0][0].rows.place.error(f"its tables have different columns: {kinds}")
    return [group[0] if len(group) == 1 else _concatenated(group) for group in groups]


def _concatenated(tables: list[Table]) -> Table:
    first = tables[0]
    place = first.rows.place
    if len({_units(table) for table in tables}) > 1:
        raise place.error("its tables are in different units. Read them one by one")
    _check_captions(tables)
    sheets = list(dict.fromkeys(table.rows.place.sheet for table in tables))
    if len(sheets) > 1:
        place = place._replace(source=place.source.rpartition(", sheet '")[0], sheet="")
    sexes = {table.caption.sex for table in tables}
    frames, others = [], []
    for table in tables:
        frame, other = table.rows.table, table.rows.others
        if len(sexes) > 1 and "sex" not in frame:
            frame = frame.assign(sex=table.caption.sex or "")
        if len(sheets) > 1:
            suffix = f" of sheet '{table.rows.place.sheet}'"
            frame, other = frame.add_suffix(suffix, axis=0), other.add_suffix(suffix, axis=0)
        frames.append(frame.astype(object))
        others.append(other.loc[:, ~other.columns.duplicated()].astype(object))
    notes = tuple(note for table in tables for note in table.rows.notes)
    rows = Rows(pd.concat(frames), place, pd.concat(others), notes)
    used = list(dict.fromkeys(each for table in tables for each in table.used))
    used.append(
        f"in the sheets {listing(sheets)}" if len(sheets) > 1 else f"in {len(tables)} tables"
    )
    if len(sexes) > 1:
        return first._replace(rows=rows, used=used, caption=Caption())
    return first._replace(rows=rows, used=used)


def _check_captions(tables: list[Table]) -> None:
    """Tables of one sex and year under other captions are other things, such as regions."""
    captions = {table.caption for table in tables}
    if len({(caption.sex, caption.year) for caption in captions}) < len(captions):
        lines = (table.caption.rest or table.title.rpartition("\n")[2] for table in tables)
        names = list(dict.fromkeys(filter(None, lines))) or [""]
        raise tables[0].rows.place.error(
            f"it has tables under several captions ({listing(names)}). Choose one, like "
            f"{option('where', {CAPTION: names[0]})}"
        )


def _units(table: Table) -> tuple[frozenset[float], float | None]:
    said = "\n".join([table.title, *table.headings.values()])
    return frozenset(stated_size(said)), stated_multiple(said)
