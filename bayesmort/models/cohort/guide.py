"""The rough fit of a member of the family, from which its terms make their coordinates.

It also sets the scale of the default priors, and the constraints on each estimated shape.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesmort.data.cohorts import exact_ages
from bayesmort.data.mortality import MortalityData
from bayesmort.models.ages.smoothing import age_scale, differences, smooth
from bayesmort.models.cohort.structure import Structure, predictor_from
from bayesmort.models.coordinates import Evidence, Location
from bayesmort.models.lexis import Grid
from bayesmort.models.likelihoods import working
from bayesmort.models.scoring import Arrays, Unknown, moves_that_keep
from bayesmort.models.setting import Setting
from bayesmort.models.terms.guide import Guide
from bayesmort.models.terms.pilot import LEVEL_PRECISION, Pilot, fit_pilot
from bayesmort.models.terms.rough_fit import RoughFit, fit_roughly, unknown_level, unknowns_of
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values

_USUAL_TREND = 0.02
_USUAL_ROUGHNESS = 0.5


@dataclass(frozen=True, eq=False)
class CohortGuide(Guide):
    """`constraints` are over (any, age), for each curve by age but `a`."""

    structure: Structure
    rough_fit: RoughFit
    units: Mapping[str, float]
    constraints: Arrays

    def evidence(self, full_names: Sequence[str], built: Values) -> Evidence:
        return self.rough_fit.evidence(full_names, built)

    def unit(self, full_name: str) -> float:
        return self.units[full_name]

    def plane_of(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A curve's constraints, and what they give when they multiply it."""
        return self.constraints[name], self.constraints[name] @ self.rough_fit.values[name]

    def level(self, values: Values) -> Location:
        """The data fix each age's weighted mean, whatever the other terms are."""
        weight = self.rough_fit.weight
        total_weight = weight.sum(axis=1) + LEVEL_PRECISION
        rough_values = self.rough_fit.values
        grid = self.rough_fit.problem.grid
        rough_surface = self.structure.predictor(grid, rough_values)
        change = self.structure.predictor(grid, {**values, "a": rough_values["a"]}) - rough_surface
        mean_change = (change * (weight / total_weight[:, None])).sum(axis=1)
        return Location(rough_values["a"] - mean_change, total_weight**-0.5)


def cohort_guide(
    structure: Structure, terms: Sequence[Term], setting: Setting, link: str, has_scatter: bool
) -> CohortGuide:
    """Fit the structure roughly, on the scale of its `link`."""
    data = setting.data
    grid = Grid.of(data)
    shapes, constraints = _estimated_shapes(structure, setting.for_priors.data, has_scatter)
    units = _units(structure, data, shapes)
    if setting.template is not None:
        own_shapes, _ = _estimated_shapes(structure, data, has_scatter)
        shapes = shapes | _blended_like(structure, own_shapes, shapes, constraints)
    start = structure.zeros(grid) | shapes
    if structure.has_trend:
        constraints["trend"] = np.empty((0, len(data.ages)))

    unknowns = unknowns_of(terms, grid, units)
    steps_over_age = differences(age_scale(data.age_groups), order=1)
    for name, of_curve in constraints.items():
        roughness = steps_over_age / (_USUAL_ROUGHNESS * units[name])
        unknowns[name] = Unknown("age", moves_that_keep(of_curve), roughness)
    if structure.has_level:
        start["a"] = predictor_from(working.age_curve(data), link)
        unknowns["a"] = unknown_level(grid)

    log_rates = working.log_rates(data)
    predictors = log_rates._replace(value=predictor_from(log_rates.value, link))
    surface = partial(structure.predictor, grid)
    rough_fit = fit_roughly(
        surface, grid, predictors, start, unknowns, held_at_first=shapes, has_scatter=has_scatter
    )
    return CohortGuide(structure, rough_fit, units, constraints)


def _estimated_shapes(
    structure: Structure, data: MortalityData, has_scatter: bool
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Where each estimated shape starts, and its constraints, which it meets there."""
    shapes = {}
    constraints = {}
    names = list(structure.sensitivity_names.values())
    if names:
        pilot = fit_pilot(data, has_scatter=has_scatter)
        shapes[names[0]] = pilot.b
        of_all = [pilot.constraint]
        if len(names) == 2:
            shapes[names[1]] = _second_shape(pilot)
            of_all.append(shapes[names[1]])
        constraints = dict.fromkeys(names, np.array(of_all))
    if structure.has_free_loading:
        shapes["b0"] = np.full(len(data.ages), 1 / len(data.ages))
        constraints["b0"] = np.ones((1, len(data.ages)))
    return shapes, constraints


def _blended_like(
    structure: Structure, shapes: Arrays, of_template: Arrays, constraints: Arrays
) -> dict[str, np.ndarray]:
    """The blends of the indices' shapes that give the template's totals under its constraints."""
    names = list(structure.sensitivity_names.values())
    if not names:
        return {}
    of_all = constraints[names[0]]
    columns = np.column_stack([shapes[name] for name in names])
    totals = of_all @ np.column_stack([of_template[name] for name in names])
    blends = columns @ np.linalg.solve(of_all @ columns, totals)
    return dict(zip(names, blends.T, strict=True))


def _second_shape(first: Pilot) -> np.ndarray:
    """The pattern of what the first product leaves, with a sum of 0 and the first one's size.

    A slight tilt stands in if both patterns are even.
    """
    path = np.linalg.svd(np.sqrt(first.weight) * first.residual, full_matrices=False).Vh[0]
    roughness = differences(age_scale(first.data.age_groups), order=1)
    pattern = smooth(first.weight * first.residual @ path, first.weight @ path**2, roughness)
    pattern = pattern + 1e-6 * np.abs(pattern).mean() * np.linspace(1, -1, len(pattern))
    pattern = pattern - (first.constraint @ pattern) * first.b
    return pattern * np.copysign(_size(first.b) / _size(pattern), pattern[0])


def _units(structure: Structure, data: MortalityData, shapes: Arrays) -> dict[str, float]:
    """For an index or g, what moves a typical age by 1. For a curve by age, its usual size."""
    ages = exact_ages(data)
    units = {name: _size(shape) for name, shape in shapes.items()} | {"trend": _USUAL_TREND}
    for index, shape in zip(structure.index_names, structure.shapes, strict=True):
        factor = shapes[structure.sensitivity_names[index]] if shape is None else shape(ages)
        units[index] = 1 / _size(factor)
    if structure.cohort is not None:
        loading = structure.cohort.loading
        units["g"] = 1 / _size(shapes["b0"] if loading is None else loading(ages))
    return units


def _size(factor: np.ndarray) -> float:
    return float(np.sqrt(np.mean(factor**2)))
