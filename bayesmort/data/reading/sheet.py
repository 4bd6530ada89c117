"""Cells as a file has them, before and after their header is known."""

from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmort.data.reading.limits import check_size
from bayesmort.errors import DataError

TEXT = "string[pyarrow]"
_BATCH = 100  # rows that are Python objects at one time, for a table as wide as the limit
_BATCH_CELLS = 20_000

Header = list[tuple[str, ...]]  # each column's headings, from the top row down, without blanks


class Place(NamedTuple):
    """Where cells come from, for messages, and how they were stored."""

    source: str
    unit: str = "line"
    form: str = ""
    name: str = ""  # of the file, which may say what it holds
    sheet: str = ""
    separator: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def short_source(self) -> str:
        """Without the file's folder, which means nothing to whoever reads a report."""
        file, mark, sheet = self.source.partition(", sheet '")
        return f"{Path(file).name}{mark}{sheet}" if self.form else "the table"

    def error(self, cause: str, line: object = None) -> DataError:
        position = "" if line is None else f", {self.unit} {line}"
        garbled = [] if cause.isascii() else self.notes  # they tell of a guessed encoding
        return DataError(" ".join([f"{self.source}{position}: {cause}.", *garbled]))


class Caption(NamedTuple):
    """What tells a sheet, or a section of one, from the others that are read with it."""

    measure: str | None = None
    sex: str | None = None
    year: str | None = None  # as a label
    rest: str = ""  # a line that names none of those, such as a region


class Block(NamedTuple):
    """A header and the rows under it. The body's columns are positions, and its index lines."""

    header: Header
    body: pd.DataFrame
    place: Place
    title: str = ""
    lengths: pd.Series | None = None  # by line, the cells in a row, up to any empty surplus
    header_rows: tuple[list[str], ...] = ()  # as they stand. A DataFrame has none, and no notes.
    caption: Caption = Caption()
    footer: str = ""  # the notes below the table
    skipped: tuple[str, ...] = ()  # an account of the notes that were passed over

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: Place) -> Self:
        levels = [level for level in frame.index.names if level and level not in frame.columns]
        if levels:
            frame = frame.reset_index(levels)
        stacks = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
        header = [tuple(filter(None, map(text_of, stack))) for stack in stacks]
        return cls(header, frame.set_axis(range(frame.shape[1]), axis=1), place)

    @property
    def names(self) -> list[str]:
        return column_names(self.header)

    def top(self, count: int) -> list[list[str]]:
        """The text of the first rows."""
        return self.texts(slice(count))

    def texts(self, positions: slice | np.ndarray) -> list[list[str]]:
        """The text of the rows at these positions."""
        return [list(map(text_of, row)) for row in self.body.iloc[positions].to_numpy(object)]


class Sheet(NamedTuple):
    """The rows that are not empty, end to end, so that ragged ones cost only their cells."""

    cells: pd.Series
    lengths: np.ndarray
    lines: np.ndarray
    place: Place

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[Any]]], place: Place) -> Self:
        """`rows` come with their line numbers."""
        kind = object if place.separator is None else TEXT
        parts, lengths, lines = [pd.Series([], dtype=kind)], [], []
        remaining, size, count = iter(rows), 0, _BATCH
        while batch := list(islice(remaining, count)):
            widest = max(len(row) for _, row in batch)
            check_size(place.source, widest, "columns")
            parts.append(pd.Series([cell for _, row in batch for cell in row], dtype=kind))
            lengths += [len(row) for _, row in batch]
            lines += [line for line, _ in batch]
            check_size(place.source, size := size + len(parts[-1]), "cells")
            count = max(_BATCH, _BATCH_CELLS // widest)
        cells = pd.concat(parts, ignore_index=True)
        return cls(cells, np.array(lengths, dtype=int), np.array(lines, dtype=int), place)

    def under(self, header: Header) -> Block:
        """The rows, cut or padded to the header's width."""
        lengths, width = self.lengths, len(header)
        starts = np.cumsum(lengths) - lengths
        check_size(self.place.source, len(starts) * width, "cells")

        def cells_of(columns: np.ndarray) -> Any:
            positions = np.where(columns < lengths[:, None], starts[:, None] + columns, -1)
            return self.cells.array.take(positions.ravel(), allow_fill=True, fill_value="")

        if width > len(starts):  # one array, as pandas spends time on each separate column
            cells = cells_of(np.arange(width)).to_numpy(object).reshape(len(starts), width)
            body = pd.DataFrame(cells, index=self.lines, dtype=object)
        else:
            columns = {column: cells_of(np.array([column])) for column in range(width)}
            body = pd.DataFrame(columns, index=self.lines, dtype=self.cells.dtype)
        if self.place.separator is None:
            return Block(header, body, self.place)
        if (lengths > width).any():
            filled = np.cumsum(np.r_[0, (self.cells.str.strip() != "").to_numpy(bool)])
            surplus = filled[starts + lengths] - filled[starts + np.minimum(lengths, width)]
            lengths = np.where(surplus > 0, lengths, np.minimum(lengths, width))
        return Block(header, body, self.place, lengths=pd.Series(lengths, self.lines))


def column_names(header: Header) -> list[str]:
    """What a user calls each column. One without a heading goes by its number."""
    return [" ".join(stack) or column_number(position) for position, stack in enumerate(header)]


def column_number(position: int) -> str:
    return f"column {position + 1}"


def text_of(cell: object) -> str:
    """A cell as trimmed text, which is empty if the cell is."""
    if not isinstance(cell, str) and pd.isna(cell) is True:
        return ""
    return " ".join(str(cell).replace("\u200b", "").split())
