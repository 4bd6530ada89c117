"""The log density of each stated prior, and of the data, at a posterior's draws."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.replace import clone_replace

from bayesmort.inference.graphs import Tensor, each_draw, interpreted
from bayesmort.inference.sampling import FREE


class OtherCoordinatesError(ValueError):
    """The draws' `_free` variables are absent, or do not mean what they mean in today's graph."""


def state_priors(
    variable: Tensor, densities: Callable[..., dict[str, Tensor]], inputs: list[Tensor]
) -> None:
    """For a variable in the sampler's own coordinates, whose density includes a Jacobian.

    `densities` takes the variable and the `inputs`, and leaves that out.
    """
    variable.tag.stated = densities, inputs


def prior_densities(model: pm.Model, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """By the name of the prior, along the dimension `draw`."""
    symbols = _checked_symbols(model, draws)
    terms: dict[str, Tensor] = {}
    for variable, symbol in symbols.items():
        if hasattr(variable.tag, "stated"):
            densities, given = variable.tag.stated
            terms |= densities(symbol, *clone_replace(given, symbols))
        else:
            density = pm.logp(variable, symbol, warn_rvs=False).sum()
            terms[variable.name.removesuffix(FREE)] = density
    outputs = clone_replace(list(terms.values()), symbols)

    def graph(named: dict[str, Tensor]) -> list[Tensor]:
        return clone_replace(outputs, {s: named[variable.name] for variable, s in symbols.items()})

    rows = each_draw(graph, draws[[variable.name for variable in symbols]])  # type: ignore[arg-type]
    return dict(zip(terms, np.array(list(rows)).T, strict=True))


def joint_likelihood(model: pm.Model, draws: xr.Dataset) -> np.ndarray:
    """The log probability of all the deaths together, along the dimension `draw`."""
    symbols, (deaths,) = _checked_symbols(model, draws), model.observed_RVs
    density = pm.logp(deaths, model.rvs_to_values[deaths], warn_rvs=False).sum()
    function = interpreted(list(symbols.values()), clone_replace([density], symbols))
    stacks = [np.moveaxis(draws[variable.name].values, -1, 0) for variable in symbols]
    return np.array([function(*map(np.asarray, row))[0] for row in zip(*stacks, strict=True)])


def _checked_symbols(model: pm.Model, draws: xr.Dataset) -> dict[Tensor, Tensor]:
    """One for each free variable, if the first draw of those gives that of the reported ones."""
    symbols = {variable: variable.type() for variable in model.free_RVs}
    reported = [v for v in model.deterministics if v.name in draws or not v.name.endswith(FREE)]
    function = interpreted(list(symbols.values()), clone_replace(reported, symbols))
    try:
        values = function(*(draws[variable.name].values[..., 0] for variable in symbols))
        pairs = zip(values, reported, strict=True)
        same = all(np.allclose(value, draws[v.name].values[..., 0]) for value, v in pairs)
    except (KeyError, TypeError, ValueError):
        same = False
    if not same:
        raise OtherCoordinatesError(
            "This fit was sampled in other coordinates than today's. Fit it again."
        )
    return symbols
