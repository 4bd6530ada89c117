"""Opening a file as what its first bytes say it is."""

import gzip
import io
import zlib
from pathlib import Path

from bayesmort.data.reading.delimited import read_delimited
from bayesmort.data.reading.header import block_of
from bayesmort.data.reading.limits import MOST_BYTES, check_size
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.sheet import Block, Place
from bayesmort.data.reading.text import read_bytes
from bayesmort.data.reading.workbook import OLD_OFFICE, ZIP
from bayesmort.errors import DataError

_REFUSED = {
    b"X\n\0\0\0": "one of R's own files. Export the table with write.csv",
    b"RDX3\n": "one of R's own files. Export the table with write.csv",
    b"%PDF": "a PDF document. Download the table as CSV or .xlsx",
}


def read_blocks(
    path: Path, sheet: str | None, options: Options, exposure_only: bool = False
) -> list[Block]:
    """One table, or two if a workbook has a sheet of deaths and one of exposures."""
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, path)
    for start, kind in _REFUSED.items():
        if content.startswith(start):
            raise DataError(f"{path}: this is {kind}.")
    if content.startswith((ZIP, OLD_OFFICE)):
        from bayesmort.data.reading.excel import open_workbook

        book = open_workbook(content, path)
        names = book.usual_sheets(options, exposure_only) if sheet is None else [sheet]
        return [block_of(book.sheet(name), options) for name in names]
    if sheet is not None:
        raise DataError(f"{path} is not an Excel workbook, so it has no sheet '{sheet}'.")
    if content.startswith(b"PAR1"):
        return [_parquet(content, path)]
    return [block_of(read_delimited(content, path, options), options)]


def _unpacked(content: bytes, path: Path) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as cause:
        raise DataError(f"{path}: this gzip file is damaged ({cause}).") from None
    check_size(path, len(content), "bytes")
    return content


def _parquet(content: bytes, path: Path) -> Block:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_size(path, about.num_rows * about.num_columns, "cells")
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups), "bytes")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as cause:
        raise DataError(f"{path}: this Parquet file is damaged ({cause}).") from None
    block = Block.of_frame(frame, Place(str(path), "row", "Parquet", path.stem))
    return block._replace(body=block.body.set_axis(range(1, len(frame) + 1)))
