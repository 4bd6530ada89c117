"""The intervals and α-cuts of a fuzzy sample. The methods of `Quantity` explain them."""

from typing import Any

import pandas as pd
import xarray as xr

from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.results.quantity.populations import without_absent_rows
from bayesmort.results.quantity.sample import EndQuantiles, FuzzySample
from bayesmort.results.quantity.units import LABELS, POPULATION
from bayesmort.support.arguments import check_share

BOUNDS = ("lower", "estimate", "upper")
_LOWER, _MEDIAN, _UPPER = range(len(BOUNDS))


def fuzzy_draws(sample: FuzzySample) -> xr.Dataset:
    """Each draw's `centre`, and its `left` and `right` spreads."""
    centre = sample.centres
    numbers = {
        "centre": centre,
        "left": centre - sample.end(sample.spread_grade, LEFT),
        "right": sample.end(sample.spread_grade, RIGHT) - centre,
    }
    return xr.Dataset(numbers, attrs={"shape": sample.shape} | sample.caveats)


def interval(sample: FuzzySample, level: float) -> xr.Dataset:
    """The median `estimate`, and a crisp interval from `lower` to `upper`."""
    return _interval(sample, _bounds(sample, level))


def fuzzy_interval(sample: FuzzySample, level: float) -> xr.Dataset:
    """The `centre` and the `left` and `right` spreads of each of the BOUNDS."""
    return _fuzzy_interval(sample, _bounds(sample, level))


def alpha_cut(sample: FuzzySample, alpha: float, level: float | None = None) -> xr.Dataset:
    """The `lower` and `upper` end of the median's α-cut, or with a `level` of the interval's."""
    check_alpha(alpha)
    bounds = sample.quantiles_of_ends([0.5]) if level is None else _bounds(sample, level)
    cut = _labelled(sample, lower=bounds(alpha, LEFT)[0], upper=bounds(alpha, RIGHT)[-1])
    return cut.assign_attrs(sample.caveats)


def check_alpha(alpha: float) -> None:
    """Refuse what is no grade of membership."""
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must lie from 0 to 1, not {alpha!r}.")


def interval_frame(sample: FuzzySample, level: float) -> pd.DataFrame:
    """A row for each cell, with its crisp interval and its three fuzzy bounds."""
    bounds = _bounds(sample, level)
    table = _interval(sample, bounds)
    fuzzy_bounds = _fuzzy_interval(sample, bounds)
    for bound in BOUNDS:
        # The median's centre is the column `estimate` itself.
        parts = ("left", "right") if bound == "estimate" else ("centre", "left", "right")
        for part in parts:
            table[f"{bound}_{part}"] = fuzzy_bounds[part].sel(bound=bound, drop=True)
    frame = tidy(table)
    if sample.number_class is not Triangular:
        frame["shape"] = sample.shape
    return frame.assign(**sample.caveats)


def tidy(table: xr.Dataset) -> pd.DataFrame:
    """A row for each cell, with its labels first. The cells that a member lacks have none.

    A single cohort is no dimension of a life table, and its column stays among the values.
    """
    labels = [name for name in (POPULATION, "year", "age") if name in table.coords]
    table = table.expand_dims([name for name in labels if table[name].ndim == 0])
    if not table.dims:
        return table.to_pandas().to_frame().T
    frame = table.to_dataframe([name for name in LABELS if name in table.dims]).reset_index()
    first_columns = [name for name in LABELS if name in labels or name in table.dims]
    return without_absent_rows(frame[[*first_columns, *frame.columns.drop(first_columns)]])


def _bounds(sample: FuzzySample, level: float) -> EndQuantiles:
    """The quantiles that are the BOUNDS of an interval."""
    check_share("level", level)
    return sample.quantiles_of_ends([(1 - level) / 2, 0.5, (1 + level) / 2])


def _interval(sample: FuzzySample, bounds: EndQuantiles) -> xr.Dataset:
    weights = sample.interval_weights.items()
    crisp_bounds = _labelled(
        sample,
        estimate=bounds(1, LEFT)[_MEDIAN],
        lower=sum(weight * bounds(alpha, LEFT)[_LOWER] for alpha, weight in weights),
        upper=sum(weight * bounds(alpha, RIGHT)[_UPPER] for alpha, weight in weights),
    )
    return crisp_bounds.assign_attrs(sample.caveats)


def _fuzzy_interval(sample: FuzzySample, bounds: EndQuantiles) -> xr.Dataset:
    centre = bounds(1, LEFT)
    left = centre - bounds(sample.spread_grade, LEFT)
    right = bounds(sample.spread_grade, RIGHT) - centre
    numbers = _labelled(sample, "bound", centre=centre, left=left, right=right)
    attrs = {"shape": sample.shape} | sample.caveats
    return numbers.assign_coords(bound=list(BOUNDS)).assign_attrs(attrs)


def _labelled(sample: FuzzySample, *first_dims: str, **arrays: Any) -> xr.Dataset:
    """Label arrays whose last axes are the sample's cells."""
    cells = sample.centres.isel(draw=0, drop=True)
    dims = (*first_dims, *cells.dims)
    return xr.Dataset(
        {name: xr.DataArray(values, cells.coords, dims) for name, values in arrays.items()}
    )
