"""The book's estimators for the Vasiček and Cox-Ingersoll-Ross models."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr
from scipy.optimize import lsq_linear

from bayesmort.models.classical.recursive.estimator import RecursionEstimator
from bayesmort.models.classical.recursive.model import RecursionModel
from bayesmort.models.classical.recursive.recursion import (
    AgeEstimates,
    Pairs,
    Recursion,
    estimate_volatility,
    gap_at_start,
    volatility_variables,
)
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.variables import Variable
from bayesmort.support.arguments import check_flag

SLOWEST_PULL = 1e-4  # κ in a step, where the moments would make it negative


@dataclass(frozen=True, kw_only=True)
class ClassicalVasicek(RecursionModel):
    """Section 1.7.5 of Rossa, Socha and Szymański (2018): three moments of each age's Euler steps.

        m[x, t] = m[x, t-1] + reversion[x] (long_run[x] - m[x, t-1]) + volatility[x] ε[x, t]

    They are solved by regressing a step on the rate before it, with θ ≥ 0 and 0 < κ step ≤ 1,
    where θ is `long_run` and κ is `reversion`. The rate can fall below zero.

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t).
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
    Łódź University Press. Section 1.7.5.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-vasicek").fit(data)
    >>> fit.parameters["reversion"].sel(age=[0, 20, 40]).values.round(3).tolist()
    [0.077, 0.091, 0.016]
    """

    name: ClassVar[str] = "classical-vasicek"
    modified: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("modified", self.modified)

    def _estimator(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingRate(has_volatility_trend=self.modified), self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalCoxIngersollRoss(RecursionModel):
    """Section 1.7.5 of Rossa, Socha and Szymański (2018): `classical-vasicek`, with a variance in
    proportion to the rate. Its Euler steps can fall below zero.

        m[x, t] = m[x, t-1] + reversion[x] (long_run[x] - m[x, t-1])
                  + volatility[x] √m[x, t-1] ε[x, t]

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t).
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
    Łódź University Press. Section 1.7.5.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-cir").fit(data)
    >>> fit.parameters["volatility"].sel(age=[0, 40, 80]).values.round(4).tolist()
    [0.0085, 0.0034, 0.0134]
    """

    name: ClassVar[str] = "classical-cir"
    modified: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("modified", self.modified)

    def _estimator(self) -> RecursionEstimator:
        recursion = RevertingRate(has_square_root=True, has_volatility_trend=self.modified)
        return RecursionEstimator(recursion, self.noise)


@dataclass(frozen=True, kw_only=True)
class RevertingRate(Recursion):
    """A rate that reverts to a long-run level, by Euler's steps.

    If `has_square_root`, its noise is in proportion to the rate's root, and stops below zero.
    """

    has_square_root: bool = False
    has_volatility_trend: bool = False

    def variables(self) -> dict[str, Variable]:
        of_mean = variables_named("level", "reversion", "long_run")
        return of_mean | volatility_variables(is_trending=self.has_volatility_trend)

    @property
    def is_in_logs(self) -> bool:
        return False

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        """Regress the change on the rate before it, with both in units of the mean rate.

        The change is inflow - pull × rate, where pull = κ step and inflow = θ κ step.
        """
        mean_rate = max(np.r_[pairs.before, pairs.after].mean(), 1e-12)
        design = np.column_stack([np.ones_like(pairs.before), -pairs.before / mean_rate])
        changes = (pairs.after - pairs.before) / mean_rate
        bounds = ([0, SLOWEST_PULL], [np.inf, 1])
        solution = lsq_linear(design, changes, bounds=bounds, method="bvls")
        inflow, pull = solution.x

        long_run = mean_rate * inflow / pull
        first_rate = _first_rate(pairs, pull, long_run)
        parameters = {
            "level": np.log(first_rate or mean_rate),  # a rate of 0 has no logarithm
            "reversion": pull / pairs.step,
            "long_run": long_run,
        }
        is_on_bound = bool(solution.active_mask.any())
        residuals = mean_rate * (changes - design @ solution.x)
        volatility = estimate_volatility(
            residuals,
            pairs,
            is_trending=self.has_volatility_trend,
            factor=self.noise_factor(pairs.before),
        )
        return AgeEstimates(parameters, is_on_bound).joined_with(volatility)

    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        return before + draws["reversion"].values * step * (draws["long_run"].values - before)

    def noise_factor(self, before: np.ndarray) -> np.ndarray | float:
        return np.sqrt(np.maximum(before, 0)) if self.has_square_root else 1.0


def _first_rate(pairs: Pairs, pull: float, long_run: float) -> float:
    """The first year's rate, from which the recursion expects the first known one."""
    first_known = pairs.before[0]
    gap = first_known - long_run
    carried_back = first_known + (gap_at_start(gap, pairs, memory=1 - pull) - gap)
    return carried_back if carried_back > 0 else first_known
