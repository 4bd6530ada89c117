"""Time of `read_table` against the number of columns, and time to refuse a file past a limit.

    python benchmarks/reading_limits.py

Each table that is read is checked against the numbers that were written, and each refusal for the
name of its limit.
"""

import gzip
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from bayesmort import DataError, read_table
from bayesmort.data.reading.limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_NOTES

HEADER = "year,age,deaths,exposure\n"
ROW = "2000,60,10,1000\n"
TABLE = HEADER + ROW
AGES = range(60, 70)


def long_table(columns: int) -> tuple[str, dict[str, object]]:
    """Four columns that matter, and others of numbers and of text."""
    others = range(columns - 4)
    header = ",".join([HEADER.strip(), *(f"item {at}a" for at in others)])
    cells = ",".join(str(at) if at % 2 else "text" for at in others)
    return "\n".join([header, *(f"2000,{age},10,1000,{cells}" for age in AGES)]), {}


def wide_table(columns: int) -> tuple[str, dict[str, object]]:
    """Fifty years for each of many regions."""
    years = [f"{1950 + at % 50}" for at in range(columns - 1)]
    regions = [f"region {at // 50}a" if at % 50 == 0 else "" for at in range(columns - 1)]
    rows = [["", *regions], ["age", *years], *([str(age), *["10"] * len(years)] for age in AGES)]
    return "\n".join(map(",".join, rows)), {"columns": {"deaths": "region 0a"}}


def zipped(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", b"0" * (MOST_BYTES + 1))


def far_off_cells(path: Path) -> None:
    book = openpyxl.Workbook()
    for row in range(1, MOST_CELLS // MOST_COLUMNS + 2):
        book.active.cell(row, MOST_COLUMNS, 1)
    book.save(path)


def text(content: Callable[[], str]) -> Callable[[Path], object]:
    return lambda path: path.write_text(content())


PAST_A_LIMIT: dict[str, tuple[str, Callable[[Path], object]]] = {
    "bytes.csv": ("bytes", text(lambda: "0" * (MOST_BYTES + 1))),
    "bytes.gz": ("bytes", lambda path: path.write_bytes(gzip.compress(b"0" * (MOST_BYTES + 1), 1))),
    "bytes.zip": ("bytes", zipped),
    "cells.csv": ("cells", text(lambda: HEADER + ROW * (MOST_CELLS // 4))),
    "quoted-cells.csv": (
        "cells",
        text(lambda: HEADER + '"2000","60","10","1,000.5"\n' * (MOST_CELLS // 4)),
    ),
    "spaced-cells.txt": (
        "cells",
        text(lambda: (HEADER + ROW * (MOST_CELLS // 4)).replace(",", "   ")),
    ),
    "short-rows.csv": (
        "cells",
        text(lambda: HEADER.strip() + ",x" * 6 + "\n" + ROW * (MOST_CELLS // 10 + 1)),
    ),
    "cells.xlsx": ("cells", far_off_cells),
    "cells.parquet": (
        "cells",
        lambda path: pq.write_table(pa.table({"age": pa.repeat(0, MOST_CELLS + 1)}), path),
    ),
    "columns.csv": ("columns", text(lambda: long_table(MOST_COLUMNS + 1)[0])),
    "late-columns.csv": ("columns", text(lambda: HEADER + ROW * 10**7 + "1," * MOST_COLUMNS + "1")),
    "notes-above.csv": ("notes", text(lambda: "Note\n" * (MOST_NOTES + 1) + TABLE + ROW * 10**7)),
    "notes-below.csv": ("notes", text(lambda: TABLE + ROW * 10**7 + "Note\n" * (MOST_NOTES + 1))),
}


def time_the_columns(folder: Path) -> None:
    for table in (long_table, wide_table):
        for columns in (MOST_COLUMNS // 16, MOST_COLUMNS // 4, MOST_COLUMNS):
            content, options = table(columns)
            (folder / "table.csv").write_text(content)
            started = time.perf_counter()
            data = read_table(folder / "table.csv", **options)
            seconds = time.perf_counter() - started
            if data.deaths.sum("age")[0] != 10 * len(AGES):
                raise SystemExit(f"{table.__name__} was misread.")
            print(f"{table.__name__:18} {columns:6,} columns {seconds:5.1f} s", flush=True)


def time_the_refusals(folder: Path) -> None:
    for name, (limit, write) in PAST_A_LIMIT.items():
        write(folder / name)
        started, message = time.perf_counter(), ""
        try:
            read_table(folder / name)
        except DataError as cause:
            message = str(cause).removeprefix(str(folder / name))
        seconds = time.perf_counter() - started
        if limit not in message or "the limit" not in message:
            raise SystemExit(f"{name} was not refused for its {limit}: {message}")
        print(f"{name:18} refused in {seconds:5.1f} s", flush=True)
        (folder / name).unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        time_the_columns(Path(temporary))
        time_the_refusals(Path(temporary))
