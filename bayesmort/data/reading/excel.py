"""The cells of Excel's two formats."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import openpyxl
import xlrd

from bayesmort.data.reading.limits import check_size
from bayesmort.data.reading.workbook import Workbook
from bayesmort.errors import DataError

_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


class Xlsx(Workbook):
    def _open(self, content: bytes) -> list[str]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.namelist()
            if not any(re.fullmatch(r"xl/workbook\d*\.xml", part) for part in parts):
                raise DataError(
                    f"{self.path}: this is a zip archive or another kind of workbook. Unpack it, "
                    "or save the table as .xlsx or CSV."
                )
            check_size(self.path, sum(part.file_size for part in archive.infolist()), "bytes")
            sheets = (archive.read(part) for part in parts if "worksheets/" in part)
            uncalculated = any(map(_UNCALCULATED.search, sheets))
        self.values = openpyxl.load_workbook(io.BytesIO(content), True, data_only=True)
        self.formulas = uncalculated and openpyxl.load_workbook(io.BytesIO(content), True)
        return [sheet.title for sheet in self.values.worksheets]

    def _cells(self, name: str) -> Iterator[list[Any]]:
        """A formula that was never calculated stays as its text, so that it is not just missing."""
        formulas = _values(self.formulas[name]) if self.formulas else repeat(())
        for row, texts in zip(_values(self.values[name]), formulas, strict=False):
            if texts:
                row = [text if v is None else v for v, text in zip(row, texts, strict=True)]
            yield ["" if value is None else value for value in row]


class Xls(Workbook):
    def _open(self, content: bytes) -> list[str]:
        self.book = xlrd.open_workbook(
            file_contents=content, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        return self.book.sheet_names()

    def _cells(self, name: str) -> Iterator[list[Any]]:
        for row in self.book.sheet_by_name(name).get_rows():
            yield [self._value(cell) for cell in row]

    def _value(self, cell: Any) -> Any:
        """The format keeps dates, errors and truth values as numbers."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self.book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        whole = cell.ctype == xlrd.XL_CELL_NUMBER and float(cell.value).is_integer()
        return int(cell.value) if whole else cell.value


def _values(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated extent is often wrong
    return sheet.iter_rows(values_only=True)
