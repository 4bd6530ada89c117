"""How much is read. The limits on ages and years are in `data.labels`."""

from typing import NamedTuple

import numpy as np

from bayesmort.errors import DataError

MOST_BYTES = 500_000_000  # of a file, and of its contents when unpacked
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_NOTES = 500  # lines above a header, and below a table

_CHUNK = 1 << 17  # bytes that are counted at one time, few enough for the processor's cache


class Extent(NamedTuple):
    """What is known of a text before it is parsed."""

    rows: int = 0  # of several cells
    last_notes: int = 0  # lines of one cell, after the last of those


def check_size(source: object, size: int, unit: str) -> None:
    """`unit` is `bytes`, `cells` or `columns`."""
    most = {"bytes": MOST_BYTES, "cells": MOST_CELLS, "columns": MOST_COLUMNS}[unit]
    if size > most:
        raise DataError(
            f"{source}: it has more than {most:,} {unit}, which is the limit. "
            "Save the rows and columns that you need as a file of their own."
        )


def check_notes(source: object, lines: int, where: str) -> None:
    if lines > MOST_NOTES:
        raise DataError(
            f"{source}: it has more than {MOST_NOTES} lines of notes {where} the table, which is "
            "the limit. Delete some of them."
        )


def check_text_size(source: object, content: bytes, separator: str) -> Extent:
    """Count the cells of UTF-8 text without parsing it, which takes many times longer.

    The text must end with a line break.
    """
    if not separator.isascii():
        return Extent()  # the limits are then met while parsing
    codes = np.frombuffer(content, np.uint8)
    cells = rows = last_notes = in_last_line = 0
    in_quotes = False
    for start in range(0, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK]
        before = codes[start - 1 : start - 1 + len(chunk)] if start else np.roll(chunk, 1)
        ends_line = (chunk == ord("\n")) | (chunk == ord("\r"))
        if separator == " ":
            ends_cell = (chunk <= ord(" ")) & (before > ord(" "))
        else:
            follows_a_line = (before == ord("\n")) | (before == ord("\r"))
            ends_cell = (chunk == ord(separator)) | (ends_line & ~follows_a_line)
        is_quote = chunk == ord('"')
        if in_quotes or is_quote.any():
            is_quoted = np.bitwise_xor.accumulate(is_quote.view(np.uint8)).view(bool) ^ in_quotes
            in_quotes = bool(is_quoted[-1])
            ends_cell &= ~is_quoted
        cell_ends = np.flatnonzero(ends_cell)
        cells_by_line = np.searchsorted(cell_ends, np.flatnonzero(ends_line), side="right")
        widths = np.diff(np.r_[-in_last_line, cells_by_line, len(cell_ends)])
        in_last_line = int(widths[-1])
        cells += len(cell_ends)
        filled = widths[:-1][widths[:-1] > 0]
        row_positions = np.flatnonzero(filled > 1)
        rows += len(row_positions)
        if row_positions.size:
            last_notes, filled = 0, filled[row_positions[-1] + 1 :]
        last_notes += len(filled)
        check_size(source, int(widths.max()), "columns")
        check_size(source, cells, "cells")
    return Extent(rows, last_notes)
