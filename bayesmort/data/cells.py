"""The flat dimension `cell`, which lists the observed cells age by age."""

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData


def cell_array(
    data: MortalityData, values: np.ndarray, leading: dict[str, np.ndarray] | None = None
) -> xr.DataArray:
    """Label an array whose last axis is `cell`, with each cell's age and year."""
    age, year = np.nonzero(data.observed.values)
    dims = {**(leading or {}), "cell": np.arange(len(age))}
    labels = {"cell_age": ("cell", data.ages[age]), "cell_year": ("cell", data.years[year])}
    return xr.DataArray(values, {**dims, **labels}, tuple(dims), name="deaths")


def observed_deaths(data: MortalityData) -> xr.Dataset:
    deaths = cell_array(data, data.deaths.values[data.observed.values])
    return deaths.assign_attrs(data.deaths.attrs).to_dataset()
