"""The reader of long CSV tables."""

import csv
import io
from pathlib import Path

import pandas as pd

from bayesmort.data.grid import Rows
from bayesmort.data.mortality import MortalityData
from bayesmort.data.text import read_text
from bayesmort.errors import DataError


def read_table(
    path: str | Path, *, sex: str | None = None, name: str | None = None
) -> MortalityData:
    """Read a comma-separated table with the columns year, age, deaths, exposure and perhaps sex.

    Parameters
    ----------
    path
        The file. Its columns may come in any order and letter case, and others are ignored.
    sex
        `male`, `female` or `total`. It is needed only where the file has several.
    name
        The population's name. By default it is the file's.
    """
    path = Path(path).expanduser()
    reader = csv.reader(io.StringIO(read_text(path), newline=None), skipinitialspace=True)
    numbered = ((reader.line_num, cells) for cells in reader)
    try:
        lines = {line: cells for line, cells in numbered if "".join(cells).strip()}
    except csv.Error as cause:
        raise DataError(f"{path}, line {reader.line_num}: {cause}.") from None
    if not lines:
        raise DataError(f"{path}: there are no rows of data.")

    first = next(iter(lines))
    header = lines.pop(first)
    if sum(bool(cell) for cell in header) == 1:
        raise DataError(
            f"{path}, line {first}: expected column names separated by commas "
            f"(year,age,deaths,exposure), but found {''.join(header)[:60]!r}."
        )
    for line, cells in lines.items():
        if len(cells) != len(header):
            raise DataError(
                f"{path}, line {line}: there are {len(cells)} cells, "
                f"but the header has {len(header)}."
            )
    table = pd.DataFrame(list(lines.values()), index=list(lines), columns=header, dtype=object)
    return MortalityData._from_rows(Rows(table, str(path)), sex, name or path.stem)
