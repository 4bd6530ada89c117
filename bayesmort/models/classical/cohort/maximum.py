"""The maximum of a structure's likelihood, under its constraints."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.cohorts import exact_ages
from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.models.classical import bilinear
from bayesmort.models.classical.cohort.counts import Counts
from bayesmort.models.classical.cohort.knots import KnotGrid, knots_for
from bayesmort.models.cohort.structure import Structure, predictor_from
from bayesmort.models.constraint import constraint_for, constraint_notes
from bayesmort.models.lexis import Grid, powers_of
from bayesmort.models.likelihoods.working import age_curve
from bayesmort.models.scoring import Arrays, Problem, Solution, Unknown, moves_that_keep
from bayesmort.results.fits.contents.likelihood import Criteria

_MOST_ROUNDS = 500
_SINGULAR = 1e-11  # the least eigenvalue of the information, scaled to a diagonal of 1
_PLURALS = {"age": "ages", "year": "years", "cohort": "cohorts"}


class Maximum(NamedTuple):
    """The estimates on their `grid`. An age or a year without data lies between its neighbours."""

    values: dict[str, np.ndarray]
    grid: Grid
    criteria: Criteria
    notes: tuple[str, ...]

    def centres(self, structure: Structure) -> xr.Dataset:
        """The estimates by age and by year, with their labels."""
        variables = structure.variables()
        arrays = {
            name: (variables[name].over, self.values[name]) for name in variables if name != "g"
        }
        return xr.Dataset(arrays, {"age": self.grid.data.ages, "year": self.grid.years})


def maximum_of(structure: Structure, data: MortalityData, counts: Counts) -> Maximum:
    """Estimate the structure's variables."""
    search = _Search(structure, data, counts)
    search.check_deaths()
    solution = min(map(search.solved_from, search.starts()), key=lambda end: end.deviance)
    values = search.with_gaps_filled(solution.values)
    values, notes = _normalised(structure, values)
    criteria = Criteria(
        deviance=solution.deviance,
        log_likelihood=counts.log_likelihood(search.problem.surface(values)),
        parameter_count=search.parameter_count(solution.values),
        cell_count=int(counts.has_weight.sum()),
        has_converged=solution.has_converged,
    )
    return Maximum(values, search.grid, criteria, notes)


@dataclass(frozen=True, eq=False)
class _Search:
    structure: Structure
    data: MortalityData
    counts: Counts

    @cached_property
    def grid(self) -> Grid:
        grid = Grid.of(self.data)
        cohort = self.structure.cohort
        if cohort is None:
            return grid
        knots = knots_for(self.data, self.counts.has_weight & self._has_loading[:, None])
        if len(knots) < cohort.degree + 3:
            raise DataError(
                f"{self.data.title}: too few cohorts. The cells that have weight hold {len(knots)}."
            )
        return KnotGrid.with_knots(grid, knots)

    @cached_property
    def problem(self) -> Problem:
        return Problem(partial(self.structure.predictor, self.grid), self.grid, self.counts.misfit)

    def check_deaths(self) -> None:
        """Refuse data that would send an estimate to minus infinity."""
        for dimension in dict.fromkeys(self.structure.dimensions.values()):
            deaths = self.counts.deaths
            if dimension == "cohort":
                deaths = deaths * self._has_loading[:, None]
            totals = abs(self.grid.incidence(dimension)).T @ deaths.ravel()
            labels = self.grid.labels(dimension)[self._is_estimated(dimension) & (totals == 0)]
            if labels.size:
                raise DataError(
                    f"{self.data.title}: the likelihood has no maximum, since these "
                    f"{_PLURALS[dimension]} have no deaths: {listing(labels)}. Use clip, wider "
                    "groups or fewer ages, or the model's Bayesian form."
                )

    def starts(self) -> list[Arrays]:
        """With a cohort effect, b k has several maxima, so an even b is tried too."""
        start = self.structure.zeros(self.grid)
        age_count, year_count = self.grid.shape
        level = predictor_from(age_curve(self.data), self.counts.link)
        if self.structure.has_level:
            start["a"] = level
        else:  # the first two shapes give a straight line
            line = np.polyfit(exact_ages(self.data) - exact_ages(self.data).mean(), level, 1)
            start |= {"k1": np.full(year_count, line[1]), "k2": np.full(year_count, line[0])}
        if self.structure.has_free_loading:
            start["b0"] = np.ones(age_count)
        names = list(self.structure.sensitivity_names.values())
        if not names:
            return [start]
        starts: list[Arrays] = [start | dict(zip(names, self._leading_patterns(), strict=False))]
        if self.structure.cohort is not None:
            starts.append(start | {"b": np.ones(age_count)})
        return starts

    def solved_from(self, start: Arrays) -> Solution:
        """The estimated shapes wait until what they multiply has left 0.

        Any straight line in g waits longest, since the likelihood is nearly flat along it.
        """
        shapes = list(self.structure.sensitivity_names.values())
        waiting = [[*shapes, "b0"], ["b0"]] if shapes else []
        values = start
        for held in waiting:
            unknowns = self._unknowns(values, least_degree=1)
            moving = {name: unknown for name, unknown in unknowns.items() if name not in held}
            values = self.problem.solved(values, moving, _MOST_ROUNDS // 10).values
        return self.problem.solved(values, self._unknowns(values), _MOST_ROUNDS)

    def parameter_count(self, values: Arrays) -> int:
        """The estimates less their constraints. Data that cannot fix them all are refused."""
        unknowns = self._unknowns(values, least_degree=len(self.structure.sensitivity_names))
        information, _ = self.problem.normal_equations(values, unknowns)
        scale = np.sqrt(information.diagonal() + 1e-300)
        if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < _SINGULAR:
            raise DataError(
                f"{self.data.title}: the cells that have weight cannot fix all the parameters. "
                "Some age, year or cohort has too few of them. Select fuller data, or use the "
                "model's Bayesian form."
            )
        return sum(unknown.moves.shape[1] for unknown in self._unknowns(values).values())

    def with_gaps_filled(self, values: Arrays) -> dict[str, np.ndarray]:
        filled = dict(values)
        for name, dimension in self.structure.dimensions.items():
            is_known = self._is_estimated(dimension)
            if dimension == "year":
                filled[name] = bilinear.through_gaps(values[name][is_known], is_known)
            elif dimension == "age":
                ages = self.data.ages
                filled[name] = np.interp(ages, ages[is_known], values[name][is_known])
        return filled

    @property
    def _has_loading(self) -> np.ndarray:
        cohort = self.structure.cohort
        assert cohort is not None
        return (cohort.loading or np.ones_like)(exact_ages(self.data)) != 0

    def _is_estimated(self, dimension: str) -> np.ndarray:
        if dimension == "cohort":
            return np.ones(len(self.grid.cohorts), bool)
        return self.counts.has_weight.any(axis=1 if dimension == "age" else 0)

    def _leading_patterns(self) -> np.ndarray:
        """Over (any, age): the singular vectors of the residuals about each age's mean rate."""
        deaths, exposure = self.counts.deaths, self.counts.exposure
        rate = (deaths.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 1)
        expected = exposure * rate[:, None]
        residuals = (deaths - expected) / np.sqrt(expected + 1)
        patterns = np.linalg.svd(residuals, full_matrices=False).U.T
        return patterns / np.sqrt(expected.mean(axis=1) + 1)

    def _unknowns(self, values: Arrays, least_degree: int = 0) -> dict[str, Unknown]:
        unknowns = {}
        for name, dimension in self.structure.dimensions.items():
            is_estimated = self._is_estimated(dimension)
            constraints = self._constraints(name, values, least_degree)[:, is_estimated]
            entries = np.eye(len(is_estimated))[:, is_estimated]
            unknowns[name] = Unknown(dimension, entries @ moves_that_keep(constraints))
        return unknowns

    def _constraints(self, name: str, values: Arrays, least_degree: int) -> np.ndarray:
        """Over (any, entry). A shape keeps its products with those that the search began with."""
        structure = self.structure
        shapes = structure.sensitivity_names.values()
        if name in shapes or name == "b0":
            return np.array([values[shape] for shape in (shapes if name in shapes else [name])])
        if name == "g":
            assert structure.cohort is not None
            cohorts = self.grid.cohorts
            return powers_of(cohorts, cohorts, max(structure.cohort.degree, least_degree)).T
        if name in structure.index_names and structure.has_level:
            return powers_of(self.data.years, self.data.years, int(structure.has_trend)).T
        return np.empty((0, len(values[name])))


def _normalised(
    structure: Structure, values: Arrays
) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """The same surface, with orthogonal products b k, and each estimated shape's sum at 1."""
    values = dict(values)
    pairs = dict(structure.sensitivity_names)
    if len(pairs) > 1:
        products = sum(np.outer(values[shape], values[index]) for index, shape in pairs.items())
        shapes, sizes, indices = np.linalg.svd(products, full_matrices=False)
        for place, (index, shape) in enumerate(pairs.items()):
            values[shape] = shapes[:, place]
            values[index] = sizes[place] * indices[place]
    if structure.has_free_loading:
        pairs["g"] = "b0"
    notes: tuple[str, ...] = ()
    for index, shape in pairs.items():
        constraint = constraint_for(values[shape])
        total = constraint @ values[shape]
        values[shape] = values[shape] / total
        values[index] = values[index] * total
        notes += constraint_notes(constraint, shape)
    return values, notes
