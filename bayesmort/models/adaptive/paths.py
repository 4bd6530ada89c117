"""The term for the paths k[j, t], one for each mode j: their parameters, and their future.

Each path is its mean plus a departure. The mean is the usual trend and the crises' mean excess. The
departure is the sum of a lasting trend, a slope that fades, a random walk, and a shock for one
year. NUTS samples that sum, and not its four parts. `path_prior` states its density.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.maths.statespace import local_trend
from bayesmort.models.adaptive.crises import Crises
from bayesmort.models.adaptive.guide import AdaptiveGuide
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.path_coordinates import PathCoordinates
from bayesmort.models.adaptive.path_prior import DeparturePrior, PathInputs
from bayesmort.models.adaptive.priors import ROUGHNESS, SIZES
from bayesmort.models.adaptive.readings import BlendReadings
from bayesmort.models.coordinates import Law, Location, Standardised, sample_in
from bayesmort.models.graph import Graph, earlier_values, guide_of, setting_of
from bayesmort.models.priors import DefaultPrior, Prior, check_size
from bayesmort.models.setting import Setting
from bayesmort.models.terms.future import Future, setting_of_future
from bayesmort.models.terms.scalar import add_scalar
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values, Variable

_MEAN_TREND_START = Location(-0.019, 0.002)
_DRAWS_AT_ONCE = 100  # whose arrays stay in the processor's cache


@dataclass(frozen=True)
class AdaptivePaths(Term):
    """`k` over (mode, year), with `mean_trend`, the sizes of its parts, and each year's `crisis`.

    It also reports `trend`: each age's least-squares slope over the fitted years.

    Attributes
    ----------
    persistence
        The share of the fading slope that is left after a year.
    modes
        The most age patterns.
    crises
        How crises begin, fade and strike.
    defaults
        The default priors, but for those of the crises' own parameters.
    has_new_crises
        Whether a crisis may begin in a forecast.
    keeps_trend
        Whether a forecast keeps the long-run trend. If not it turns level, so that the design can
        add a stated one.
    """

    persistence: float
    modes: int
    crises: Crises
    defaults: Mapping[str, DefaultPrior]
    has_new_crises: bool = True
    keeps_trend: bool = True

    def variables(self) -> dict[str, Variable]:
        return {
            **self.crises.variables(),
            "mean_trend": Variable(),
            "k": Variable(("mode", "year")),
            "trend": Variable("age", label="Change in the log rate (per year)"),
        }

    def priors(self) -> dict[str, DefaultPrior]:
        return {**self.defaults, **self.crises.priors()}

    def build(self, graph: Graph) -> None:
        guide = guide_of(graph)
        assert isinstance(guide, AdaptiveGuide)
        modes = self.modes_in(setting_of(graph))
        graph.add_dimension("mode", np.arange(modes.b.shape[1]) + 1)

        parameters = {name: graph.prior(name) for name in (*SIZES, *ROUGHNESS)}
        parameters |= self.crises.add(graph, modes, guide.pilot)
        parameters["mean_trend"] = add_scalar(
            graph, "mean_trend", Standardised(1, _MEAN_TREND_START)
        )
        mean_path = self.mean_path(modes, parameters)
        variances = modes.variances(parameters)

        readings = BlendReadings(modes, guide.pilot)
        earlier = earlier_values(graph)
        beside_departure = guide.beside_departure(mean_path, earlier)
        scatter_variance = guide.scatter_variance(earlier)
        inputs = PathInputs(variances.shock, variances.parts, beside_departure, scatter_variance)
        prior = DeparturePrior(modes, readings)
        law = Law(prior.distribution, inputs, prior.log_density)
        coordinates = PathCoordinates(readings, modes.decay, inputs)
        departure = sample_in(coordinates, graph.name("k"), law).value
        path = mean_path + departure
        k = graph.keep("k", path - path.mean(axis=1, keepdims=True))

        years = graph.data.years
        slope_weights = np.polyfit(years, np.eye(len(years)), 1)[0]
        graph.keep("trend", pt.dot(guide.change(k, earlier), slope_weights))

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        """New crises come from their prior. Then each path goes on from its filtered state."""
        modes = self.modes_in(setting_of_future(future))
        horizon = len(future.labels("year"))
        by_draw = with_draws_first(draws)
        by_draw |= self.crises.continued(modes, by_draw, future, self.has_new_crises)
        k = np.concatenate(
            [self._continued(modes, batch, horizon, future.rng) for batch in batches(by_draw)]
        )
        return {"crisis": by_draw["crisis"][:, -horizon:].T, "k": np.moveaxis(k, 0, -1)}

    def check_priors(self, chosen: Mapping[str, Prior]) -> None:
        """Future years need two priors too, so those cannot differ by year."""
        for name in {"crisis_onset", "crisis_pattern"} & set(chosen):
            check_size(self.prefix + name, chosen[name], size=None)

    def modes_in(self, setting: Setting) -> Modes:
        """The modes that this fit's basis holds."""
        return Modes(setting.data, setting.basis, self.persistence)

    def mean_path(self, modes: Modes, parameters: Values, horizon: int = 0) -> Any:
        """Over (mode, time): the usual trend plus the crises' mean excess.

        The parameters are graphs, or arrays that may have a leading axis of draws.
        """
        usual_path = parameters["mean_trend"][..., None, None] * modes.usual_path(horizon)
        return usual_path + self.crises.mean_excess(modes, parameters, horizon)

    def _continued(
        self, modes: Modes, parameters: Values, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        """k over (draw, mode, year to come). Each mode of each draw is one series of the filter."""
        mean_path = self.mean_path(modes, parameters, horizon)
        departure = parameters["k"] - mean_path[..., :-horizon]
        shock, parts = map(as_series, modes.variances(parameters))
        later = local_trend.continued(as_series(departure), shock, parts, modes.decay, rng)
        draw_count = len(departure)
        k = later.values.reshape(draw_count, -1, horizon) + mean_path[..., -horizon:]
        if self.keeps_trend:
            return k
        lasting_departure = later.trend.reshape(draw_count, -1) / modes.data.periods.step
        long_run_trend = np.outer(parameters["mean_trend"], modes.usual_trend) + lasting_departure
        return k - long_run_trend[..., None] * modes.turning(horizon)


def with_draws_first(draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Each variable as an array whose first axis is the draws."""
    return {str(name): np.moveaxis(variable.values, -1, 0) for name, variable in draws.items()}


def batches(by_draw: Values) -> Iterator[Values]:
    """Arrays whose first axis is the draws, a few draws at a time."""
    draw_count = len(next(iter(by_draw.values())))
    for first in range(0, draw_count, _DRAWS_AT_ONCE):
        yield {name: values[first : first + _DRAWS_AT_ONCE] for name, values in by_draw.items()}


def as_series(by_draw_and_mode: np.ndarray) -> np.ndarray:
    """With one row for each mode of each draw, as `local_trend` takes them."""
    return by_draw_and_mode.reshape(-1, by_draw_and_mode.shape[-1])
