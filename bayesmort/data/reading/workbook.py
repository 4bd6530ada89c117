"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import openpyxl

from bayesmort.data.labels import listing
from bayesmort.data.reading.columns import measure_named
from bayesmort.data.reading.header import find_header
from bayesmort.data.reading.limits import MOST_NOTES, check_size
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.sheet import Place, Sheet, text_of
from bayesmort.errors import DataError

_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


class Workbook:
    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        with self._opening(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.namelist()
            if not any(re.fullmatch(r"xl/workbook\d*\.xml", part) for part in parts):
                raise DataError(
                    f"{path}: this is a zip archive or another kind of workbook. Unpack it, or "
                    "save the table as .xlsx or CSV."
                )
            check_size(path, sum(part.file_size for part in archive.infolist()), "bytes")
            sheets = (archive.read(part) for part in parts if "worksheets/" in part)
            uncalculated = any(map(_UNCALCULATED.search, sheets))
            self.values = openpyxl.load_workbook(io.BytesIO(content), True, data_only=True)
            self.formulas = uncalculated and openpyxl.load_workbook(io.BytesIO(content), True)
        self.names = [sheet.title for sheet in self.values.worksheets]

    def usual_sheets(self, options: Options, exposure_only: bool) -> list[str]:
        """The only sheet with a table, or a pair named for deaths or rates and for exposure."""
        tables = self.names
        if len(tables) > 1:
            tables = [name for name in tables if self._has_table(name, options)] or tables
        kinds = {name: measure_named(name) for name in tables}
        exposures = [name for name in tables if kinds[name] in ("exposure", "population")]
        deaths = [name for name in tables if kinds[name] == "deaths"] or [
            name for name in tables if kinds[name] in ("rates", "probabilities")
        ]
        if len(tables) == 1:
            return tables
        if len(exposures) == 1 and (exposure_only or len(deaths) == 1):
            return exposures if exposure_only else deaths + exposures
        wanted = option("exposure_sheet" if exposure_only else "sheet")
        raise DataError(f"{self.path}: choose a sheet with {wanted}, from: {listing(tables, 30)}.")

    def sheet(self, wanted: str) -> Sheet:
        alike = [name for name in self.names if text_of(name).lower() == text_of(wanted).lower()]
        if not alike:
            raise DataError(
                f"{self.path} has no sheet '{wanted}'. Its sheets are: {listing(self.names, 30)}."
            )
        name = wanted if wanted in alike else alike[0]
        label = name if measure_named(name) or len(self.names) > 1 else self.path.stem
        place = Place(f"{self.path}, sheet '{name}'", "row", "an Excel sheet", label)
        with self._opening():
            return Sheet.of_rows(self._rows(name), place)

    def _has_table(self, name: str, options: Options) -> bool:
        with self._opening():
            top = [row for _, row in islice(self._rows(name), MOST_NOTES)]
        header = find_header(top, options)
        return header is not None and header.confirmed

    def _rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        """A formula that was never calculated stays as its text, so that it is not just missing."""
        formulas = _cells(self.formulas[name]) if self.formulas else repeat(())
        size = 0
        for line, (row, texts) in enumerate(zip(_cells(self.values[name]), formulas), 1):  # noqa: B905
            check_size(self.path, size := size + len(row) + 1, "cells")
            if texts:
                row = [text if v is None else v for v, text in zip(row, texts, strict=True)]
            cells = ["" if value is None else value for value in row]
            if any(str(cell).strip() for cell in cells):
                yield line, cells

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
                yield
        except DataError:
            raise
        except Exception as cause:  # openpyxl has no error class of its own for damaged files
            raise DataError(f"{self.path}: this workbook is damaged ({cause}).") from None


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated extent is often wrong
    return sheet.iter_rows(values_only=True)
