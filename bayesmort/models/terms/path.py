"""A path by year with a sum of 0, whose steps are normal: a random walk, or ARIMA(p, 1, q)."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Kernel
from bayesmort.maths.statespace import stationary
from bayesmort.models.coordinates import Evidence, Law, Standardised, sample_in
from bayesmort.models.graph import Graph
from bayesmort.models.terms.pilot import Pilot

_STATIONARY = Kernel(stationary.log_density, 2)


class Steps(NamedTuple):
    """The prior of a path's steps. Without an `autocovariance` by lag they are independent."""

    mean: Tensor
    sd: Tensor
    autocovariance: Tensor = None  # for an `sd` of 1


def add_path(graph: Graph, name: str, steps: Steps, pilot: Pilot, stretch: Tensor = 1.0) -> Tensor:
    """Add the path, which is expected to lie near the pilot's k times the `stretch`."""
    count = len(pilot.k) - 1
    sums = centred_sums(count)
    coordinates = _coordinates(steps, sums, pilot, stretch)
    sampled_steps = sample_in(coordinates, graph.name(name), law_of_steps(steps, count))
    return graph.keep(name, pt.dot(sums, sampled_steps.value))


def centred_sums(step_count: int) -> np.ndarray:
    """The matrix that takes so many steps to a path with a sum of 0."""
    sums = np.tril(np.ones((step_count + 1, step_count)), -1)
    return sums - sums.mean(axis=0)


def law_of_steps(steps: Steps, count: int) -> Law:
    """That of so many of them."""
    if steps.autocovariance is None:
        return Law(lambda mean, sd: pm.Normal.dist(mean, sd, shape=count), [steps.mean, steps.sd])

    def distribution(mean: Tensor, sd: Tensor, autocovariance: Tensor) -> Tensor:
        lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        return pm.MvNormal.dist(mean * np.ones(count), cov=sd**2 * autocovariance[lags])

    def log_density(value: Tensor, mean: Tensor, sd: Tensor, autocovariance: Tensor) -> Tensor:
        return _STATIONARY.value(value - mean, sd**2 * autocovariance)

    return Law(distribution, steps, log_density)


def _coordinates(steps: Steps, sums: np.ndarray, pilot: Pilot, stretch: Tensor) -> Standardised:
    """The steps, rotated so that the data speak of each one separately, and then standardised.

    Long waves in the path are fixed by the data. Short ones, and missing years, may be left to the
    prior.
    """
    # What the data say of the pilot's k, with each age's level left free.
    by_cell = pilot.weight * pilot.b[:, None] ** 2
    information = np.diag(by_cell.sum(axis=0)) - by_cell.T @ pilot.year_shares
    score = information @ pilot.k + pilot.b @ (pilot.weight * pilot.residual)

    return Evidence(information, score).through(sums).coordinates(steps.mean, steps.sd, stretch)
