"""A member's own period index, which reverts to a mean, as the Lee-Carter joint models have it.

    own_k[t] - own_mean = own_persistence (own_k[t-1] - own_mean) + own_volatility ε[t]

It starts in its stationary distribution, and `own_mean` is whatever makes it sum to 0 over the
fitted years. The other two parameters are per year, and serve all the members.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import toeplitz

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.coordinates import Law, sample_in
from bayesmort.models.graph import Graph, adapted_prior
from bayesmort.models.joint.contrasts import along_first_axis
from bayesmort.models.joint.evidence import Readings
from bayesmort.models.joint.levels import KERNEL
from bayesmort.models.joint.members import MovingTerm, members_guide_of
from bayesmort.models.joint.series_coordinates import (
    PathPrior,
    lasting_coordinates,
    moving_coordinates,
)
from bayesmort.models.joint.setting import JointSetting, joint_setting_of
from bayesmort.models.priors import POSITIVE, SHARE, DefaultPrior, Prior
from bayesmort.models.terms.future import Future, setting_of_future
from bayesmort.models.terms.pilot import Pilot, pilot_in
from bayesmort.models.variables import Values, Variable

_USUAL_PERSISTENCE = 0.9
_USUAL_DEPARTURE = 0.05
_PATTERN_MODES = 12
_PERSISTENCE = DefaultPrior(
    "share of a member's own index that is left after a year",
    Prior("Beta", alpha=9, beta=2),
    support=SHARE,
)

# A long upper tail would let own_b turn wholly away from its rough estimate, in a second mode.
_PATTERN_SPREAD = DefaultPrior(
    "departure of own_b from its rough estimate",
    Prior("Weibull", alpha=12, beta=0.7),
    support=POSITIVE,
)


@dataclass(frozen=True)
class OwnIndex(MovingTerm):
    """`own_k` over (population, year), which an age pattern multiplies.

    `has_scatter` is that of the likelihood, and chooses the pilot.
    """

    has_scatter: bool

    @abstractmethod
    def loading(self, setting: JointSetting) -> np.ndarray:
        """Over (population, series): how independent series give the members' indices."""

    @abstractmethod
    def patterns(self, setting: JointSetting, values: Values) -> Any:
        """Over (population, age), and for arrays the draws: what multiplies each index."""

    def add_index(
        self, graph: Graph, readings: Readings, patterns: np.ndarray, unit: float = 1.0
    ) -> Tensor:
        """Add `own_k`, and give it over (series, year).

        The `readings` are those of the series, whose `patterns` over (series, age) are about these.
        An index of one `unit` moves the average log rate by 1.
        """
        step = graph.data.periods.step
        volatility = adapted_prior(graph, "own_volatility", scale=unit)
        memory, sd = _in_a_period(graph.prior("own_persistence"), volatility, step)

        lags = step * np.arange(len(graph.data.years))
        eigenvalues, waves = np.linalg.eigh(toeplitz(_USUAL_PERSISTENCE**lags))
        prior = PathPrior(
            usual_root=waves * np.sqrt(eigenvalues) * _USUAL_DEPARTURE * unit,
            tie_break=eigenvalues / eigenvalues.max(),
            precision_along=lambda axes: _sum_of_squared_shocks(axes, memory) / sd**2,
        )
        coordinates = moving_coordinates(readings, patterns[..., None], prior, level=None)

        def log_density(index: Tensor, memory: Tensor, sd: Tensor) -> Tensor:
            squares = _sum_of_squared_shocks(index, memory).sum() / sd**2
            of_starts = len(patterns) * pt.log1p(-(memory**2))
            return (of_starts - squares - coordinates.size * pt.log(2 * np.pi * sd**2)) / 2

        def distribution(memory: Tensor, sd: Tensor) -> Tensor:
            correlation = memory ** toeplitz(np.arange(len(lags)))
            root = pt.linalg.cholesky(correlation * sd**2 / (1 - memory**2))
            return pm.Normal.dist(shape=coordinates.shape) @ root.T

        law = Law(distribution, [memory, sd], log_density)
        index = sample_in(coordinates, graph.name("own_k"), law).value[:, 0]
        by_member = pt.dot(self.loading(joint_setting_of(graph)), index)
        mean = graph.keep("own_mean", -by_member.mean(axis=1))
        graph.keep("own_k", by_member + mean[:, None])
        return index

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        setting = setting_of_future(future)
        assert isinstance(setting, JointSetting)
        loading = self.loading(setting)
        memory, sd = _in_a_period(
            draws["own_persistence"].values,
            draws["own_volatility"].values,
            future.data.periods.step,
        )
        scores = future.rng.standard_normal((loading.shape[1], *future.shape("year")))
        later = sd * along_first_axis(loading, scores)
        mean = draws["own_mean"].values
        previous = draws["own_k"].values[:, -1] - mean
        for index in later.swapaxes(0, 1):
            index += memory * previous
            previous = index
        return {"own_k": later + mean[:, None]}

    def effect(self, setting: JointSetting, values: Values, members: Any) -> Any:
        pattern = self.patterns(setting, values)[members]
        index = values["own_k"][members]
        if isinstance(index, np.ndarray):
            return pattern[:, None] * index
        return pattern[:, :, None] * index[:, None]

    def mean_contrasts(self, setting: JointSetting, values: Values, readings: Readings) -> Tensor:
        mean_indices = pt.dot(readings.year_shares, values["own_k"].T)  # (contrast, population)
        return pt.dot(setting.contrasts.reader * mean_indices, self.patterns(setting, values))

    def pilot(self, graph: Graph) -> Pilot:
        """That of the shared a + b k."""
        return pilot_in(joint_setting_of(graph), has_scatter=self.has_scatter)


@dataclass(frozen=True)
class CommonAgeIndex(OwnIndex):
    """b[x] own_k[p, t], with the shared b. The indices are tied together by the contrasts."""

    def variables(self) -> dict[str, Variable]:
        own_k = Variable(("population", "year"), label="Departure of the period index")
        return {"own_k": own_k, "own_mean": Variable("population")}

    def priors(self) -> dict[str, DefaultPrior]:
        return {"own_persistence": _PERSISTENCE, "own_volatility": _volatility("/ mean |b|")}

    def loading(self, setting: JointSetting) -> np.ndarray:
        return setting.contrasts.loading

    def patterns(self, setting: JointSetting, values: Values) -> Any:
        b = values["b"]
        return along_first_axis(np.ones((len(setting.populations), 1)), b[None])

    def build(self, graph: Graph) -> None:
        readings = members_guide_of(graph).of_contrasts
        pilot = self.pilot(graph)
        self.add_index(graph, readings, np.tile(pilot.b, (len(readings.value), 1)), pilot.unit)


@dataclass(frozen=True)
class OwnProduct(OwnIndex):
    """own_b[p, x] own_k[p, t], independently for each member but the `reference`.

    The data fix neither the sign nor the size of own_b. So it is the leading smooth pattern of what
    a rough common fit leaves of the member, with a mean square of 1, plus a smooth curve that is
    orthogonal to that in the metric of the member's data.
    """

    reference: str | None

    def variables(self) -> dict[str, Variable]:
        return {
            "own_b": Variable(("population", "age"), label="Log rate per unit of own_k"),
            "own_k": Variable(("population", "year"), label="A member's own period index"),
            "own_mean": Variable("population"),
        }

    def priors(self) -> dict[str, DefaultPrior]:
        return {
            "own_b_spread": _PATTERN_SPREAD,
            "own_persistence": _PERSISTENCE,
            "own_volatility": _volatility(""),
        }

    def loading(self, setting: JointSetting) -> np.ndarray:
        labels = setting.populations.labels
        return np.eye(len(labels))[:, [label != self.reference for label in labels]]

    def patterns(self, setting: JointSetting, values: Values) -> Any:
        return values["own_b"]

    def build(self, graph: Graph) -> None:
        loading = self.loading(joint_setting_of(graph))
        pilot = self.pilot(graph)
        guide = members_guide_of(graph)
        readings = _beyond(pilot, guide.of_members).through(loading.T)
        for_priors = _beyond(pilot.for_priors, guide.for_priors).through(loading.T)
        smooth = KERNEL.basis(graph.data.age_groups, _PATTERN_MODES).patterns
        leading = _leading_patterns(for_priors, smooth)
        index = self.add_index(graph, readings, leading)

        weighted = for_priors.by_age * leading
        overlap = weighted @ smooth / (weighted * leading).sum(axis=1, keepdims=True)
        orthogonal = smooth - leading[:, :, None] * overlap[:, None]
        centred = index - (index * readings.year_shares).sum(axis=1, keepdims=True)
        index_variance = (centred**2 * readings.year_shares).sum(axis=1)
        score = (orthogonal.swapaxes(1, 2) @ readings.change_score * centred[:, None]).sum(axis=2)
        spread = graph.prior("own_b_spread")
        coordinates = lasting_coordinates(
            readings, orthogonal, score, spread * np.ones(len(leading)), index_variance[:, None]
        )
        law = Law(lambda sd: pm.Normal.dist(0, sd, shape=coordinates.shape), [spread])
        weights = sample_in(coordinates, graph.name("own_b"), law).value
        graph.keep("own_b", pt.dot(loading, leading + pt.matmul(orthogonal, weights)[..., 0]))


def _beyond(pilot: Pilot, members: Readings) -> Readings:
    """What the common product b k leaves of the members' readings."""
    return Readings(members.value - np.outer(pilot.b, pilot.k), members.precision)


def _volatility(adaptation: str) -> DefaultPrior:
    meaning = "standard deviation of the yearly shocks to a member's own index"
    prior = Prior("HalfNormal", sigma=0.03)
    return DefaultPrior(meaning, prior, adaptation=adaptation, support=POSITIVE)


def _in_a_period(persistence: Any, volatility: Any, step: int) -> tuple[Any, Any]:
    """The share that is left after so many years, and the deviation of their shocks together."""
    gain = sum(persistence ** (2 * year) for year in range(step))
    return persistence**step, volatility * gain**0.5


def _sum_of_squared_shocks(paths: Any, memory: Tensor) -> Tensor:
    """Of paths along the last axis. A first value counts as a shock of the same variance.

    It is written out as a quadratic in the memory, so that fixed paths are summed only once.
    """
    squares = (paths**2).sum(axis=-1)
    inner_squares = (paths[..., 1:-1] ** 2).sum(axis=-1)
    of_neighbours = (paths[..., 1:] * paths[..., :-1]).sum(axis=-1)
    return memory**2 * inner_squares - 2 * memory * of_neighbours + squares


def _leading_patterns(readings: Readings, smooth: np.ndarray) -> np.ndarray:
    """Over (series, age): the first singular vector of each series' smoothed changes."""
    year_count = readings.value.shape[-1]
    information = smooth.T * readings.by_age[:, None] @ smooth / year_count
    precision = information + np.eye(smooth.shape[1]) / _USUAL_DEPARTURE**2
    changes = smooth @ np.linalg.solve(precision, smooth.T @ readings.change_score)
    paths = np.linalg.svd(np.sqrt(readings.by_age)[..., None] * changes, full_matrices=False).Vh
    patterns = (changes * paths[:, :1]).sum(axis=2)
    patterns[~patterns.any(axis=1)] = 1  # a member of one year has no changes
    sizes = np.sqrt((patterns**2).mean(axis=1, keepdims=True))
    return patterns / np.where(patterns.sum(axis=1, keepdims=True) < 0, -sizes, sizes)
