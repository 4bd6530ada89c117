"""The Milevsky-Promislow model with two filters: section 3.8.10 of Rossa, Socha and Szymański.

    log m = level + trend t + z₁ + z₂
    dz₁ = -β₁ z₁ dt + σ dw₁,    dz₂ = -β₂ z₂ dt + gσ dw₂

β₁ is `reversion`, β₂ - β₁ is `extra_reversion`, σ is `volatility` and g is `second_weight`. As in
`line_moments`, the book's criteria give the line. The filters are fitted to the departures from it,
whose covariance at a lag of h years is, once they are stationary,

    c₁ exp(-β₁ h) + c₂ exp(-β₂ h)

That holds whether w₁ and w₂ are one Wiener process or two. Only the σ and g that give c₁ and c₂
differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.recursive import moment_equations
from bayesmort.models.classical.recursive.estimator import ByAgeEstimator
from bayesmort.models.classical.recursive.line_moments import SPEED, VOLATILITY, Criterion, fit_line
from bayesmort.models.classical.recursive.paths import Regime
from bayesmort.models.classical.recursive.recursion import (
    AgeEstimates,
    AgeProcess,
    Pairs,
)
from bayesmort.models.classical.recursive.two_filter_likelihood import likeliest_decay, profile
from bayesmort.models.classical.recursive.two_filter_paths import TwoFilterPaths
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.variables import Variable
from bayesmort.support.arguments import check_choice

_CORRELATIONS = {"dependent": 1.0, "independent": 0.0}  # of w₁ and w₂


def check_filters(filters: object) -> None:
    """Refuse a value of the option `filters` that has no classical estimator."""
    if filters == "vector":
        raise ValueError(
            "The book gives no estimator for filters='vector'. The Bayesian models mp and "
            "hybrid-mp take it."
        )
    check_choice("filters", filters, ["one", *_CORRELATIONS])


@dataclass(frozen=True, kw_only=True)
class TwoFilters(AgeProcess):
    """A line, fitted by the `criterion`, and two filters. `kind` is the option `filters`."""

    kind: str
    criterion: Criterion = "first"

    @property
    def correlation(self) -> float:
        """That of the two filters' Wiener processes."""
        return _CORRELATIONS[self.kind]

    def variables(self) -> dict[str, Variable]:
        of_filters = variables_named("reversion", "extra_reversion", "volatility", "second_weight")
        return variables_named("level", "trend") | of_filters

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        """Fit the line, and then the filters to the departures from it."""
        equations = partial(moment_equations.of_two_filters, correlation=self.correlation)
        fast_speed = SPEED._replace(start=3 * SPEED.start)  # equal speeds would never part
        of_filters = [SPEED, fast_speed, VOLATILITY, VOLATILITY]
        line = fit_line(pairs.as_series(), self.criterion, equations, of_filters)

        of_line = AgeEstimates({"level": line.level, "trend": line.change / pairs.step})
        return of_line.joined_with(self._filters(pairs.departures_from(line.value_at)))

    def _filters(self, departures: Pairs) -> AgeEstimates:
        """Maximise the departures' restricted likelihood, and solve these for σ and g:

            c₁ = σ² (1 / (2β₁) + ρg / (β₁ + β₂))
            c₂ = σ² (g² / (2β₂) + ρg / (β₁ + β₂))

        ρ is the `correlation`. The ratio of the two is a quadratic in g, with one positive root.
        """
        series = departures.as_series()
        decay = likeliest_decay(series)
        slow_speed = -np.log(decay.slow_memory) / departures.step
        extra_speed = -np.log(decay.relative_memory) / departures.step
        fast_speed = slow_speed + extra_speed

        shared = self.correlation / (slow_speed + fast_speed)
        ratio = decay.fast_share / (1 - decay.fast_share)
        quadratic = [1 / (2 * fast_speed), shared * (1 - ratio), -ratio / (2 * slow_speed)]
        weight = np.roots(quadratic).max()
        slow_part = (1 - decay.fast_share) * profile(series, decay).variance
        parameters = {
            "reversion": slow_speed,
            "extra_reversion": extra_speed,
            "volatility": np.sqrt(slow_part / (1 / (2 * slow_speed) + shared * weight)),
            "second_weight": weight,
        }
        return AgeEstimates(parameters, decay.is_on_bound)


class TwoFilterEstimator(ByAgeEstimator[TwoFilters]):
    """The estimator of two filters."""

    def paths(self, data: MortalityData, regimes: Sequence[Regime]) -> TwoFilterPaths:
        return TwoFilterPaths(self.process.correlation, data, regimes)
