"""The book's estimators for log rates that revert to a line in each regime."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.models.classical.recursive.estimator import ByAgeEstimator, RecursionEstimator
from bayesmort.models.classical.recursive.hybrid import HybridWithMethods
from bayesmort.models.classical.recursive.line_moments import (
    Criterion,
    LineByMoments,
    ShiftedLineByMoments,
)
from bayesmort.models.classical.recursive.log_linear import RevertingToLine
from bayesmort.models.classical.recursive.two_filters import (
    TwoFilterEstimator,
    TwoFilters,
    check_filters,
)


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridMilevskyPromislow(HybridWithMethods):
    """Sections 3.5.5 and 3.8.10 of Rossa, Socha and Szymański (2018), DMPH and DMPHM: a line and
    its filters, fitted at each age in each regime. The switching years are taken as known, and
    forecasts hold the last regime.

    Each regime has its own parameters, and counts t from its first year:

        log m[x, t] = level[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] ε[x, t]

    Two filters are fitted to the departures from the line, by restricted maximum likelihood:

        z = z₁ + z₂
        dz₁ = -reversion[x] z₁ dt + volatility[x] dw₁
        dz₂ = -(reversion[x] + extra_reversion[x]) z₂ dt + second_weight[x] volatility[x] dw₂

    Parameters
    ----------
    filters : {"one", "dependent", "independent"}, default "one"
        With `dependent` w₁ and w₂ are one Wiener process, and with `independent` they are two.
        They give an age the same forecast, with another `volatility` and `second_weight`.
    method : {"steps", "moments", "stationary"}, optional
        `steps` is `classical-mp` in each regime, and the default for one filter. `moments` fits the
        line first, and is the default for two, which have no `steps`. `stationary` fits the line
        to the log rates and their squares, under a constant variance. By either of those, one
        filter's forecasts follow the line. All others start from the last observed rates.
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
    Łódź University Press. Sections 3.5.5 and 3.8.10, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-mp", switches=[1995]).fit(data)
    >>> fit.parameters["trend"].sel(age=65).values.round(3).tolist()
    [-0.004, -0.034]
    """

    name: ClassVar[str] = "classical-hybrid-mp"
    method: str | None = None
    filters: str = "one"

    def __post_init__(self) -> None:
        check_filters(self.filters)
        super().__post_init__()
        if self.filters != "one" and self.method == "steps":
            raise ValueError(
                "The book estimates two filters from their moments alone. Take method='moments' "
                "or 'stationary'."
            )

    def _chosen_method(self) -> str:
        if self.method is not None:
            return self.method
        return "steps" if self.filters == "one" else "moments"

    def _by_steps(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingToLine(), self.noise)

    def _by_moments(self, criterion: Criterion) -> ByAgeEstimator:
        if self.filters == "one":
            return RecursionEstimator(LineByMoments(criterion=criterion), self.noise)
        return TwoFilterEstimator(TwoFilters(kind=self.filters, criterion=criterion), self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridGiacomettiOrtobelliBertocchi(HybridWithMethods):
    """Section 3.6.5 of Rossa, Socha and Szymański (2018), DGOBHM and DGOBH: a line, and a filter
    whose volatility has a trend, fitted at each age in each regime. The switching years are taken
    as known, and forecasts hold the last regime.

    Each regime has its own parameters, and counts t from its first year:

        log m[x, t] = level[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] exp(volatility_trend[x] t) ε[x, t]

    Parameters
    ----------
    method : {"moments", "steps"}, default "moments"
        `moments` (DGOBHM) fits the line, and then the filter z to the departures from it. Its
        forecasts follow the line. `steps` (DGOBH) is `classical-gob` in each regime, and forecasts
        from the last observed rates.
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
    Łódź University Press. Section 3.6.5, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-gob", switches=[1995]).fit(data)
    >>> fit.parameters["trend"].sel(age=65).values.round(3).tolist()
    [-0.004, -0.034]
    """

    name: ClassVar[str] = "classical-hybrid-gob"
    method: str | None = "moments"

    def __post_init__(self) -> None:
        if self.method == "stationary":
            raise ValueError(
                "This model's volatility has a trend, so there are no stationary moments. Take "
                "method='moments' or 'steps', or the model classical-hybrid-mp."
            )
        super().__post_init__()

    def _by_steps(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingToLine(has_volatility_trend=True), self.noise)

    def _by_moments(self, criterion: Criterion) -> RecursionEstimator:
        recursion = LineByMoments(criterion=criterion, has_volatility_trend=True)
        return RecursionEstimator(recursion, self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridModifiedMilevskyPromislow(HybridWithMethods):
    """Section 3.7.5 of Rossa, Socha and Szymański (2018), DMMPH and DMMPHM: a log rate that reverts
    to a shifted line, fitted at each age in each regime. The switching years are taken as known,
    and forecasts hold the last regime.

    Each regime has its own parameters, and counts t from its first year:

        log m[x, t] = level[x] + shift[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] ε[x, t]

    The log rate starts at `level`, so that z starts at -shift.

    Parameters
    ----------
    method : {"steps", "moments", "stationary"}, default "steps"
        `steps` is `classical-modified-mp` in each regime, and forecasts from the last observed
        rates. `moments` fits the curve of the mean log rate, and forecasts follow that.
        `stationary` fits the shifted line alone, to the log rates and their squares.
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
    Łódź University Press. Section 3.7.5, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-modified-mp", switches=[1995]).fit(data)
    >>> fit.parameters["trend"].sel(age=65).values.round(3).tolist()
    [-0.004, -0.034]
    """

    name: ClassVar[str] = "classical-hybrid-modified-mp"

    def _by_steps(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingToLine(has_shift=True), self.noise)

    def _by_moments(self, criterion: Criterion) -> RecursionEstimator:
        return RecursionEstimator(ShiftedLineByMoments(criterion=criterion), self.noise)
