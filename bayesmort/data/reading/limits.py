"""How much is read. The limits on ages and years are in `data.labels`."""

import numpy as np

from bayesmort.errors import DataError

MOST_BYTES = 500_000_000  # of a file, and of its contents when unpacked
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_NOTES = 500  # lines above a header, and below a table

_CHUNK = 1 << 20  # bytes that are counted at one time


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


def check_text_size(source: object, content: bytes, separator: str) -> int:
    """Count the cells of UTF-8 text without parsing it, which takes many times longer.

    Returns the number of rows. The text must end with a line break.
    """
    if not separator.isascii():
        return 0  # the limits are then met while parsing
    codes = np.frombuffer(content, np.uint8)
    cells = rows = in_last_line = 0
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
            is_quoted = np.logical_xor.accumulate(is_quote) ^ in_quotes
            in_quotes = bool(is_quoted[-1])
            ends_cell &= ~is_quoted
        cell_ends = np.flatnonzero(ends_cell)
        cells_by_line = np.searchsorted(cell_ends, np.flatnonzero(ends_line), side="right")
        widths = np.diff(np.r_[-in_last_line, cells_by_line, len(cell_ends)])
        in_last_line = int(widths[-1])
        cells += len(cell_ends)
        rows += int((widths[:-1] > 1).sum())
        check_size(source, int(widths.max()), "columns")
        check_size(source, cells, "cells")
    return rows
