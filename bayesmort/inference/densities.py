"""The log density of each stated prior, and of the data, at a posterior's draws."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.replace import clone_replace

from bayesmort.inference.graphs import Tensor, interpreted
from bayesmort.inference.sampling import FREE


def state_priors(
    variable: Tensor, densities: Callable[..., dict[str, Tensor]], inputs: list[Tensor]
) -> None:
    """For a variable in the sampler's own coordinates, whose density includes a Jacobian.

    `densities` takes the variable and the `inputs`, and leaves that out.
    """
    variable.tag.stated = densities, inputs


def stated_densities(model: pm.Model, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """By the name of the prior or of the observed variable, along the dimension `draw`."""
    symbols = {variable: variable.type() for variable in model.free_RVs}
    terms: dict[str, Tensor] = {}
    for variable in model.basic_RVs:
        if hasattr(variable.tag, "stated"):
            densities, given = variable.tag.stated
            terms |= densities(symbols[variable], *clone_replace(given, symbols))
        else:
            value = symbols.get(variable, model.rvs_to_values[variable])
            density = pm.logp(variable, value, warn_rvs=False).sum()
            terms[variable.name.removesuffix(FREE)] = density
    inputs = list(symbols.values())
    reported = interpreted(inputs, clone_replace(model.deterministics, symbols))
    try:
        stacks = [np.moveaxis(draws[variable.name].values, -1, 0) for variable in symbols]
        first = reported(*(np.asarray(stack[0]) for stack in stacks))
        pairs = zip(first, model.deterministics, strict=True)
        same = all(np.allclose(value, draws[v.name].values[..., 0]) for value, v in pairs)
    except (KeyError, TypeError, ValueError):
        same = False
    if not same:
        raise ValueError("This fit was sampled in other coordinates than today's. Fit it again.")
    function = interpreted(inputs, clone_replace(list(terms.values()), symbols))
    found = np.array([function(*map(np.asarray, row)) for row in zip(*stacks, strict=True)])
    return dict(zip(terms, found.T, strict=True))
