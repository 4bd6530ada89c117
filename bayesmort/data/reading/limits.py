"""How much is read. The limits on ages and years are in `data.labels`."""

from bayesmort.errors import DataError

MOST_BYTES = 500_000_000  # of a file, and of its contents when unpacked
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384  # as in Excel
MOST_NOTES = 500  # lines above a header, and below a table


def check_size(source: object, size: int, unit: str) -> None:
    """`unit` is `bytes`, `cells` or `columns`."""
    most = {"bytes": MOST_BYTES, "cells": MOST_CELLS, "columns": MOST_COLUMNS}[unit]
    if size > most:
        raise DataError(
            f"{source}: it has more than {most:,} {unit}, which is the limit. "
            "Save the rows and columns that you need as a file of their own."
        )
