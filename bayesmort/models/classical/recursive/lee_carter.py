"""The book's estimator for log rates that are random walks with drift."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.estimator import Estimates
from bayesmort.models.classical.recursive.estimator import RecursionEstimator
from bayesmort.models.classical.recursive.model import RecursionModel
from bayesmort.models.classical.recursive.paths import Regime
from bayesmort.models.classical.recursive.recursion import (
    AgeEstimates,
    Pairs,
    Recursion,
    estimate_volatility,
    level_through_first,
)
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.constraint import constraint_for, constraint_notes
from bayesmort.models.variables import Variable


@dataclass(frozen=True, kw_only=True)
class ClassicalDynamicLeeCarter(RecursionModel):
    """Section 1.6.3 of Rossa, Socha and Szymański (2018): moments of each age's steps.

        log m[x, t] = log m[x, t-1] + trend[x] + volatility[x] ε[x, t]

    The trend is the steps' mean, and the volatility their standard deviation. The fit also has
    Lee-Carter's a, b and k, where trend = b drift, Σb = 1, and k is a line with the slope `drift`.

    Parameters
    ----------
    noise : {"common", "independent"}, default "common"
        Whether all ages have the same ε in a forecast, as under the book's single w(t), or each age
        its own.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 1.6.3.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-dynamic-lc").fit(data)
    >>> fit.parameters["trend"].sel(age=[0, 40, 80]).values.round(3).tolist()
    [-0.035, -0.019, -0.01]
    """

    name: ClassVar[str] = "classical-dynamic-lc"

    def _estimator(self) -> "DynamicLeeCarterEstimator":
        return DynamicLeeCarterEstimator(Walk(), self.noise)


class Walk(Recursion):
    """A log rate that is a random walk with drift."""

    def variables(self) -> dict[str, Variable]:
        return variables_named("level", "trend", "volatility")

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        changes = pairs.after - pairs.before
        trend = changes.mean() / pairs.step
        line = AgeEstimates({"level": level_through_first(pairs, trend), "trend": trend})
        volatility = estimate_volatility(changes - changes.mean(), pairs, is_trending=False)
        return line.joined_with(volatility)

    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        return before + draws["trend"].values * step


class DynamicLeeCarterEstimator(RecursionEstimator):
    """Also reports a `Walk` as Lee-Carter's a, b, k and drift, which its paths do not use."""

    def variables(self) -> dict[str, Variable]:
        return super().variables() | variables_named("a", "b", "k")

    def estimate(self, data: MortalityData) -> Estimates:
        walks, notes, _ = super().estimate(data)
        log_rates = self.paths(data, [Regime(walks.expand_dims("draw", axis=-1))]).filled()
        a = np.mean(log_rates, axis=0).ravel()

        trend = walks["trend"]
        constraint = constraint_for(trend.values)
        drift = constraint @ trend.values
        b = trend / drift if drift else xr.full_like(trend, 1 / len(data.ages))
        k = xr.DataArray(drift * (data.years - data.years.mean()), {"year": data.years})
        parameters = walks.assign(a=("age", a), b=b, k=k, drift=drift)
        return Estimates(parameters, notes + constraint_notes(constraint))
