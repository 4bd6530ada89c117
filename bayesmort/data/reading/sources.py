"""Opening a file as what its first bytes say it is."""

import io
from pathlib import Path

from bayesmort.data.reading.delimited import read_delimited
from bayesmort.data.reading.header import block_of
from bayesmort.data.reading.limits import check_size
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.sheet import Block, Place
from bayesmort.data.reading.text import read_bytes
from bayesmort.errors import DataError

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as plain .xlsx",
    b"\x1f\x8b": "compressed with gzip, as R's own files also are. Unpack it, or export a CSV",
    b"%PDF": "a PDF document. Download the table as CSV or .xlsx",
}


def read_blocks(
    path: Path, sheet: str | None, options: Options, exposure_only: bool = False
) -> list[Block]:
    """One table, or two if a workbook has a sheet of deaths and one of exposures."""
    content = read_bytes(path)
    for start, kind in _REFUSED.items():
        if content.startswith(start):
            raise DataError(f"{path}: this is {kind}.")
    if content.startswith(b"PK\x03\x04"):
        from bayesmort.data.reading.workbook import Workbook

        book = Workbook(content, path)
        names = book.usual_sheets(options, exposure_only) if sheet is None else [sheet]
        return [block_of(book.sheet(name), options) for name in names]
    if sheet is not None:
        raise DataError(f"{path} is not an Excel workbook, so it has no sheet '{sheet}'.")
    if content.startswith(b"PAR1"):
        return [_parquet(content, path)]
    return [block_of(read_delimited(content, path, options), options)]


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
