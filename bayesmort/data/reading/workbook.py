"""A workbook's sheets, and which of them to read."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from bayesmort.data.labels import listing
from bayesmort.data.reading.columns import measure_named, sex_named
from bayesmort.data.reading.header import find_header
from bayesmort.data.reading.limits import MOST_NOTES, check_size
from bayesmort.data.reading.options import BASES, Options, option
from bayesmort.data.reading.sheet import Place, Sheet, text_of
from bayesmort.errors import DataError

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx and .xls begin


class Workbook(ABC):
    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        with opening(self.path):
            self.names = self._open(content)

    @abstractmethod
    def _open(self, content: bytes) -> list[str]:
        """The sheets' names."""

    @abstractmethod
    def _cells(self, name: str) -> Iterable[list[Any]]:
        """Every row from the first, with an empty text for an empty cell."""

    def usual_sheets(self, options: Options, exposure_only: bool) -> list[str]:
        """The only sheet with a table, or a pair named for deaths or rates and for exposure."""
        tables = self.names
        if len(tables) > 1:
            found = [name for name in tables if self._has_table(name, options)]
            bases = all(measure_named(name) in BASES for name in found)
            tables = tables if not found or (bases and not exposure_only) else found
        if options.sex and options.sex in map(sex_named, tables):
            tables = [name for name in tables if sex_named(name) == options.sex]
        kinds = {name: measure_named(name) for name in tables}
        exposures = [name for name in tables if kinds[name] in BASES]
        deaths = [name for name in tables if kinds[name] == (options.holds or "deaths")] or [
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
        # The file's name tells what the numbers are, unless the sheets may hold different things.
        alone = len(self.names) == 1 or sex_named(name)
        label = f"{name} {self.path.stem}" if alone and not measure_named(name) else name
        place = Place(f"{self.path}, sheet '{name}'", "row", "an Excel sheet", label)
        with opening(self.path):
            return Sheet.of_rows(self._rows(name), place)

    def _has_table(self, name: str, options: Options) -> bool:
        with opening(self.path):
            top = [row for _, row in islice(self._rows(name), MOST_NOTES)]
        header = find_header(top, options)
        return header is not None and header.confirmed

    def _rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        size = 0
        for line, cells in enumerate(self._cells(name), 1):
            check_size(self.path, size := size + len(cells) + 1, "cells")
            if any(str(cell).strip() for cell in cells):
                yield line, cells


@contextmanager
def opening(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
            yield
    except DataError:
        raise
    except Exception as cause:  # the libraries have no one error class for damaged files
        raise DataError(f"{path}: this workbook is damaged, or has a password ({cause}).") from None
