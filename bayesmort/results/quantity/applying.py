"""A sample from a user's own function of another."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import CELL_DIMS, Scale
from bayesmort.support.arguments import check_flag

_ROUNDING = 1e-9


def applied(
    function: Callable[[xr.DataArray], Any],
    sample: FuzzySample,
    name: str | None,
    scale: Scale,
    rising: bool | None,
) -> FuzzySample:
    """The function of each draw. It has spreads only if it is said to be `rising`, or falling."""
    if not callable(function):
        raise TypeError(f"Give a function of the rates, not a {type(function).__name__}.")
    if name is None:
        name = _name_of(function)
    checked_function = partial(_checked_call, function)
    if rising is None:
        return sample.without_spreads().transformed(checked_function, name, scale)
    check_flag("rising", rising)
    values = sample.transformed(checked_function, name, scale, rising=rising)
    _check_direction(values, rising)
    return values


def _name_of(function: Callable[..., Any]) -> str:
    """Like `lifespan disparity` for a function called `lifespan_disparity`."""
    name = getattr(function, "__name__", "")
    return name.replace("_", " ").strip() if name.isidentifier() else "value"


def _checked_call(function: Callable[[xr.DataArray], Any], draws: xr.DataArray) -> xr.DataArray:
    """The function's values, with the draws last. It gets a copy, which it is free to change."""
    values = function(draws.copy())
    count = draws.sizes["draw"]
    if isinstance(values, np.ndarray) and values.shape == (count,):
        values = xr.DataArray(values, dims="draw")
    if not isinstance(values, xr.DataArray) or values.sizes.get("draw") != count:
        raise ValueError(
            f"The function must return a DataArray that keeps all {count:,} of the dimension draw, "
            f"like rates.mean('age'). It returned {_described(values)}."
        )
    for dim in values.dims:
        if dim != "draw" and (dim not in CELL_DIMS or dim not in values.coords):
            raise ValueError(
                f"The function's values lie over {dim}. Besides draw they may lie over age, year "
                "and cohort, each with its labels."
            )
    ordered_dims = [dim for dim in CELL_DIMS if dim in values.dims]
    return values.astype(float).transpose(*ordered_dims, "draw")


def _described(values: Any) -> str:
    if isinstance(values, xr.DataArray):
        return f"the sizes {dict(values.sizes)}"
    return f"a {type(values).__name__} of shape {np.shape(values)}"


def _check_direction(values: FuzzySample, rising: bool) -> None:
    """Refuse a claim that one α-cut already shows to be false. No check could prove it true."""
    if not values.is_fuzzy:
        return
    centres = values.centres
    margin = _ROUNDING * abs(centres)
    left, right = (values.end(values.spread_grade, side) for side in (LEFT, RIGHT))
    if ((left > centres + margin) | (right < centres - margin)).any():
        raise ValueError(
            f"The function does not {'rise' if rising else 'fall'} in every rate, so its spreads "
            f"would be wrong. Give rising={not rising}, or leave that out to use the centres alone."
        )
