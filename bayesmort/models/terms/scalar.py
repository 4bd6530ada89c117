"""One number with a listed prior, sampled in coordinates of its own."""

import pymc as pm

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.coordinates import Law, Location, Standardised, sample_in
from bayesmort.models.graph import Graph, prior_distribution, setting_of
from bayesmort.sampling.densities import Stated, record_for_log_prior

_DRIFT_SD = 0.01
_UNBOUNDED = ("Normal", "StudentT", "Cauchy", "Laplace", "Logistic")


def add_scalar(
    graph: Graph, name: str, coordinates: Standardised, scale: float | None = None
) -> Tensor:
    """Add a parameter whose posterior is far narrower than 1, which is how far apart chains start.

    `scale` multiplies its default prior.
    """
    full_name = graph.name(name)
    law = Law(lambda: prior_distribution(graph, name, 1, scale=scale))
    sampled = sample_in(coordinates, full_name, law)
    value = pm.Deterministic(full_name, sampled.value[0])
    record_for_log_prior(sampled.free, {full_name: Stated(law.distribution(), value[None])})
    return value


def add_unless_bounded(graph: Graph, name: str, coordinates: Standardised, scale: float) -> Tensor:
    """`add_scalar`, but a user's prior that may have bounds keeps PyMC's own coordinates."""
    chosen = setting_of(graph).priors.get(graph.name(name))
    if chosen is not None and chosen.distribution not in _UNBOUNDED:
        return graph.prior(name)
    return add_scalar(graph, name, coordinates, scale)


def add_drift(graph: Graph, name: str, unit: float) -> Tensor:
    """Add the mean step of a series that moves the log rate by 1 when it moves by `unit`."""
    return add_unless_bounded(graph, name, Standardised(1, Location(0.0, _DRIFT_SD * unit)), unit)
