"""Results in a file of the kind that its name ends in."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesmort.results.exporting.spreadsheets import write_csv, write_workbook
from bayesmort.results.exporting.tables import UNNAMED, Part, Results, parts_of
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.support.arguments import check_choice, check_share
from bayesmort.support.atomic import write_netcdf
from bayesmort.version import __version__

SUFFIXES = (".csv", ".xlsx", ".nc")


def export(results: Results, path: str | Path, level: float = 0.9) -> None:
    """Write results to CSV, Excel or netCDF.

    Parameters
    ----------
    results : Forecast, JointForecast, Quantity, Table, Dataset, DataArray, DataFrame or dict
        One result, or a dict of results by name. A forecast, which cannot be in a dict, gives its
        rates and its life expectancy.
    path : str or pathlib.Path
        It ends in `.csv`, `.xlsx` or `.nc`. Several results become sheets or netCDF groups. In
        CSV they follow one another, with their names in the column `table`.
    level : float, default 0.9
        The probability of the quantities' intervals.

    Raises
    ------
    ValueError
        If the path has another ending, or a name or a table is one that the format cannot hold.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> forecast = bm.model("classical-lc").fit(data).forecast(40, seed=1)
    >>> results = {"table": forecast.life_table(65, year=2013), "price": forecast.annuity(65, 0.03)}
    >>> bm.export(results, "results.xlsx")
    >>> import pandas as pd
    >>> list(pd.read_excel("results.xlsx", sheet_name=None))
    ['table', 'price', 'about']
    """
    file = Path(path)
    check_choice("file ending", file.suffix.lower(), SUFFIXES)
    check_share("level", level)
    notes = results.notes if isinstance(results, Forecast | JointForecast) else ()
    write_parts(parts_of(results, level), file, notes)


def write_parts(parts: dict[str, Part], path: Path, notes: Sequence[str]) -> None:
    """Write results that are already tables. Excel and netCDF files also keep the `notes`."""
    about = {"bayesmort_version": __version__}
    if notes:
        about["notes"] = " ".join(notes)
    suffix = path.suffix.lower()
    if suffix == ".nc":
        _write_netcdf(parts, path, about)
    elif suffix == ".xlsx":
        _write_workbook(parts, path, about)
    elif _is_alone(parts):
        write_csv(parts[UNNAMED].frame, path)
    else:
        frames = {name: part.frame for name, part in parts.items()}
        write_csv(pd.concat(frames, names=["table"]).reset_index("table"), path)


def _is_alone(parts: dict[str, Part]) -> bool:
    return list(parts) == [UNNAMED]


def _write_workbook(parts: dict[str, Part], path: Path, about: dict[str, Any]) -> None:
    """Write a sheet for each part, and a last one that describes the file and each sheet."""
    facts_by_sheet = {"": about} | {name: part.about for name, part in parts.items()}
    rows = [(sheet, *fact) for sheet, facts in facts_by_sheet.items() for fact in facts.items()]
    sheets = [(name, part.frame) for name, part in parts.items()]
    sheets.append(("about", pd.DataFrame(rows, columns=["sheet", "item", "value"])))
    write_workbook(sheets, path)


def _write_netcdf(parts: dict[str, Part], path: Path, about: dict[str, Any]) -> None:
    """Write a group for each part. One that is alone is the file's root."""
    for name in parts:
        if "/" in name or name in ("", ".", ".."):
            raise ValueError(f"{name!r} cannot name a netCDF group.")
    if _is_alone(parts):
        groups = {"/": parts[UNNAMED].dataset.assign_attrs(about)}
    else:
        groups = {name: part.dataset for name, part in parts.items()}
        groups["/"] = xr.Dataset(attrs=about)
    write_netcdf(xr.DataTree.from_dict(groups), path)
