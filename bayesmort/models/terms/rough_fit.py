"""The *rough fit*: any formula by penalised least squares, to make the sampler's coordinates.

It does for correlated walks and cohort effects what `pilot` does for Lee-Carter's product.
"""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytensor.tensor as pt

from bayesmort.models.coordinates import Evidence
from bayesmort.models.lexis import Grid
from bayesmort.models.likelihoods.working import LogRates
from bayesmort.models.scoring import Arrays, Misfit, Problem, Surface, Unknown
from bayesmort.models.terms.pilot import FIRST_SCATTER, scatter_by_age
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values

_ROUNDS = 4
_MOST_STEPS = 10
_USUAL_WEIGHT = 0.2


@dataclass(frozen=True)
class RoughlyFitted(Term):
    """A term that takes its coordinates from a rough fit."""

    @abstractmethod
    def _unknowns(self, grid: Grid, units: Mapping[str, float]) -> dict[str, Unknown]:
        """How the rough fit is to move and smooth each variable, without the prefix."""


def unknowns_of(
    terms: Collection[Term], grid: Grid, units: Mapping[str, float]
) -> dict[str, Unknown]:
    """Those of the terms that have any. A variable's unit is `Guide.unit`, and by default 1."""
    return {
        term.prefix + name: unknown
        for term in terms
        if isinstance(term, RoughlyFitted)
        for name, unknown in term._unknowns(grid, units).items()
    }


def unknown_level(grid: Grid) -> Unknown:
    """A level by age. An age without data stays where it starts."""
    has_data = grid.data.observed.any("year").values
    return Unknown("age", np.eye(len(has_data))[:, has_data])


@dataclass(frozen=True, eq=False)
class RoughFit:
    """The `values` that solve a least-squares problem."""

    problem: Problem
    unknowns: Mapping[str, Unknown]
    values: Arrays

    @property
    def weight(self) -> np.ndarray:
        """Over (age, year): each cell's precision, scatter included."""
        return self.problem.misfit(self.problem.surface(self.values)).information

    def evidence(self, names: Sequence[str], built: Values) -> Evidence:
        """On some unknowns, end to end, given the graphs of those that are `built`.

        The rest are integrated out. So terms that each standardise by this leave NUTS a posterior
        near a standard normal, even where one of them can nearly stand in for another.
        """
        earlier = [other for other in self.unknowns if other in built]
        free = {key: self._unconstrained(key) for key in (*names, *earlier)}
        later = {key: unknown for key, unknown in self.unknowns.items() if key not in free}
        information, score = self.problem.normal_equations(self.values, free | later)

        size = sum(len(self.values[name]) for name in names)
        free_count = sum(len(self.values[key]) for key in free)
        of_later = slice(free_count, None)
        gain = np.linalg.solve(
            _ridged(information[of_later, of_later]), information[of_later, :size]
        ).T
        rows = information[:size, :free_count] - gain @ information[of_later, :free_count]
        rough_values = np.concatenate([self.values[key] for key in free])
        score = score[:size] - gain @ score[of_later] + rows @ rough_values
        if earlier:
            score = score - pt.dot(rows[:, size:], pt.concatenate([built[key] for key in earlier]))
        return Evidence(rows[:, :size], score)

    def _unconstrained(self, name: str) -> Unknown:
        return Unknown(self.unknowns[name].dimension, np.eye(len(self.values[name])))


def fit_roughly(
    surface: Surface,
    grid: Grid,
    log_rates: LogRates,
    start: Arrays,
    unknowns: Mapping[str, Unknown],
    *,
    held_at_first: Collection[str] = (),
    has_scatter: bool,
) -> RoughFit:
    """Fit by turns the unknowns, how rough each is, and each age's scatter.

    The factors that are `held_at_first` say nothing until what they multiply has left 0.
    """

    def problem_with(scatter: np.ndarray) -> Problem:
        weight = log_rates.precision / (1 + log_rates.precision * scatter[:, None] ** 2)
        return Problem(surface, grid, partial(_squares, log_rates.value, weight))

    problem = problem_with(np.full(grid.shape[0], FIRST_SCATTER * has_scatter))
    moving = {name: unknown for name, unknown in unknowns.items() if name not in held_at_first}
    values = problem.solved(start, moving, _MOST_STEPS).values
    smoothed = unknowns
    for _ in range(_ROUNDS):
        if has_scatter:
            problem = problem_with(
                scatter_by_age(log_rates.value - surface(values), log_rates.precision)
            )
        values = problem.solved(values, smoothed, _MOST_STEPS).values
        smoothed = _with_likelier_roughness(RoughFit(problem, smoothed, values), unknowns)
    return RoughFit(problem, smoothed, problem.solved(values, smoothed, _MOST_STEPS).values)


def _with_likelier_roughness(fit: RoughFit, at_first: Mapping[str, Unknown]) -> dict[str, Unknown]:
    """MacKay's update of each variance: its sum of squares over its effective parameters.

    The roughness `at_first` counts as a fraction of one more.
    """
    information, _ = fit.problem.normal_equations(fit.values, fit.unknowns)
    covariance = np.linalg.inv(_ridged(information))
    unknowns = {}
    first = 0
    for name, unknown in fit.unknowns.items():
        block = slice(first, first + unknown.moves.shape[1])
        first = block.stop
        usual_roughness = at_first[name].roughness
        if unknown.roughness is not None and usual_roughness is not None:
            of_moves = unknown.roughness @ unknown.moves
            left_to_prior = (of_moves @ covariance[block, block] * of_moves).sum()
            count = max(np.linalg.matrix_rank(of_moves) - left_to_prior, 0) if of_moves.size else 0
            squares = ((usual_roughness @ fit.values[name]) ** 2).sum()
            variance = (squares + _USUAL_WEIGHT) / (count + _USUAL_WEIGHT)
            unknown = unknown._replace(roughness=usual_roughness / np.sqrt(variance))
        unknowns[name] = unknown
    return unknowns


def _ridged(information: np.ndarray) -> np.ndarray:
    """It can be inverted even if a user's formula leaves some move without any effect."""
    return information + np.diag(1e-10 * information.diagonal() + 1e-10)


def _squares(log_rates: np.ndarray, weight: np.ndarray, surface: np.ndarray) -> Misfit:
    residual = log_rates - surface
    return Misfit((weight * residual**2).sum(), weight * residual, weight)
