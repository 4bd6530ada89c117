"""A workbook's sheets, and which of them to read."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesmort.data.history import Omission
from bayesmort.data.labels import YEARS, listing
from bayesmort.data.reading.limits import check_size
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.roles import EXPOSURE_MEASURES, Part
from bayesmort.data.reading.sheet import Block, Caption, NumberedRow, Place, text_of
from bayesmort.data.reading.structure.captions import (
    caption_of,
    positions_to_read,
    without_shared_measure,
)
from bayesmort.data.reading.structure.header import (
    LocatedHeader,
    as_text,
    block_of,
    find_header,
    first_rows,
)
from bayesmort.errors import DataError


class Workbook(ABC):
    """An open workbook. A subclass in `excel` gives its cells, and this class finds its tables."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        self._parsed_sheets: dict[str, Block] = {}
        with reporting_damage(self.path):
            self.sheet_names = self._open(content)

    @abstractmethod
    def _open(self, content: bytes) -> list[str]:
        """Open the workbook, and return its sheets' names."""

    @abstractmethod
    def _cells(self, name: str) -> Iterable[list[Any]]:
        """Every row of a sheet from the first, with an empty text for an empty cell."""

    def blocks(self, sheet: str | None, options: Options, part: Part) -> list[Block]:
        """The table in one sheet, or by default those in the sheets that hold the data."""
        if sheet is not None:
            name = self._sheet_named(sheet)
            caption = Caption(year=caption_of([name], options).year)
            return [self._block(name, caption, options)]
        captions = self._default_sheets(options, part)
        first, *others = (self._block(name, caption, options) for name, caption in captions.items())
        if others and first.caption.year is not None:
            first = self._noting_yearless_sheets(first, options)
        return [first, *others]

    def _noting_yearless_sheets(self, block: Block, options: Options) -> Block:
        """Where there is a sheet for each year, tell of the other tables, which were left out."""
        yearless = [name for name in self.sheet_names if caption_of([name], options).year is None]
        unread = [name for name in yearless if self._header(name, options)]
        if not unread:
            return block
        note = Omission(f"Left out, as their names give no year: the sheets {listing(unread)}.")
        return block._replace(place=block.place._replace(notes=(note,)))

    def _default_sheets(self, options: Options, part: Part) -> dict[str, Caption]:
        """The only sheet with a table, or those that are named for measures, sexes or years."""
        names = self.sheet_names
        captions = {name: caption_of([name], options) for name in names}
        if len(names) > 1:
            with_tables = self._sheets_with_tables(captions, options)
            only_exposures = all(
                captions[name].measure in EXPOSURE_MEASURES for name in with_tables
            )
            if with_tables and (part == "exposure" or not only_exposures):
                names = with_tables
        if len(names) == 1:
            return {names[0]: Caption(year=captions[names[0]].year)}

        sheet_option = option("exposure_sheet" if part == "exposure" else "sheet")
        advice = f"choose a sheet with {sheet_option}, from: {listing(names, 30)}"
        distinctive = without_shared_measure([captions[name] for name in names])
        try:
            positions = positions_to_read(distinctive, options, part, Place(str(self.path)))
        except DataError as cause:
            raise DataError(f"{cause} Or {advice}.") from None
        to_read = {
            names[position]: distinctive[position]._replace(other_text="") for position in positions
        }
        if not _belong_together(list(to_read.values())):
            raise DataError(f"{self.path}: {advice}.")
        return to_read

    def _sheet_named(self, sheet: str) -> str:
        """The workbook's own spelling of a sheet's name, whose case and spaces may differ."""
        spelling = text_of(sheet).lower()
        alike = [name for name in self.sheet_names if text_of(name).lower() == spelling]
        if not alike:
            names = listing(self.sheet_names, 30)
            raise DataError(f"{self.path} has no sheet '{sheet}'. Its sheets are: {names}.")
        return sheet if sheet in alike else alike[0]

    def _block(self, name: str, caption: Caption, options: Options) -> Block:
        # The file's name tells what the numbers are, unless the sheets may hold different things.
        is_of_the_file = len(self.sheet_names) == 1 or not caption_of([name], options).other_text
        place = Place(
            f"{self.path}, sheet '{name}'",
            unit="row",
            path=self.path,
            form="an Excel sheet",
            file_name=self.path.stem if is_of_the_file else "",
            sheet=name,
        )
        if name not in self._parsed_sheets:
            self._parsed_sheets[name] = block_of(self._rows(name), place, options)
        return self._parsed_sheets[name]._replace(caption=caption)

    def _sheets_with_tables(self, captions: dict[str, Caption], options: Options) -> list[str]:
        """The sheets whose tables have years, or else those whose names give the year."""
        headers = {name: self._header(name, options) for name in captions}
        layouts = {name: header.layout for name, header in headers.items() if header}
        named_for_a_year = [name for name, caption in captions.items() if caption.year is not None]
        with_tables = [name for name, layout in layouts.items() if layout.has_years]
        if not with_tables:
            with_tables = [name for name in named_for_a_year if name in layouts]
        # One of a series is read even if no table was found in it, so that its fault is reported.
        series_names = {YEARS.sub("", name) for name in with_tables if name in named_for_a_year}
        in_a_series = [name for name in named_for_a_year if YEARS.sub("", name) in series_names]
        return list(dict.fromkeys(with_tables + in_a_series))

    def _header(self, name: str, options: Options) -> LocatedHeader | None:
        return find_header(as_text(first_rows(self._rows(name))), options)

    def _rows(self, name: str) -> Iterator[NumberedRow]:
        """A sheet's rows that are not empty."""
        cell_count = 0
        with reporting_damage(self.path):
            for line, cells in enumerate(self._cells(name), 1):
                cell_count += len(cells) + 1  # an empty row takes time too
                check_size(self.path, cell_count, "cells")
                if cells.count("") < len(cells) and any(str(cell).strip() for cell in cells):
                    yield line, cells


def _belong_together(captions: list[Caption]) -> bool:
    """Whether each sheet differs from the others, and in the way that those of its measure do."""
    measures = {caption.measure for caption in captions}
    kinds = {(caption.measure, caption.year is None) for caption in captions}
    only_some_name_a_year = len(kinds) > len(measures)
    only_some_name_a_measure = None in measures and len(measures) > 1
    are_distinct = len(set(captions)) == len(captions)
    return are_distinct and not only_some_name_a_year and not only_some_name_a_measure


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn whatever a library raises about a workbook into a DataError."""
    try:
        yield
    except DataError:
        raise
    except Exception as cause:  # the libraries have no one error class for damaged files
        raise DataError(f"{path}: this workbook is damaged, or has a password ({cause}).") from None
