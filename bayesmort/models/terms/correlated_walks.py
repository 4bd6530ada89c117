"""Several random walks by year, whose shocks are correlated."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths import triangles
from bayesmort.models.ages.smoothing import differences
from bayesmort.models.coordinates import sample_in
from bayesmort.models.graph import Graph, adapted_prior
from bayesmort.models.lexis import Grid
from bayesmort.models.priors import POSITIVE, DefaultPrior, Prior, normal
from bayesmort.models.scoring import Unknown, moves_that_keep
from bayesmort.models.terms.future import Future
from bayesmort.models.terms.guide import evidence_on, unit_of
from bayesmort.models.terms.joint_steps import JointStepCoordinates, law_of_joint_steps
from bayesmort.models.terms.path import centred_sums
from bayesmort.models.terms.rough_fit import RoughlyFitted
from bayesmort.models.terms.scalar import add_drift, add_unless_bounded
from bayesmort.models.variables import Values, Variable, check_name
from bayesmort.support.arguments import check_flag

_VOLATILITY = Prior("HalfNormal", sigma=0.1)
_CORRELATION = Prior("TruncatedNormal", mu=0, sigma=0.5, lower=-1, upper=1)
_LEVEL_SD = 5.0
_ROUGH_VOLATILITY = 0.02
_WIDE_STEP = 0.05


@dataclass(frozen=True)
class CorrelatedWalks(RoughlyFitted):
    """Paths by year, whose shocks in one year are correlated. Forecasts continue them.

        path[i, t] = path[i, t-1] + drift[i] + volatility[i] ε[i, t]

    The drifts and the volatilities are per year, also for data in periods. Their default priors
    suit paths that are added to the log rate with factors near 1. Each pair has a parameter like
    `k2_k3_correlation`, which is that of their shocks given those of the paths before both.

    Parameters
    ----------
    names : sequence of str
        Of the paths. Each has a `<name>_drift` and a `<name>_volatility`.
    levels : bool, default False
        Whether each path has a mean, `<name>_level`, as it must in a model without an `AgeLevel`.
        If not, its fitted values sum to 0.
    drifts : bool, default True
        Whether the paths drift.
    prefix : str, default ""
        It is put before each name.

    Examples
    --------
    >>> from bayesmort import parts
    >>> list(parts.CorrelatedWalks(["k", "tilt"], drifts=False).priors())
    ['k_volatility', 'tilt_volatility', 'k_tilt_correlation']
    """

    names: Sequence[str]
    _: KW_ONLY
    levels: bool = False
    drifts: bool = True

    def __post_init__(self) -> None:
        is_list = isinstance(self.names, list | tuple) and len(self.names) > 0
        if not is_list or len(set(self.names)) < len(self.names):
            raise ValueError(
                f"names must be a list of different names, like ['k1', 'k2'], not {self.names!r}."
            )
        for name in self.names:
            check_name(name)
        object.__setattr__(self, "names", tuple(self.names))
        check_flag("levels", self.levels)
        check_flag("drifts", self.drifts)

    def variables(self) -> dict[str, Variable]:
        return dict.fromkeys(self.names, Variable("year", label="Period index"))

    def priors(self) -> dict[str, DefaultPrior]:
        priors = {}
        for name in self.names:
            path = self.prefix + name
            scaling = self._scaling
            if self.levels:
                priors[f"{name}_level"] = normal(f"mean of {path}", 0, _LEVEL_SD, scaling)
            if self.drifts:
                priors[f"{name}_drift"] = normal(f"mean yearly change of {path}", 0, 0.05, scaling)
            meaning = f"standard deviation of the yearly shocks to {path}"
            priors[f"{name}_volatility"] = DefaultPrior(
                meaning, _VOLATILITY, adaptation=scaling, support=POSITIVE
            )
        for first, second in combinations(self.names, 2):
            given = ", ".join(self.names[: self.names.index(first)])
            meaning = "correlation of their shocks" + (f", given those of {given}" if given else "")
            priors[f"{first}_{second}_correlation"] = DefaultPrior(
                meaning, _CORRELATION, support=(-1, 1)
            )
        return priors

    def build(self, graph: Graph) -> None:
        drifts, root = self._steps(self._add_parameters(graph), graph.data.periods.step)
        drifts = pt.stack(drifts).astype("float64")
        root = pt.stack([entry for row in root for entry in row])
        given = [self._given_part(graph, name) for name in self.names]
        if self.levels:
            given = [
                part + _add_level(graph, name, part)
                for name, part in zip(self.names, given, strict=True)
            ]

        shape = (len(self.names), len(graph.data.years) - 1)
        sums = centred_sums(shape[1])
        on_paths = evidence_on(graph, *self.names).beyond(pt.concatenate(given))
        on_steps = on_paths.through(np.kron(np.eye(shape[0]), sums))
        usual_sds = np.array([_wide_step(graph, name) for name in self.names])
        coordinates = JointStepCoordinates(on_steps, usual_sds, drifts, root)
        law = law_of_joint_steps(drifts, root, shape)
        steps = sample_in(coordinates, graph.name(self.names[0]), law).value
        for position, name in enumerate(self.names):
            graph.keep(name, given[position] + pt.dot(sums, steps[position]))

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        parameters = {name: draws[name].values for name in self.priors()}
        drifts, root = self._steps(parameters, future.data.periods.step)
        scores = [future.rng.standard_normal(future.shape("year")) for _ in self.names]
        by_path = zip(self.names, drifts, triangles.times_lower(root, scores), strict=True)
        return {
            name: draws[name].values[-1] + (drift + shocks).cumsum(axis=0)
            for name, drift, shocks in by_path
        }

    @property
    def _scaling(self) -> str:
        """Words on how the model's guide scales the default priors, if it does."""
        return ""

    def _given_part(self, graph: Graph, name: str) -> Tensor:
        """By year, a part of the path that is no walk. It sums to 0."""
        return np.zeros(len(graph.data.years))

    def _unknowns(self, grid: Grid, units: Mapping[str, float]) -> dict[str, Unknown]:
        return {
            name: unknown_walk(grid, units.get(self.prefix + name, 1), self.levels, self.drifts)
            for name in self.names
        }

    def _add_parameters(self, graph: Graph) -> dict[str, Tensor]:
        """All but the levels."""
        parameters = {}
        for name in self.names:
            unit = unit_of(graph, name)
            if self.drifts:
                parameters[f"{name}_drift"] = add_drift(graph, f"{name}_drift", unit)
            parameters[f"{name}_volatility"] = adapted_prior(
                graph, f"{name}_volatility", scale=unit
            )
        pairs = [f"{first}_{second}_correlation" for first, second in combinations(self.names, 2)]
        return parameters | {pair: graph.prior(pair) for pair in pairs}

    def _steps(self, parameters: Values, years: int) -> tuple[list[Any], triangles.Triangle]:
        """The means of the paths' steps over so many years, and the root of their covariance."""
        drifts = [
            parameters[f"{name}_drift"] * years if self.drifts else 0.0 for name in self.names
        ]
        root = []
        for position, name in enumerate(self.names):
            unexplained_sd = parameters[f"{name}_volatility"] * np.sqrt(years)
            row = []
            for earlier in self.names[:position]:
                correlation = parameters[f"{earlier}_{name}_correlation"]
                row.append(unexplained_sd * correlation)
                unexplained_sd = unexplained_sd * (1 - correlation**2) ** 0.5
            root.append([*row, unexplained_sd])
        return drifts, root


def unknown_walk(grid: Grid, unit: float, has_level: bool, has_drift: bool) -> Unknown:
    """A random walk, for a rough fit."""
    steps = differences(grid.years, order=1)
    if has_drift:
        steps = steps - steps.mean(axis=0)
    moves = moves_that_keep(np.ones((0 if has_level else 1, len(grid.years))))
    return Unknown("year", moves, steps / (_ROUGH_VOLATILITY * unit))


def _wide_step(graph: Graph, name: str) -> float:
    """A size that the path's steps will seldom pass, for the sampler's coordinates."""
    return _WIDE_STEP * unit_of(graph, name) * graph.data.periods.step


def _add_level(graph: Graph, name: str, given: Tensor) -> Tensor:
    """Add the path's mean, in coordinates that start it where the data put it."""
    on_path = evidence_on(graph, name).beyond(given)
    step_count = on_path.size - 1
    on_steps_and_level = on_path.through(np.c_[centred_sums(step_count), np.ones(on_path.size)])
    on_level = on_steps_and_level.without_first(np.full(step_count, _wide_step(graph, name) ** -2))
    unit = unit_of(graph, name)
    return add_unless_bounded(
        graph, f"{name}_level", on_level.coordinates(0.0, _LEVEL_SD * unit), unit
    )
