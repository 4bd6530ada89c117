"""A table's rows, divided among the populations that one or two of its columns name.

`where` chooses one population's rows by searching them all. Here the rows are grouped once, at the
same step of the reading and by the same rule: labels match whatever their case and spacing.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayesmort.data.history import Omission
from bayesmort.data.labels import listing
from bayesmort.data.reading.assembly import blocks_by_part, options_for, source_of
from bayesmort.data.reading.cells.sexes import sex_meant
from bayesmort.data.reading.columns.completeness import check_names
from bayesmort.data.reading.columns.contents import Section, sections_in
from bayesmort.data.reading.columns.shapes import Labelled
from bayesmort.data.reading.headings import Heading, read_headings
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.relabelling import SKIP
from bayesmort.data.reading.roles import RATE_MEASURES, Part
from bayesmort.data.reading.rows import are_blank, distinct
from bayesmort.data.reading.sheet import Block, text_of
from bayesmort.data.reading.structure.body import column_named
from bayesmort.data.reading.tables import CAPTION
from bayesmort.data.reading.titles import last_line

Key: TypeAlias = tuple[str, ...]  # a population's label in each of the columns


class Group(NamedTuple):
    """The rows of one population in one section."""

    key: Key
    section: Section


class Division:
    """Divides the sections of one source, and remembers how their labels were spelt."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = columns
        self._sections: dict[tuple[Part, str | None], dict[Key, list[Section]]] = {}
        # For each column, by a label in lower case, its spellings in the order of their appearance.
        self._spellings: list[dict[str, dict[str, None]]] = [defaultdict(dict) for _ in columns]
        self._skipped: dict[str, None] = {}

    def groups(
        self, blocks: Sequence[Block], exposures: Sequence[Block], options: Options
    ) -> Iterator[Group]:
        """All the rows that are to be read for the sex in `options`."""
        all_blocks = [*blocks, *exposures]
        check_names(all_blocks, options, source_of(all_blocks))
        for part, part_blocks in blocks_by_part(blocks, exposures).items():
            divided = self._divided(part_blocks, options_for(part, options), part)
            for key, sections in divided.items():
                yield from (Group(key, section) for section in sections)

    def sections_of(
        self, key: Key, blocks: Sequence[Block], options: Options, part: Part
    ) -> list[Section]:
        """What `sections_in` would give if the blocks held this population alone."""
        sections = self._divided(blocks, options, part).get(key)
        if sections is None:
            whose = f" for {options.sex}" if options.sex else ""
            raise blocks[0].place.error(f"it has no rows of this population{whose}")
        return sections

    def notes_on(self, key: Key) -> list[str]:
        """What was assumed about a population's labels, and which labels were left out."""
        notes = []
        for label, spellings in zip(key, self._spellings, strict=True):
            variants = spellings.get(label.lower(), {})
            if len(variants) > 1:
                listed = listing(map(repr, variants))
                notes.append(f"Labels that differ in case or spacing were read as one: {listed}.")
            unspaced = label.lower().replace(" ", "")
            alike = [other for other in spellings if other.replace(" ", "") == unspaced]
            if len(alike) > 1:
                listed = listing(repr(next(iter(spellings[other]))) for other in alike)
                notes.append(f"Labels that differ only by a space were kept apart: {listed}.")
        if self._skipped:
            notes.append(Omission(f"Left out, as asked: {listing(map(repr, self._skipped))}."))
        return notes

    def _divided(
        self, blocks: Sequence[Block], options: Options, part: Part
    ) -> dict[Key, list[Section]]:
        """Each population's sections. The sex matters, since it may have tables of its own."""
        if (part, options.sex) not in self._sections:
            sections_by_key = defaultdict(list)
            blocks = [self._with_neutral_headings(block, options) for block in blocks]
            neutral_where = {_neutral(name): value for name, value in options.where.items()}
            options = replace(options, where={**options.where, **neutral_where})
            for labelled, section_part in sections_in(blocks, options, part):
                for key, positions in self._positions(labelled.block, options).items():
                    sections_by_key[key].append(Section(_rows(labelled, positions), section_part))
            self._sections[part, options.sex] = dict(sections_by_key)
        return self._sections[part, options.sex]

    def _with_neutral_headings(self, block: Block, options: Options) -> Block:
        """The block, in which a column of names that is headed `population` counts no people."""
        header = list(block.header)
        headings = read_headings(header, options)
        for name in self._columns:
            column = column_named(name, block)
            role = None if column is None else headings[column].role
            if column is None or role in (None, "sex"):
                continue
            if role not in ("population", "value"):
                raise block.place.error(
                    f"it cannot be split by '{name}', which is read as its {role}. Give by= a "
                    "column that names populations, like an area"
                )
            header[column] = (_neutral(name),)
        return block._replace(header=header)

    def _positions(self, block: Block, options: Options) -> dict[Key, np.ndarray]:
        """The positions of each population's rows, in the order of their first."""
        if not self._columns:
            return {(): np.arange(len(block.body))}
        labels_by_column = [
            self._labels(_cells_under(name, block), spellings, options)
            for name, spellings in zip(self._columns, self._spellings, strict=True)
        ]
        positions = defaultdict(list)
        for position, key in enumerate(zip(*labels_by_column, strict=True)):
            positions[key].append(position)
        return {key: np.array(rows) for key, rows in positions.items() if None not in key}

    def _labels(
        self, cells: pd.Series, spellings: dict[str, dict[str, None]], options: Options
    ) -> np.ndarray:
        """Each row's label as it was first spelt, or None where the user skips it."""
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        labels: list[str | None] = []
        for value in values.tolist():
            text = text_of(value)
            meaning = options.labels.replaced(text, "population")
            if text in options.labels and meaning == SKIP:
                self._skipped[text] = None
                labels.append(None)
                continue
            variants = spellings[text_of(meaning).lower()]
            variants[str(value) if text and meaning == text else meaning] = None
            labels.append(text_of(next(iter(variants))))
        return np.array(labels, dtype=object)[codes]


def sexes_in(section: Section, options: Options) -> set[str | None]:
    """Those in its column of sexes, or else the one that it was found for."""
    labelled = section.labelled
    if "sex" not in labelled.keys:
        return {options.sex}
    labels = distinct(labelled.block.body[labelled.keys["sex"]])
    return {sex_meant(options.labels.replaced(label, "sex"), options) for label in labels}


def _neutral(heading: str) -> str:
    """The heading in words that the readers take for no key and no measure."""
    return f"member {text_of(heading)}"


def _cells_under(name: str, block: Block) -> pd.Series:
    """The column with this heading, or for `caption` the block's own in each row."""
    for heading in (name, _neutral(name)):
        column = column_named(heading, block)
        if column is not None:
            return block.body[column]
    caption = block.caption.other_text or last_line(block.title)
    if name.lower() == CAPTION and caption:
        return pd.Series(caption, index=block.body.index)
    names = listing(block.column_names, 12)
    raise block.place.error(f"there is no column '{name}' to split by, in: {names}")


def _rows(labelled: Labelled, positions: np.ndarray) -> Labelled:
    """Some of the rows, less the columns that only other populations fill.

    One population may have no sex where others have, or rates alone where others have counts.
    """
    body = labelled.block.body.iloc[positions]
    keys = dict(labelled.keys)
    if "sex" in keys and are_blank(body[keys["sex"]]).all():
        del keys["sex"]
    layout = labelled.layout
    headings = list(layout.headings)
    counts = [
        column for column in layout.value_columns if headings[column].role not in RATE_MEASURES
    ]
    has_rates = not layout.across and len(counts) < len(layout.value_columns)
    if has_rates and all(are_blank(body[column]).all() for column in counts):
        for column in counts:
            headings[column] = Heading(headings[column].name)
        layout = replace(layout, headings=headings)
    return labelled._replace(block=labelled.block._replace(body=body), layout=layout, keys=keys)
