"""The reader of tables: long or wide, as text, Excel or Parquet."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bayesmort.data.hmd import hmd_files, is_hmd, population_named
from bayesmort.data.mortality import MortalityData
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.sources import read_blocks


def read_table(
    path: str | Path,
    *,
    sex: str | None = None,
    name: str | None = None,
    sheet: str | None = None,
    exposure: str | Path | None = None,
    exposure_sheet: str | None = None,
    holds: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    sex_codes: Mapping[object, str] | None = None,
    population: str | None = None,
    per: float | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str] = (),
    zero: Sequence[str] = (),
) -> MortalityData:
    """Read deaths and exposures, or rates, from a long or wide table in text, Excel or Parquet.

    Most files need no options. Where one is needed, a `DataError` names it.

    Parameters
    ----------
    path
        The file, or a folder of HMD's. Notes, empty rows, totals and other columns are left out.
    sex
        `male`, `female` or `total`. It is needed only where the file has several.
    name
        The population's name. By default it is the file's.
    sheet
        A workbook's sheet.
    exposure, exposure_sheet
        The file and the sheet of the exposures or populations, if they are apart from the deaths.
    holds
        What the table's numbers are: `deaths`, `rates` or `probabilities`.
    columns
        Headings for any of `year`, `age`, `sex`, `deaths`, `exposure`, `population`, `rates` and
        `probabilities`, like `{"deaths": "Dth"}`.
    where
        The rows to keep, like `{"country": "Spain"}`.
    sex_codes
        Like `{0: "female", 1: "male"}`. By default 1 is male, 2 female and 3 total.
    population
        `january` averages the populations on 1 January into exposures. `mid-year` multiplies
        each population by its period's length.
    per
        1000 for rates or probabilities per 1,000, and so on.
    encoding, separator, decimal
        Like `cp1250`, `;` and `,`. By default they are found from the file.
    missing, zero
        Further marks that stand for an unknown number and for 0, like `["-"]`.

    Examples
    --------
    >>> read_table("deaths.xlsx", sheet="Men", exposure="population.csv", population="january")
    """
    path = Path(path).expanduser()
    other = None if exposure is None else Path(exposure).expanduser()
    if path.is_dir() or (is_hmd(path) and other is None and holds is None):
        path, paired = hmd_files(path)
        other = other or paired
    options = Options(
        sex=sex,
        holds=holds,
        columns=columns or {},
        where=where or {},
        sex_codes=sex_codes or {},
        population=population,
        per=per,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        missing=missing,
        zero=zero,
    )
    blocks = read_blocks(path, sheet, options)
    if other is not None or exposure_sheet is not None:
        blocks[1:] = read_blocks(other or path, exposure_sheet, options, exposure_only=True)
    titled, options = population_named(blocks, options)
    return MortalityData._from_blocks(blocks, options, name or titled or path.stem)
