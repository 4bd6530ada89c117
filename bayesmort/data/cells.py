"""The flat dimension `cell`, which lists the observed cells age by age, and member by member."""

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations


def cell_array(
    data: MortalityData | Populations,
    values: np.ndarray,
    leading: dict[str, np.ndarray] | None = None,
) -> xr.DataArray:
    """Label an array whose last axis is `cell`, with each cell's age, year and any population.

    `leading` gives the names and coordinates of any axes before that one.
    """
    is_observed = data.observed
    dimensions = {**(leading or {}), "cell": np.arange(is_observed.values.sum())}
    cell_labels = {
        f"cell_{dim}": ("cell", is_observed[dim].values[index])
        for dim, index in zip(is_observed.dims, np.nonzero(is_observed.values), strict=True)
    }
    coords = {**dimensions, **cell_labels}
    return xr.DataArray(values, coords, dims=tuple(dimensions), name="deaths")


def observed_deaths(data: MortalityData | Populations) -> xr.Dataset:
    """The deaths of the observed cells, as a dataset with the one variable `deaths` over `cell`."""
    deaths = cell_array(data, data.deaths.values[data.observed.values])
    return deaths.assign_attrs(data.deaths.attrs).to_dataset()
