"""Opening a file as what its first bytes say it is."""

import io
import warnings
from pathlib import Path

from bayesmort.data.reading.files.archives import ZIP_SIGNATURE, unpacked
from bayesmort.data.reading.files.delimited import read_delimited
from bayesmort.data.reading.files.text import read_bytes
from bayesmort.data.reading.files.workbook import Workbook
from bayesmort.data.reading.limits import check_size
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.refusals import refuse_binary_formats
from bayesmort.data.reading.roles import Part
from bayesmort.data.reading.sheet import Block, Place
from bayesmort.errors import DataError

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"


class TableFile:
    """An open file. However often it is asked for its blocks, each is parsed once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._content, self._file_name = unpacked(read_bytes(path), path)
        refuse_binary_formats(self._content, path)
        self._parsed: Workbook | Block | None = None

    def blocks(self, sheet: str | None, options: Options, part: Part = "all") -> list[Block]:
        """Its table, or those of its sheets that together hold the data.

        From one call to the next, the options may differ only in their sex.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
            if self._parsed is None:
                self._parsed = self._parse(sheet, options)
                self._content = b""  # to free its memory
            if isinstance(self._parsed, Workbook):
                return self._parsed.blocks(sheet, options, part)
        self._refuse_sheet(sheet)
        return [self._parsed]

    def _parse(self, sheet: str | None, options: Options) -> Workbook | Block:
        if self._content.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE)):
            from bayesmort.data.reading.files.excel import open_workbook

            return open_workbook(self._content, self._path)
        self._refuse_sheet(sheet)
        if self._content.startswith(_PARQUET_SIGNATURE):
            return _parquet(self._content, self._path)
        return read_delimited(self._content, self._path, self._file_name, options)

    def _refuse_sheet(self, sheet: str | None) -> None:
        if sheet is not None:
            raise DataError(f"{self._path} is not an Excel workbook, so it has no sheet '{sheet}'.")


def read_blocks(path: Path, sheet: str | None, options: Options, part: Part = "all") -> list[Block]:
    """A file's table, or those of a workbook's sheets that together hold the data."""
    return TableFile(path).blocks(sheet, options, part)


def _parquet(content: bytes, path: Path) -> Block:
    """The table in a Parquet file, with its rows numbered from 1."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        metadata = file.metadata
        check_size(path, metadata.num_columns, "columns")
        check_size(path, metadata.num_rows * metadata.num_columns, "cells")
        row_groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in row_groups), "bytes")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as cause:
        raise DataError(f"{path}: this Parquet file is damaged ({cause}).") from None
    place = Place(str(path), unit="row", path=path, form="Parquet", file_name=path.stem)
    block = Block.of_frame(frame, place)
    return block._replace(body=block.body.set_axis(range(1, len(frame) + 1)))
