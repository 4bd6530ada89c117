"""Any result as tables, each with a description."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import xarray as xr

from bayesmort.results.actuarial.table import Table
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.results.quantity import Quantity
from bayesmort.results.quantity.units import LABELS
from bayesmort.support.caveats import CAVEATS, caveat_attrs

# What can be written as one table.
Result: TypeAlias = Quantity | Table | xr.Dataset | xr.DataArray | pd.DataFrame
Results: TypeAlias = Forecast | JointForecast | Result | Mapping[Any, Result]
UNNAMED = "results"  # the name of a result that is given by itself


class Part(NamedTuple):
    """One result, as rows or as the labelled arrays that it already was.

    `about` describes it. A quantity's has what it `holds`, its `level` and any CAVEATS.
    """

    content: pd.DataFrame | xr.Dataset
    about: dict[str, Any]

    @property
    def frame(self) -> pd.DataFrame:
        """The result as rows, with the labels first, and any caveats as the last columns."""
        frame = _as_frame(self.content) if isinstance(self.content, xr.Dataset) else self.content
        return frame.assign(**_caveats_in(self.about))

    @property
    def dataset(self) -> xr.Dataset:
        """The result over its years and ages, with the description as attributes."""
        arrays = self.content if isinstance(self.content, xr.Dataset) else _as_dataset(self.content)
        return arrays.assign_attrs(self.about)


def parts_of(results: Results, level: float) -> dict[str, Part]:
    """Each of the results, by name. A forecast stands for its rates and its life expectancy."""
    if isinstance(results, Forecast | JointForecast):
        results = {"rates": results.rates, "life_expectancy": results.life_expectancy()}
    if not isinstance(results, Mapping) or isinstance(results, Table | xr.Dataset):
        results = {UNNAMED: results}
    if not results:
        raise ValueError("There are no results to export.")
    if len(set(map(str, results))) < len(results):
        raise ValueError(f"Two results have the same name: {list(results)}.")
    return {str(name): _part(content, level) for name, content in results.items()}


def _part(content: Result, level: float) -> Part:
    if isinstance(content, Quantity | Table):
        about = {"holds": content.name, "level": level}
        frame = content.to_frame(level).drop(columns=list(CAVEATS), errors="ignore")
        return Part(frame, about | caveat_attrs(content.notes, content.warning))
    if isinstance(content, xr.DataArray):
        content = content.to_dataset(name=content.name or "value", promote_attrs=True)
    if isinstance(content, xr.Dataset):
        return Part(content, dict(content.attrs))
    if isinstance(content, pd.DataFrame):
        has_plain_index = content.index.names == [None] and content.index.dtype.kind == "i"
        return Part(content.reset_index(drop=has_plain_index), _caveats_in(content.attrs))
    raise TypeError(
        f"Cannot export a {type(content).__name__} here. Give a forecast, or one or a dict of: "
        "quantities, life tables, fitted laws, Datasets and DataFrames."
    )


def _caveats_in(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {name: attrs[name] for name in CAVEATS if isinstance(attrs.get(name), str)}


def _as_frame(arrays: xr.Dataset) -> pd.DataFrame:
    single_labels = [name for name in LABELS if name in arrays.coords and arrays[name].ndim == 0]
    arrays = arrays.expand_dims(single_labels)
    if not arrays.dims:
        return arrays.to_pandas().to_frame().T
    label_dims = [name for name in LABELS if name in arrays.dims]
    other_dims = [name for name in arrays.dims if name not in LABELS]
    return arrays.to_dataframe([*label_dims, *other_dims]).reset_index()


def _as_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """The columns over the labels if those tell the rows apart, and otherwise over the rows."""
    labels = [name for name in LABELS if name in frame]
    if labels and not frame.duplicated(labels).any():
        frame = frame.set_index(labels)
    arrays = frame.rename(columns=str).to_xarray()
    if "population" in arrays.dims:  # xarray has sorted them
        arrays = arrays.sel(population=list(frame.index.unique("population")))
    return arrays
