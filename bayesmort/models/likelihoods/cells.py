"""The observed cells as one flat vector, and their deaths as normal log rates."""

from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.models.likelihoods import working


class WorkingLogRate(NamedTuple):
    """By cell, the log rate of `working`, which is taken as normal about the true one.

    Attributes
    ----------
    value, variance
        With many deaths, log(deaths / exposure) and 1 / deaths.
    to_deaths
        Added to the value's log density, it gives the log probability of the deaths. It makes the
        approximation exact at the point of expansion, and no parameter enters it. With many deaths
        it is the Jacobian, -log(deaths).
    """

    value: Tensor
    variance: Tensor
    to_deaths: Tensor


class Cells(NamedTuple):
    """The observed cells, age by age. Only `is_observed` is over (age, year).

    Those of several populations come member by member, and the grid has that first axis too.
    """

    deaths: np.ndarray
    exposure: np.ndarray
    expected_deaths: np.ndarray
    is_observed: np.ndarray

    @classmethod
    def of(cls, data: MortalityData | Populations, expected_deaths: np.ndarray) -> Self:
        """`expected_deaths` are over the whole grid."""
        is_observed = data.observed.values
        return cls(
            deaths=data.deaths.values[is_observed],
            exposure=data.exposure.values[is_observed],
            expected_deaths=expected_deaths[is_observed],
            is_observed=is_observed,
        )

    @property
    def log_rates(self) -> working.LogRates:
        """The working log rates over the whole grid."""
        expansion = working.expand(self.deaths, self.exposure, self.expected_deaths)
        return working.on_grid(expansion, self.is_observed)

    def pick(self, grid: Tensor) -> Tensor:
        """The observed cells of anything that broadcasts to (age, year)."""
        flat = (grid + pt.zeros(self.is_observed.shape)).ravel()
        return flat if self.is_observed.all() else flat[np.flatnonzero(self.is_observed)]

    def place(self, by_cell: Tensor) -> Tensor:
        """The inverse of `pick`, with zeros where nothing is observed."""
        flat = pt.zeros(self.is_observed.size)[np.flatnonzero(self.is_observed)].set(by_cell)
        return flat.reshape(self.is_observed.shape)

    def working_log_rate(self, deaths: Tensor) -> WorkingLogRate:
        """Of these deaths, which PyMC passes as a graph."""
        value, shrunk_deaths = working.expand(deaths, self.exposure, self.expected_deaths)
        variance = 1 / shrunk_deaths
        exact = poisson_log_probability(deaths, pt.log(shrunk_deaths))
        approximate = normal_log_density(deaths / shrunk_deaths - 1, variance)
        return WorkingLogRate(value, variance, to_deaths=exact - approximate)


def poisson_log_probability(deaths: Tensor, log_mean: Tensor) -> Tensor:
    """Also of fractional deaths, which PyMC's own would round."""
    return deaths * log_mean - pt.exp(log_mean) - pt.gammaln(deaths + 1)


def normal_log_density(residual: Tensor, variance: Tensor) -> Tensor:
    """Of a residual with a mean of 0."""
    return -(residual**2 / variance + pt.log(2 * np.pi * variance)) / 2
