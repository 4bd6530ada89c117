"""Lee-Carter's surface of log rates, a + b k, with or without spreads."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from bayesmort.fuzzy.triangular import Triangular


def surface(parameters: Mapping[str, Any]) -> Triangular:
    """Over (age, year), and then the draws if the parameters have them."""
    k = parameters["k"]
    if "a_left" not in parameters:
        return Triangular(parameters["a"][:, None] + parameters["b"][:, None] * k)
    a, b = (
        Triangular(*(parameters[name + part] for part in ("", "_left", "_right"))) for name in "ab"
    )
    return a[:, None] + b[:, None] * k


def surface_of_draws(draws: xr.Dataset, k: Any = None) -> Triangular:
    """With another path `k` in place of the fitted one, if it is given."""
    return surface(arrays_of(draws) if k is None else arrays_of(draws) | {"k": k})


def arrays_of(draws: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.values for name, variable in draws.data_vars.items()}
