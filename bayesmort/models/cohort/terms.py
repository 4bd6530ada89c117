"""The terms of the family's Bayesian models: the public ones, scaled, and curves over age."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.cohorts import exact_ages
from bayesmort.models.cohort.guide import CohortGuide
from bayesmort.models.cohort.structure import Structure
from bayesmort.models.coordinates import sample_normal
from bayesmort.models.graph import Graph, guide_of
from bayesmort.models.lexis import Grid, powers_of
from bayesmort.models.priors import DefaultPrior, Prior, log_normal
from bayesmort.models.terms.cohort_effect import CohortEffect
from bayesmort.models.terms.correlated_walks import CorrelatedWalks
from bayesmort.models.terms.future import Future
from bayesmort.models.terms.guide import evidence_on
from bayesmort.models.terms.sensitivity import walk_over_age
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Variable

_SCALING = "÷ the size of its factor"
_USUAL_DRIFT = Prior("StudentT", nu=3, mu=-0.018, sigma=0.005)


@dataclass(frozen=True)
class ScaledCohortEffect(CohortEffect):
    """`g`, whose default priors allow for the size of its loading.

    Its polynomial may be curved, since `PeriodIndices` takes that in.
    """

    _degrees: ClassVar[tuple[str, ...]] = ("0", "1", "2", "3")

    @property
    def _scaling(self) -> str:
        return _SCALING


@dataclass(frozen=True)
class PeriodIndices(CorrelatedWalks):
    """The indices of a `structure`. They take in the polynomial that was taken out of `g`.

    The levels and the drifts take in the part of it that is straight in time. The rest is added to
    the walks, here. So the constraints on g move a curve from one part to another, and reach the
    fitted rates and the forecast only through the priors of the levels and the drifts.
    """

    _: KW_ONLY
    structure: Structure

    def priors(self) -> dict[str, DefaultPrior]:
        """The first index moves all the ages, so its drift is expected to be the usual one."""
        priors = super().priors()
        if self.drifts:
            drift = f"{self.names[0]}_drift"
            priors[drift] = replace(priors[drift], prior=_USUAL_DRIFT)
        return priors

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        paths = super().future(draws, future)
        if self._takes_in_a_curve:
            horizon = len(future.labels("year"))
            grid = Grid.of(future.data).extended(horizon)
            coefficients = future.fitted("g_polynomial")
            for name, by_power in self._curves(grid).items():
                curve = by_power @ coefficients
                paths[name] += curve[-horizon:] - curve[-horizon - 1]
        return paths

    @property
    def _scaling(self) -> str:
        return _SCALING

    @property
    def _takes_in_a_curve(self) -> bool:
        return self.structure.cohort is not None and self.structure.cohort.degree > 1

    def _given_part(self, graph: Graph, name: str) -> Tensor:
        if not self._takes_in_a_curve:
            return super()._given_part(graph, name)
        return pt.dot(self._curves(Grid.of(graph.data))[name], graph["g_polynomial"])

    def _curves(self, grid: Grid) -> dict[str, np.ndarray]:
        """For each index, over (year, power): its share of each of the polynomial's powers."""
        assert self.structure.cohort is not None
        fitted = Grid.of(grid.data)
        powers = powers_of(grid.cohorts, fitted.cohorts, self.structure.cohort.degree)
        by_cell = grid.mean_of_cohorts(powers)  # over (age, year, power)
        lines = powers_of(grid.years, fitted.years, degree=1)
        year_count = len(fitted.years)
        curved = by_cell - lines @ np.linalg.pinv(lines[:year_count]) @ by_cell[:, :year_count]
        ages = exact_ages(grid.data)
        shapes = np.column_stack([shape(ages) for shape in self.structure.shapes if shape])
        return dict(zip(self.names, np.tensordot(np.linalg.pinv(shapes), curved, 1), strict=True))


@dataclass(frozen=True)
class AgeCurve(Term):
    """A curve like `b` or `trend`: a random walk over age, given the guide's constraints on it."""

    name: str
    variable: Variable

    def variables(self) -> Mapping[str, Variable]:
        return {self.name: self.variable}

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = f"step of {self.name}'s random walk over age, relative to its usual size"
        return {f"{self.name}_roughness": log_normal(meaning, 0.5, 0.7)}

    def build(self, graph: Graph) -> None:
        guide = guide_of(graph)
        assert isinstance(guide, CohortGuide)
        covariance = walk_over_age(graph.data.age_groups) * guide.unit(self.name) ** 2
        origin, axes = _conditioned(covariance, *guide.plane_of(self.name))
        roughness = graph.prior(f"{self.name}_roughness")
        evidence = evidence_on(graph, self.name).beyond(origin).through(axes)
        steps = sample_normal(evidence, graph.name(self.name), roughness)
        graph.keep(self.name, origin + pt.dot(axes, steps))


def _conditioned(
    covariance: np.ndarray, constraints: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a normal vector given `constraints @ it = totals`, and its covariance's root."""
    pull = covariance @ constraints.T
    gain = pull @ np.linalg.inv(constraints @ pull)
    variances, directions = np.linalg.eigh(covariance - gain @ pull.T)
    free = slice(len(constraints), None)  # it has no variance across the constraints
    return gain @ totals, directions[:, free] * np.sqrt(variances[free])
