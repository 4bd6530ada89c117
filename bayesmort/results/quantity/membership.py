"""A fuzzy sample's membership function, which is known only through its α-cuts."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.quantity.intervals import alpha_cut
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import POPULATION

_STEPS = 20  # α-cuts that are searched for a grade
_LAYERS = 6  # α-cuts that are mixed for a crisp draw


def membership(sample: FuzzySample, value: ArrayLike, level: float | None) -> xr.DataArray:
    """The highest α whose `alpha_cut` holds the value, in each cell."""
    support = alpha_cut(sample, 0, level)
    if not isinstance(value, xr.DataArray):
        value = support["lower"].copy(data=np.broadcast_to(value, support["lower"].shape))
    value = sample.at_single_labels(value).reindex_like(support)
    if value.isnull().all():
        raise ValueError("None of the values is known at this quantity's ages and years.")
    grade = (_depth(value, support) >= 0).astype(float)
    if sample.is_fuzzy:
        grade = grade * sample.number_class.grade(_reach(sample, value, support, level))
    if POPULATION in support.coords:  # a member has no grade in the cells that it lacks
        grade = grade.where(support["lower"].notnull()).transpose(*support["lower"].dims, ...)
    return grade.where(value.notnull()).rename("membership").assign_attrs(support.attrs)


def crisp_draws(sample: FuzzySample, rng: np.random.Generator) -> xr.DataArray:
    """One value from each draw's fuzzy number, with the normalised membership as its density.

    That density is a mixture of uniform ones on the α-cuts, each weighted by its width. The cuts
    are visited in turn, and each replaces the value so far with its share of the area so far.
    """
    values = sample.centres.values
    if not sample.is_fuzzy:
        return sample.centres.copy(data=values)
    number_class = sample.number_class
    grades = number_class.grade(np.linspace(number_class.reach(0), 0, 2 * _LAYERS + 1))
    middle_grades = grades[1::2]
    thicknesses = np.diff(grades[::2])
    area = 0.0
    for alpha, thickness in zip(middle_grades, thicknesses, strict=True):
        lower, upper = (sample.end(alpha, side).values for side in (LEFT, RIGHT))
        area = area + thickness * (upper - lower)
        # It falls within the cut with just that share as its probability, and is then uniform.
        candidate = lower + area / thickness * rng.random(values.shape)
        values = np.where(candidate < upper, candidate, values)
    return sample.centres.copy(data=values)


def _reach(
    sample: FuzzySample, value: xr.DataArray, support: xr.Dataset, level: float | None
) -> xr.DataArray:
    """How many spreads the value lies beyond the cut at α = 1.

    It goes inwards from the `support` in even steps, and counts those whose inner cut misses the
    value. Of the step in which the value lies, it counts a part, by linear interpolation.
    """
    number_class = sample.number_class
    reaches, step = np.linspace(0, number_class.reach(0), _STEPS + 1, retstep=True)
    outer_depth = _depth(value, support)
    steps_beyond = xr.zeros_like(outer_depth, dtype=float)
    for alpha in number_class.grade(reaches[-2::-1]):
        inner_depth = _depth(value, alpha_cut(sample, alpha, level))
        step_width = (outer_depth - inner_depth).where(outer_depth > inner_depth, np.inf)
        share_inside = outer_depth.clip(min=0) / step_width
        steps_beyond += xr.where(inner_depth >= 0, 0, 1 - share_inside)
        outer_depth = inner_depth
    return step * steps_beyond


def _depth(value: xr.DataArray, cut: xr.Dataset) -> xr.DataArray:
    """The value's distance from the nearer end of the cut. It is negative outside."""
    return xr.ufuncs.minimum(value - cut["lower"], cut["upper"] - value)
