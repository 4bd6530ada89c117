"""The book's estimators for the Vasiček and Cox-Ingersoll-Ross models with switching years."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.models.classical.recursive.estimator import RecursionEstimator
from bayesmort.models.classical.recursive.hybrid import HybridWithMethods
from bayesmort.models.classical.recursive.line_moments import Criterion
from bayesmort.models.classical.recursive.rate_moments import RateByMoments
from bayesmort.models.classical.recursive.short_rate import RevertingRate
from bayesmort.support.arguments import check_flag


@dataclass(frozen=True, kw_only=True)
class HybridShortRate(HybridWithMethods):
    """A rate that reverts to each regime's long-run level."""

    _has_square_root: ClassVar[bool]
    modified: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("modified", self.modified)
        if self.modified and self.method == "stationary":
            raise ValueError(
                "With modified=True the volatility has a trend, so there are no stationary "
                "moments. Take method='steps' or 'moments'."
            )

    def _by_steps(self) -> RecursionEstimator:
        recursion = RevertingRate(
            has_square_root=self._has_square_root, has_volatility_trend=self.modified
        )
        return RecursionEstimator(recursion, self.noise)

    def _by_moments(self, criterion: Criterion) -> RecursionEstimator:
        recursion = RateByMoments(
            criterion=criterion,
            has_square_root=self._has_square_root,
            has_volatility_trend=self.modified,
        )
        return RecursionEstimator(recursion, self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridVasicek(HybridShortRate):
    """Section 3.4.9 of Rossa, Socha and Szymański (2018), DVH and DVHM: Vasiček's model, fitted at
    each age in each regime. The switching years are taken as known, and forecasts hold the last
    regime.

    Each regime has its own parameters, with long_run ≥ 0 and 0 < reversion step ≤ 1:

        m[x, t] = m[x, t-1] + reversion[x] (long_run[x] - m[x, t-1]) + volatility[x] ε[x, t]

    The rate can fall below zero.

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t), with t from the regime's start.
    method : {"steps", "moments", "stationary"}, default "steps"
        `steps` is `classical-vasicek` in each regime, and forecasts from the last observed rates.
        `moments` fits the curve of the mean rate, and forecasts follow that. `stationary` takes
        the regime's mean rate for `long_run`, and so forecasts no change.
    joint : bool, default False
        With `moments`: whether the mean is fitted to the second moments too, as the book's
        criterion has it.
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. Unless the years are
        given, they are those that the JL test picks at the most ages.
    max_switches : int or None, default 2
        The most years to take from the test, if their number is not given. None lets it grow with
        the series, as in the Bayesian hybrids.
    shortest_regime : int, default 5
        In years. It does not bind given years.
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
    Łódź University Press. Section 3.4.9, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-vasicek", switches=[1995]).fit(data)
    >>> fit.parameters["reversion"].sel(age=65).values.round(3).tolist()
    [0.526, 0.051]
    """

    name: ClassVar[str] = "classical-hybrid-vasicek"
    _has_square_root: ClassVar[bool] = False


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridCoxIngersollRoss(HybridShortRate):
    """Section 3.4.9 of Rossa, Socha and Szymański (2018), DCIRH and DCIRHM:
    `classical-hybrid-vasicek`, with a variance in proportion to the rate.

    Each regime has its own parameters, and forecasts hold the last regime's:

        m[x, t] = m[x, t-1] + reversion[x] (long_run[x] - m[x, t-1])
                  + volatility[x] √m[x, t-1] ε[x, t]

    These Euler steps can fall below zero.

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t), with t from the regime's start.
    method : {"steps", "moments", "stationary"}, default "steps"
        `steps` is `classical-cir` in each regime, and forecasts from the last observed rates.
        `moments` fits the curve of the mean rate, and forecasts follow that. `stationary` takes
        the regime's mean rate for `long_run`, and so forecasts no change.
    joint : bool, default False
        With `moments`: whether the mean is fitted to the second moments too, as the book's
        criterion has it.
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. Unless the years are
        given, they are those that the JL test picks at the most ages.
    max_switches : int or None, default 2
        The most years to take from the test, if their number is not given. None lets it grow with
        the series, as in the Bayesian hybrids.
    shortest_regime : int, default 5
        In years. It does not bind given years.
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
    Łódź University Press. Section 3.4.9, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-cir", switches=[1995]).fit(data)
    >>> fit.parameters["volatility"].sel(age=65).values.round(4).tolist()
    [0.0053, 0.0029]
    """

    name: ClassVar[str] = "classical-hybrid-cir"
    _has_square_root: ClassVar[bool] = True
