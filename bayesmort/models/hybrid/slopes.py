"""The prior of a regime's *slope*: its own departure from the shared trend, over age.

With independent standard normal scores ε for each regime, and s an age's position,

    slope[x] = change_pattern[x] ε[0] + local_spread decline[x] Σ mode[x, j] ε[j]
    change_pattern[x] = trend_spread decline[x] exp(a smooth curve)
    decline[x] = exp(-spread_decline (s[x] - s[35]))

The first part moves all ages the same way, and the data choose by how much at each. The second is
smaller, and lets neighbouring ages, or infants alone, take a course of their own in one regime.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.models.ages.basis import AgeKernel
from bayesmort.models.graph import Graph, setting_of
from bayesmort.models.hybrid.priors import REGIME_PRIORS, SHOCK_PRIORS
from bayesmort.models.priors import DefaultPrior, log_normal, normal
from bayesmort.models.smooth_curves import add_smooth_curve
from bayesmort.models.variables import Values, Variable

_LOCAL_KERNEL = AgeKernel(length=1.0, infant_sd=0.7)
_LOCAL_MODES = 6
_PATTERN_MODES = 8
_AGE_35 = 3.2  # in `ages.basis.positions`
_PRIORS = {
    "trend_spread": log_normal(
        "standard deviation of a regime's trend about `trend`, at age 35", 0.03, 0.25
    ),
    "spread_decline": normal(
        "fall in the logarithm of that spread over about 20 years of adult age", 0.25, 0.12
    ),
    "log_pattern_by_age": normal(
        "departure of the logarithm of that spread from its decline, smooth in age", 0, 0.65
    ),
    "local_spread": log_normal(
        "as trend_spread, for the part that only neighbouring ages share", 0.007, 0.4
    ),
}


class SlopePrior(NamedTuple):
    """slope = loading @ scores, where the loading is over (age, mode) and the scores are normal."""

    loading: Tensor
    score_sd: Tensor


class Slopes(ABC):
    """How a regime's slope varies over age."""

    @abstractmethod
    def priors(self) -> dict[str, DefaultPrior]:
        """Those of the parameters that it adds."""

    def variables(self) -> dict[str, Variable]:
        """Those that it keeps."""
        return {}

    @abstractmethod
    def modes(self, data: MortalityData) -> np.ndarray:
        """Over (age, mode), for a new fit's basis."""

    @abstractmethod
    def add_parameters(self, graph: Graph) -> None:
        """Add those that `prior` reads."""

    @abstractmethod
    def prior(self, basis: xr.Dataset, values: Values) -> SlopePrior:
        """As a graph of one draw."""

    def basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        """Under the names that saved fits have."""
        return {"trend_modes": (("age", "mode"), self.modes(data)), "spread_position": _AGE_35}


class LearntPattern(Slopes):
    """The slopes of the module's equations."""

    def priors(self) -> dict[str, DefaultPrior]:
        return _PRIORS

    def variables(self) -> dict[str, Variable]:
        return {"change_pattern": Variable("age", label="SD of a regime's trend (per year)")}

    def modes(self, data: MortalityData) -> np.ndarray:
        """The first stands for the `change_pattern`, and the rest are the local ones."""
        local_modes = _LOCAL_KERNEL.basis(data.age_groups, _LOCAL_MODES).patterns
        return np.column_stack([np.ones(len(local_modes)), local_modes])

    def add_parameters(self, graph: Graph) -> None:
        at_age_35 = graph.prior("trend_spread")
        decline = _decline(setting_of(graph).basis, graph.prior("spread_decline"))
        shape = pt.exp(add_smooth_curve(graph, "log_pattern", _PATTERN_MODES))
        graph.keep("change_pattern", at_age_35 * decline * shape)
        graph.prior("local_spread")

    def prior(self, basis: xr.Dataset, values: Values) -> SlopePrior:
        local_size = values["local_spread"] * _decline(basis, values["spread_decline"])
        local = local_size[:, None] * basis["trend_modes"].values[:, 1:]
        loading = pt.concatenate([values["change_pattern"][:, None], local], axis=1)
        return SlopePrior(loading, score_sd=pt.constant(1.0, dtype="float64"))


class FixedPattern(Slopes):
    """The slopes of fits in formats 1 to 5: 80% common to all ages, and the rest smooth."""

    def priors(self) -> dict[str, DefaultPrior]:
        """With the other defaults of that time, which files in formats 1 and 2 do not hold."""
        earlier = {
            "trend_spread": log_normal("", 0.02, 0.3),
            "spread_decline": normal("", 0.2, 0.12),
            "switch_rate": log_normal("", 0.12, 0.4),
            "mean_shock": log_normal("", 0.02, 0.3),
        }
        todays = _PRIORS | REGIME_PRIORS | SHOCK_PRIORS
        return {name: replace(todays[name], prior=earlier[name].prior) for name in earlier}

    def modes(self, data: MortalityData) -> np.ndarray:
        return AgeKernel(common_share=0.8).basis(data.age_groups, 5).patterns

    def add_parameters(self, graph: Graph) -> None:
        graph.prior("trend_spread")
        graph.prior("spread_decline")

    def prior(self, basis: xr.Dataset, values: Values) -> SlopePrior:
        decline = _decline(basis, values["spread_decline"])
        return SlopePrior(decline[:, None] * basis["trend_modes"].values, values["trend_spread"])


def _decline(basis: xr.Dataset, spread_decline: Tensor) -> Tensor:
    """By age, a factor that is 1 at age 35."""
    past_age_35 = basis["position"].values - basis["spread_position"].item()
    return pt.exp(-spread_decline * past_age_35)
