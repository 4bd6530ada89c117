"""What one table is read from: a file with any second one for its exposures, or a DataFrame."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import pandas as pd

from bayesmort.data.hmd import hmd_files, is_hmd, population_named
from bayesmort.data.labels import listing
from bayesmort.data.reading.files.sources import TableFile
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.sheet import Block, Place
from bayesmort.errors import DataError

Origin: TypeAlias = str | Path | pd.DataFrame

_FILE_OPTIONS = ("sheet", "exposure", "exposure_sheet")


class Contents(NamedTuple):
    """The blocks to be read, and what their source adds to the call."""

    blocks: list[Block]
    exposures: list[Block]  # of a second file or sheet
    options: Options  # with HMD's defaults, for its files
    name: str | None  # from HMD's title, or else the file's


class FileSource:
    """A file or a folder of HMD's, with `read_table`'s options. Each file is parsed once."""

    def __init__(
        self,
        path: str | Path,
        options: Options,
        sheet: str | None = None,
        exposure: str | Path | None = None,
        exposure_sheet: str | None = None,
    ) -> None:
        path = Path(path).expanduser()
        exposure_path = None if exposure is None else Path(exposure).expanduser()
        if path.is_dir() or (is_hmd(path) and exposure_path is None and options.holds is None):
            files = hmd_files(path)
            path = files.mortality
            exposure_path = exposure_path or files.exposures
        self._path = path
        self._options = options
        self._sheet = sheet
        self._exposure_path = exposure_path
        self._exposure_sheet = exposure_sheet
        self._files: dict[Path, TableFile] = {}

    def contents(self, sex: str | None) -> Contents:
        """What is to be read for a sex, which may have sheets of its own."""
        options = replace(self._options, sex=sex)
        file = self._file(self._path)
        if self._exposure_path is None and self._exposure_sheet is None:
            blocks = file.blocks(self._sheet, options)
            exposures = []
        else:
            blocks = file.blocks(self._sheet, options, "mortality")
            exposure_file = self._file(self._exposure_path or self._path)
            exposures = exposure_file.blocks(self._exposure_sheet, options, "exposure")
        titled, options = population_named(blocks, exposures, options)
        return Contents(blocks, exposures, options, titled or self._path.stem)

    def _file(self, path: Path) -> TableFile:
        if path not in self._files:
            self._files[path] = TableFile(path)
        return self._files[path]


class FrameSource:
    """A DataFrame, with the options that concern a table's contents."""

    def __init__(self, frame: pd.DataFrame, options: Options) -> None:
        self._block = Block.of_frame(frame, Place("The table", "row"))
        self._options = options

    def contents(self, sex: str | None) -> Contents:
        """What is to be read for a sex."""
        return Contents([self._block], [], replace(self._options, sex=sex), name=None)


Source: TypeAlias = FileSource | FrameSource


class Settings(NamedTuple):
    """The options of `read_table`, which hold for every source."""

    options: Options
    of_files: dict[str, Any]  # those that a DataFrame has no use for

    @classmethod
    def of(cls, sex: str | None, given: Mapping[str, Any]) -> Self:
        """From the keywords of `read_populations`."""
        known = [*_FILE_OPTIONS, *(field.name for field in fields(Options))]
        unknown = [name for name in given if name not in known]
        if unknown:
            advice = f"It takes read_table's: {listing(known, 30)}"
            if unknown[0] in ("ages", "years"):
                advice = f"Call select({unknown[0]}=...) on its result"
            raise TypeError(f"read_populations has no option '{unknown[0]}'. {advice}.")
        of_files = {name: given[name] for name in _FILE_OPTIONS if given.get(name) is not None}
        of_contents = {name: value for name, value in given.items() if name not in _FILE_OPTIONS}
        return cls(Options(sex=sex, **of_contents), of_files)

    def opened(self, origin: Origin) -> Source:
        """A file, a folder or a DataFrame, ready to be read with these options."""
        if not isinstance(origin, pd.DataFrame):
            return FileSource(origin, self.options, **self.of_files)
        if self.of_files:
            raise DataError(
                f"{next(iter(self.of_files))}= is for files. A DataFrame must hold all the numbers."
            )
        return FrameSource(origin, self.options)
