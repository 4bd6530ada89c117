"""Separate fits of several populations, taken together so that they can face a joint fit."""

from collections.abc import Mapping
from typing import Any

from bayesmort.data.populations import Populations
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.joint import JointFit


def data_of(fits: Fit | Mapping[Any, Fit]) -> Any:
    """A fit's data, or the `Populations` of separate fits by their members' names."""
    if isinstance(fits, Fit):
        return fits.data
    for name, fit in fits.items():
        if not isinstance(fit, Fit) or isinstance(fit, JointFit):
            raise TypeError(
                f"Separate fits are each of one population, and {name!r} is a {type(fit).__name__}."
            )
    return Populations({name: fit.data for name, fit in fits.items()})


def name_of_separate(fits: Mapping[Any, Fit]) -> str:
    """Like `separate lc`."""
    data_of(fits)
    names = {fit.model.name for fit in fits.values()}
    return f"separate {names.pop()}" if len(names) == 1 else "separate"
