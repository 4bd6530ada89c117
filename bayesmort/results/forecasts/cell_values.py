"""A user's numbers for each age and year of a forecast, such as exposures or factors."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.errors import DataError


def positive_in_cells(name: str, given: ArrayLike, cells: xr.DataArray) -> np.ndarray:
    """One number, one for each age, or an array, as positive numbers over the (age, year) `cells`.

    A DataArray is matched by its labels.
    """
    try:
        if isinstance(given, xr.DataArray):
            given = given.reindex_like(cells).broadcast_like(cells).transpose(*cells.dims)
        values = np.asarray(given, dtype=float)
        values = np.broadcast_to(values[:, None] if values.ndim == 1 else values, cells.shape)
    except (TypeError, ValueError):
        raise DataError(
            f"{name} must be one number, {cells.shape[0]} (one for each age), or an array "
            f"of shape {cells.shape} (ages by years)."
        ) from None
    unusable_cells = np.argwhere(~(np.isfinite(values) & (values > 0)))
    if len(unusable_cells):
        row, column = unusable_cells[0]
        age = cells["age"].values[row]
        year = cells["year"].values[column]
        raise DataError(f"{name} at age {age} in {year} is missing or not positive.")
    return values
