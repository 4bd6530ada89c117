"""Cells as a file has them, before and after their header is known."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmort.data.reading.limits import check_size
from bayesmort.errors import DataError

TEXT = "string[pyarrow]"
_BATCH = 2000  # rows that are Python objects at one time


class Place(NamedTuple):
    """Where cells come from, for messages, and how they were stored."""

    source: str
    unit: str = "line"
    form: str = ""
    name: str = ""  # of the sheet or else the file, which may say what it holds
    separator: str | None = None
    notes: tuple[str, ...] = ()

    def error(self, cause: str, line: object = None) -> DataError:
        at = "" if line is None else f", {self.unit} {line}"
        garbled = [] if cause.isascii() else self.notes  # they tell of a guessed encoding
        return DataError(" ".join([f"{self.source}{at}: {cause}.", *garbled]))


class Block(NamedTuple):
    """A header and the rows under it. The body's columns are positions, and its index lines."""

    header: list[Any]
    body: pd.DataFrame
    place: Place
    title: str = ""
    lengths: pd.Series | None = None  # by line, the cells in a row, up to any empty surplus
    upper: tuple[str, ...] = ()  # the row above the header, which may name groups of columns

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, place: Place) -> Self:
        levels = [level for level in frame.index.names if level and level not in frame.columns]
        if levels:
            frame = frame.reset_index(levels)
        return cls(list(frame.columns), frame.set_axis(range(frame.shape[1]), axis=1), place)


class Sheet(NamedTuple):
    """The rows that are not empty, end to end, so that ragged ones cost only their cells."""

    cells: pd.Series
    starts: np.ndarray  # of each row, and then the end
    lines: np.ndarray
    place: Place

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[Any]]], place: Place) -> Self:
        """`rows` come with their line numbers."""
        kind = object if place.separator is None else TEXT
        parts, lengths, lines = [pd.Series([], dtype=kind)], [0], []
        remaining, size = iter(rows), 0
        while batch := list(islice(remaining, _BATCH)):
            check_size(place.source, max(len(row) for _, row in batch), "columns")
            parts.append(pd.Series([cell for _, row in batch for cell in row], dtype=kind))
            lengths += [len(row) for _, row in batch]
            lines += [line for line, _ in batch]
            check_size(place.source, size := size + len(parts[-1]), "cells")
        return cls(pd.concat(parts, ignore_index=True), np.cumsum(lengths), np.array(lines), place)

    def top(self, count: int) -> list[list[Any]]:
        starts = self.starts[: count + 1]
        cells = self.cells.iloc[: starts[-1]].tolist()
        return [cells[start:stop] for start, stop in pairwise(starts)]

    def below(self, at: int, header: list[Any], title: str) -> Block:
        """The rows after row `at`, cut or padded to the header's width."""
        starts, lines = self.starts[at + 1 : -1], self.lines[at + 1 :]
        lengths, width = np.diff(self.starts[at + 1 :]), len(header)
        check_size(self.place.source, len(starts) * width, "cells")
        columns = {
            column: self.cells.array.take(
                np.where(column < lengths, starts + column, -1), allow_fill=True, fill_value=""
            )
            for column in range(width)
        }
        body = pd.DataFrame(columns, index=lines, dtype=self.cells.dtype)
        if self.place.separator is None:
            return Block(header, body, self.place, title)
        if (lengths > width).any():
            filled = np.cumsum(np.r_[0, (self.cells.str.strip() != "").to_numpy(bool)])
            surplus = filled[starts + lengths] - filled[starts + np.minimum(lengths, width)]
            lengths = np.where(surplus > 0, lengths, np.minimum(lengths, width))
        return Block(header, body, self.place, title, pd.Series(lengths, lines))


def text_of(cell: object) -> str:
    """A cell as trimmed text, which is empty if the cell is."""
    return "" if pd.isna(cell) is True else " ".join(str(cell).replace("\u200b", "").split())
