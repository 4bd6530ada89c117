"""The chance that a fuzzy sample lies above or below a value."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.quantity.intervals import check_alpha
from bayesmort.results.quantity.sample import FuzzySample

# Gauss and Legendre's rule for a mean over α.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MEAN_OVER_ALPHA = dict(zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True))


def probability(
    sample: FuzzySample, above: ArrayLike | None, below: ArrayLike | None, alpha: float | None
) -> xr.Dataset:
    """The centres' chance as `estimate`, in a range from `lower` to `upper`.

    `lower` is the share of the α-cuts that lie wholly between the limits, and `upper` the share of
    those that reach between them.
    """
    if above is None and below is None:
        raise ValueError("Give above, below or both, as in probability(above=85).")
    floor = _limit("above", -np.inf if above is None else above, sample)
    ceiling = _limit("below", np.inf if below is None else below, sample)
    if (floor >= ceiling).any():
        raise ValueError("Nothing lies between the limits: above must be less than below.")
    if alpha is not None:
        check_alpha(alpha)

    def share(must_exceed_floor: xr.DataArray, must_be_under: xr.DataArray) -> xr.DataArray:
        return ((must_exceed_floor > floor) & (must_be_under < ceiling)).mean("draw")

    estimate = share(sample.centres, sample.centres)
    lower = upper = estimate
    if sample.is_fuzzy:
        lower = upper = 0 * estimate
        for grade, weight in (_MEAN_OVER_ALPHA if alpha is None else {alpha: 1.0}).items():
            left, right = sample.end(grade, LEFT), sample.end(grade, RIGHT)
            lower = lower + weight * share(left, right)
            upper = upper + weight * share(right, left)
    chances = xr.Dataset({"estimate": estimate, "lower": lower, "upper": upper})
    is_known = sample.centres.notnull().all("draw") & floor.notnull() & ceiling.notnull()
    # Rounding in the weights must not put the estimate outside its range.
    chances["lower"] = chances["lower"].clip(max=estimate)
    chances["upper"] = chances["upper"].clip(estimate, 1)
    return chances.where(is_known).assign_attrs(sample.caveats)


def _limit(name: str, given: ArrayLike, sample: FuzzySample) -> xr.DataArray:
    """A limit in each cell. A DataArray is matched by its labels, and is NaN where it has none."""
    cells = sample.centres.isel(draw=0, drop=True)
    if isinstance(given, xr.DataArray):
        limit = sample.at_single_labels(given).reindex_like(cells)
        if set(limit.dims) <= set(cells.dims) and limit.notnull().any():
            return limit.reset_coords(drop=True)
        raise ValueError(f"{name} must have values at this quantity's own ages or years.")
    values = np.asarray(given)
    is_numeric = values.dtype.kind in "iuf" and not np.isnan(values).any()
    if not is_numeric or values.shape not in ((), cells.shape):
        raise ValueError(f"{name} must be a number, or one for each cell, not {given!r}.")
    return cells.copy(data=np.broadcast_to(values, cells.shape))
