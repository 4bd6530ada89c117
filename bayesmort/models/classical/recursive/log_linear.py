"""The book's estimators for log rates that revert to a straight line."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.models.classical.recursive.estimator import ByAgeEstimator, RecursionEstimator
from bayesmort.models.classical.recursive.model import RecursionModel
from bayesmort.models.classical.recursive.recursion import (
    MEMORY_BOUNDS,
    AgeEstimates,
    Pairs,
    Recursion,
    estimate_volatility,
    least_on_grid,
    level_through_first,
    reverted_to_line,
    volatility_variables,
)
from bayesmort.models.classical.recursive.two_filters import (
    TwoFilterEstimator,
    TwoFilters,
    check_filters,
)
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.variables import Variable

_MEMORY_GRID = np.linspace(*MEMORY_BOUNDS, 50)


@dataclass(frozen=True, kw_only=True)
class ClassicalMilevskyPromislow(RecursionModel):
    """Section 1.8.3 of Rossa, Socha and Szymański (2018): least squares at each age, with the
    trend's line through the first observed rate.

        log m[x, t] = level[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] ε[x, t]

    exp(-reversion) is held within 0.01 to 0.99 in a step.

    With two filters, it is section 3.8.10 without a switching year. The line is fitted to the log
    rates, and then the filters to the departures from it, by restricted maximum likelihood:

        z = z₁ + z₂
        dz₁ = -reversion[x] z₁ dt + volatility[x] dw₁
        dz₂ = -(reversion[x] + extra_reversion[x]) z₂ dt + second_weight[x] volatility[x] dw₂

    Parameters
    ----------
    filters : {"one", "dependent", "independent"}, default "one"
        With `dependent` w₁ and w₂ are one Wiener process, and with `independent` they are two.
        They give an age the same forecast, with another `volatility` and `second_weight`.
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
    Łódź University Press. Sections 1.8.3 and 3.8.10.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-mp").fit(data)
    >>> fit.parameters["reversion"].sel(age=[0, 40, 80]).values.round(2).tolist()
    [0.98, 0.1, 0.15]
    """

    name: ClassVar[str] = "classical-mp"
    filters: str = "one"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_filters(self.filters)

    def _estimator(self) -> ByAgeEstimator:
        if self.filters == "one":
            return RecursionEstimator(RevertingToLine(), self.noise)
        return TwoFilterEstimator(TwoFilters(kind=self.filters), self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalGiacomettiOrtobelliBertocchi(RecursionModel):
    """Section 1.9.3 of Rossa, Socha and Szymański (2018): `classical-mp`, and then the volatility
    and its trend from the residuals' moments.

        log m[x, t] = level[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] exp(volatility_trend[x] t) ε[x, t]

    The moments are E[ε²] = 1 and E[t (ε² - 1)] = 0. The volatility's trend is held within ±0.2.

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
    Łódź University Press. Section 1.9.3.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-gob").fit(data)
    >>> fit.parameters["volatility_trend"].sel(age=[0, 40, 80]).values.round(3).tolist()
    [0.011, 0.022, -0.022]
    """

    name: ClassVar[str] = "classical-gob"

    def _estimator(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingToLine(has_volatility_trend=True), self.noise)


@dataclass(frozen=True, kw_only=True)
class ClassicalModifiedMilevskyPromislow(RecursionModel):
    """Section 1.10.3 of Rossa, Socha and Szymański (2018): each log rate's regression on a
    constant, time and the year before.

        log m[x, t] = level[x] + shift[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] ε[x, t]

    level + trend t passes through the first observed rate, and the log rate reverts to a line that
    lies `shift` above that. exp(-reversion) is held within 0.01 to 0.99 in a step.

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
    Łódź University Press. Section 1.10.3.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-modified-mp").fit(data)
    >>> fit.parameters["shift"].sel(age=[0, 20, 40]).values.round(2).tolist()
    [-0.02, 0.14, 0.35]
    """

    name: ClassVar[str] = "classical-modified-mp"

    def _estimator(self) -> RecursionEstimator:
        return RecursionEstimator(RevertingToLine(has_shift=True), self.noise)


class _Regression(NamedTuple):
    """The least-squares line at one value of the memory. A line without a shift has one of 0."""

    trend: float
    shift: float
    residuals: np.ndarray


@dataclass(frozen=True, kw_only=True)
class RevertingToLine(Recursion):
    """A log rate that reverts to a line through its first known value, or to a shift of that."""

    has_shift: bool = False
    has_volatility_trend: bool = False

    def variables(self) -> dict[str, Variable]:
        variables = variables_named("level", "trend", "reversion")
        if self.has_shift:
            variables |= variables_named("shift")
        return variables | volatility_variables(is_trending=self.has_volatility_trend)

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        memory = self._best_memory(pairs)
        regression = self._regression(pairs, memory)
        parameters = {
            "level": level_through_first(pairs, regression.trend),
            "trend": regression.trend,
            "reversion": -np.log(memory) / pairs.step,
        }
        if self.has_shift:
            parameters["shift"] = regression.shift
        is_on_bound = bool(np.isclose(memory, MEMORY_BOUNDS, atol=1e-5).any())
        volatility = estimate_volatility(
            regression.residuals, pairs, is_trending=self.has_volatility_trend
        )
        return AgeEstimates(parameters, is_on_bound).joined_with(volatility)

    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        shift = draws["shift"].values if self.has_shift else 0.0
        return reverted_to_line(draws, before, time, step, shift)

    def _best_memory(self, pairs: Pairs) -> float:
        def sum_of_squares(memory: float) -> float:
            return np.sum(self._regression(pairs, memory).residuals ** 2)

        return least_on_grid(sum_of_squares, _MEMORY_GRID)

    def _regression(self, pairs: Pairs, memory: float) -> _Regression:
        """Given the memory, the recursion is linear in the trend and the shift.

        With the log rate y and the time t both counted from the first known value:

            y[t] - memory y[t - step] = trend (t - memory (t - step)) + shift (1 - memory) + error
        """
        time = pairs.time - pairs.time[0] + pairs.step
        before = pairs.before - pairs.before[0]
        after = pairs.after - pairs.before[0]
        response = after - memory * before

        columns = [time - memory * (time - pairs.step)]
        if self.has_shift:
            columns.append(np.full(len(time), 1 - memory))
        design = np.column_stack(columns)
        coefficients, *_ = np.linalg.lstsq(design, response)
        return _Regression(
            trend=coefficients[0],
            shift=coefficients[1] if self.has_shift else 0.0,
            residuals=response - design @ coefficients,
        )
