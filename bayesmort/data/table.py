"""The reader of tables: long or wide, as text, Excel or Parquet."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bayesmort.data.mortality import MortalityData, from_blocks
from bayesmort.data.reading.options import Options
from bayesmort.data.reading.relabelling import Relabelling
from bayesmort.data.source import FileSource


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
    labels: Mapping[Any, object] | None = None,
    sex_codes: Mapping[object, str] | None = None,
    population: str | None = None,
    period_length: int | None = None,
    per: float | None = None,
    thousands: str | bool | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str] = (),
    zero: Sequence[str] = (),
) -> MortalityData:
    """Read deaths and exposures, or rates, from a long or wide table in text, Excel or Parquet.

    Most files need no options. A file that could be read in two ways is refused, and the error
    gives the option for each. Print the data to see which columns were used and what was assumed.

    Parameters
    ----------
    path : str or pathlib.Path
        The file, which may be compressed or zipped, or a folder of HMD's. Notes, empty rows, totals
        and other columns are left out.
    sex : {"male", "female", "total"} or None, default None
        Whose numbers to read. It is needed only where the file has several sexes.
    name : str or None, default None
        The population's name. By default it is the one in HMD's title, or else the file's.
    sheet : str or None, default None
        A workbook's sheet. By default sheets that are named for measures, sexes or years are read
        together.
    exposure : str or pathlib.Path or None, default None
        The file of the exposures or populations, if they are apart from the deaths.
    exposure_sheet : str or None, default None
        The sheet of the exposures or populations, in the file `exposure` or else in `path`.
    holds : {"deaths", "rates", "probabilities"} or None, default None
        What the table's numbers are. By default its headings, its title or its name must say.
    columns : mapping of str to str, or None, default None
        Headings for any of `year`, `age`, `sex`, `deaths`, `exposure`, `population`, `rates` and
        `probabilities`, like `{"deaths": "Dth"}`. A column without a heading is `"column 2"`.
    where : mapping or None, default None
        The rows to keep, like `{"country": "Spain"}`. The key `"caption"` chooses among tables
        that stand one below another.
    labels : mapping or None, default None
        What labels of ages, years or sexes mean, like `{"nouveau-nés": "0", "doyens": "100+"}`.
        The rows of a label that means `"skip"` are left out.
    sex_codes : mapping or None, default None
        What codes of sex mean, like `{0: "female", 1: "male"}`. By default 1 is male, 2 female
        and 3 total.
    population : {"january", "december", "mid-year", "person-years"} or None, default None
        When people were counted. `january` and `december` average the populations at each year's
        two ends into exposures. `mid-year` multiplies each population by its period's length, and
        `person-years` takes it as it is.
    period_length : int or None, default None
        How many years the deaths of each label cover, where the labels leave that open: 1 or 5 for
        years like 1990 and 1995, and 1 or 3 for rolling periods like 2016-2018.
    per : float or None, default None
        1000 for rates or probabilities per 1,000, and so on. By default it is what the file says.
    thousands : {"deaths", "exposure", "both", "neither"} or bool or None, default None
        Which counts are in thousands. True is `both`, and False is `neither`. By default it is
        what the file says.
    encoding : str or None, default None
        A text file's encoding, like `"cp1250"`. By default it is found from the file.
    separator : str or None, default None
        What stands between a text file's cells: one character like `";"`, or `comma`,
        `semicolon`, `tab`, `bar` or `space`. By default it is found from the file.
    decimal : {".", ",", "point", "comma"} or None, default None
        The decimal mark. By default it is found from the numbers.
    missing : sequence of str, default ()
        Further marks that stand for an unknown number, like `["-"]`.
    zero : sequence of str, default ()
        Marks that stand for 0, like `["-"]`.

    Returns
    -------
    MortalityData
        One population's deaths and exposures, or its rates alone. Its `notes` say what was assumed.

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in more than one way.

    Warns
    -----
    DataWarning
        If the result is like no human population. The message names the likely cause.

    Examples
    --------
    A long table has a row for each age and year.

    >>> import bayesmort as bm
    >>> from pathlib import Path
    >>> _ = Path("pensioners.csv").write_text(
    ...     '''year,age,deaths,exposure
    ...     2020,65,120,10000
    ...     2020,66,135,9000
    ...     2021,65,110,10000
    ...     2021,66,126,9000'''
    ... )
    >>> bm.read_table("pensioners.csv")
    MortalityData: pensioners
      ages 65 to 66 (2 groups)
      years 2020 to 2021 (2 years)
      491 deaths in 38,000 person-years
      Read from pensioners.csv: age from 'age', year from 'year', deaths from 'deaths', ...

    Here the deaths are a wide table, and a second one has the populations on 1 January.

    >>> _ = Path("deaths.csv").write_text(
    ...     '''age,2020,2021
    ...     65,120,110
    ...     66,135,126'''
    ... )
    >>> _ = Path("population.csv").write_text(
    ...     '''age,2020,2021,2022
    ...     65,9900,10100,10300
    ...     66,8900,9100,9300'''
    ... )
    >>> data = bm.read_table("deaths.csv", exposure="population.csv", population="january")
    >>> data.exposure.values.tolist()
    [[10000.0, 10200.0], [9000.0, 9200.0]]
    """
    options = Options(
        sex=sex,
        holds=holds,
        columns=columns or {},
        where=where or {},
        labels=Relabelling(labels),
        sex_codes=sex_codes or {},
        population=population,
        period_length=period_length,
        per=per,
        thousands=thousands,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        missing=missing,
        zero=zero,
    )
    source = FileSource(path, options, sheet, exposure, exposure_sheet)
    contents = source.contents(options.sex)
    return from_blocks(contents.blocks, contents.exposures, contents.options, name or contents.name)
