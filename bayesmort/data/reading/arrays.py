"""Arrays of deaths and exposures as a long table, which is then checked as a file's is."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.errors import DataError


def long_table(
    deaths: ArrayLike, exposure: ArrayLike, ages: Iterable[Any] | None, years: Iterable[Any] | None
) -> pd.DataFrame:
    tables = [_as_table(deaths, "deaths"), _as_table(exposure, "exposure")]
    labelled = [table for table in tables if isinstance(table, pd.DataFrame)]
    if len(labelled) == 2 and not all(
        np.array_equal(*axes) for axes in zip(labelled[0].axes, labelled[1].axes, strict=True)
    ):
        raise DataError("deaths and exposure are labelled with different ages or years.")
    if labelled:
        ages = labelled[0].index if ages is None else ages
        years = labelled[0].columns if years is None else years
    if ages is None or years is None:
        raise DataError("Arrays without labels need ages= and years=.")
    axes = [np.asarray(list(ages)), np.asarray(list(years))]
    shape = (len(axes[0]), len(axes[1]))
    frame = pd.MultiIndex.from_product(axes, names=["age", "year"]).to_frame(index=False)
    for column, table in zip(("deaths", "exposure"), tables, strict=True):
        if table.shape != shape:
            raise DataError(
                f"{column} has the shape {table.shape}, but there are {shape[0]} ages and "
                f"{shape[1]} years. Ages go in the rows, and years in the columns."
            )
        frame[column] = np.asarray(table).ravel()
    return frame


def _as_table(values: ArrayLike, name: str) -> np.ndarray | pd.DataFrame:
    """An (age, year) array, as a DataFrame if it has labels."""
    if isinstance(values, xr.DataArray) and set(values.indexes) == {"age", "year"}:
        return values.transpose("age", "year").to_pandas()
    if isinstance(values, pd.DataFrame):
        return values
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        return np.asarray(values)
    except ValueError:
        raise DataError(f"The rows of {name} differ in length.") from None
