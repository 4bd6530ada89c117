"""Log rates that revert to a line, estimated from their moment equations.

They are in sections 3.5.5, 3.6.5 and 3.7.5 of Rossa, Socha and Szymański (2018). One series says
almost nothing of a filter through the squares of its values. So the book's criteria give only the
mean here, and the filter is then fitted to the departures from that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from bayesmort.models.classical.recursive import moment_equations
from bayesmort.models.classical.recursive.moment_equations import Moments, Unknown, fit_both_moments
from bayesmort.models.classical.recursive.recursion import (
    MEMORY_BOUNDS,
    AgeEstimates,
    Pairs,
    Recursion,
    Series,
    estimate_volatility,
    gap_at_start,
    level_through_first,
    memory_of,
    reverted_to_line,
    volatility_variables,
)
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.variables import Variable

# What a mean is fitted to: the first moments, both moments, or both of a stationary process.
Criterion = Literal["first", "joint", "stationary"]

# In a step. Above β = ½, Euler's step can make the filter's variance negative.
SPEED = Unknown(start=0.1, lowest=0.01, highest=0.5)
VOLATILITY = Unknown(start=0.1, lowest=0.0)
VOLATILITY_TREND = Unknown(start=0.0, lowest=-0.2, highest=0.2)


class Line(NamedTuple):
    """A log rate's level at the start, and its change in a step."""

    level: float
    change: float

    def value_at(self, steps: np.ndarray) -> np.ndarray:
        """The log rate after so many steps."""
        return self.level + self.change * steps


def fit_line(
    series: Series,
    criterion: Criterion,
    equations: Callable[..., Moments],
    of_filters: Sequence[Unknown],
) -> Line:
    """The line of the log rates.

    The criterion `joint` takes the model's `equations`, whose unknowns are the line's two and those
    `of_filters`. The stationary equations are the same for all models.
    """
    change, level = np.polyfit(series.steps, series.values, 1)
    if criterion == "first":
        return Line(level, change)
    if criterion == "stationary":
        equations = moment_equations.of_stationary_filters
        of_filters = [Unknown(start=0.0)]  # the book leaves its constant free
    unknowns = [Unknown(level), Unknown(change), *of_filters]
    level, change, *_ = fit_both_moments(equations, unknowns, series)
    return Line(level, change)


@dataclass(frozen=True, kw_only=True)
class LineByMoments(Recursion):
    """A log rate that reverts to a line, which is fitted by the `criterion`."""

    criterion: Criterion
    has_volatility_trend: bool = False

    def variables(self) -> dict[str, Variable]:
        of_mean = variables_named("level", "trend", "reversion")
        return of_mean | volatility_variables(is_trending=self.has_volatility_trend)

    @property
    def passes_through_data(self) -> bool:
        """The moments are not conditional on any observation, so the paths follow the line."""
        return False

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        """Fit the line, and then the filter to the departures from it."""
        of_filter = [SPEED, VOLATILITY]
        if self.has_volatility_trend:
            of_filter.append(VOLATILITY_TREND)
        equations = moment_equations.of_one_filter
        line = fit_line(pairs.as_series(), self.criterion, equations, of_filter)

        departures = pairs.departures_from(line.value_at)
        memory = memory_of(departures)
        of_line = AgeEstimates({"level": line.level, "trend": line.change / pairs.step})
        return of_line.joined_with(_filter(departures, memory, self.has_volatility_trend))

    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        return reverted_to_line(draws, before, time, step)


class _ShiftedLine(NamedTuple):
    """A mean that starts at `level`, and approaches a line that starts at level + shift."""

    level: float
    change: float
    shift: float
    memory: float

    def value_at(self, steps: np.ndarray) -> np.ndarray:
        return self.level + self.change * steps + self.shift * (1 - self.memory**steps)


@dataclass(frozen=True, kw_only=True)
class ShiftedLineByMoments(Recursion):
    """A log rate that reverts to a shift of its line. Its mean is fitted by the `criterion`."""

    criterion: Criterion

    def variables(self) -> dict[str, Variable]:
        return variables_named("level", "trend", "shift", "reversion", "volatility")

    @property
    def passes_through_data(self) -> bool:
        """The moments are not conditional on any observation, so the paths follow the mean."""
        return False

    @property
    def restarts_in_each_regime(self) -> bool:
        """The mean's approach to the shifted line begins at `level`."""
        return True

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        if self.criterion == "stationary":
            return self._about_stationary_line(pairs)

        # The shift shows in how the mean leaves its start. So time counts from the first known
        # value, and the mean is then carried back over any missing years.
        first_known_time = pairs.time[0] - pairs.step
        known = pairs._replace(time=pairs.time - first_known_time)
        mean = _fit_shifted_line(known)
        if self.criterion == "joint":
            mean = _refitted_to_both_moments(mean, known.as_series())

        trend = mean.change / pairs.step
        shifted_level = mean.level + mean.shift - trend * first_known_time
        shift = gap_at_start(mean.shift, pairs, mean.memory)
        of_mean = AgeEstimates({"level": shifted_level - shift, "trend": trend, "shift": shift})
        return of_mean.joined_with(_filter(known.departures_from(mean.value_at), mean.memory))

    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        return reverted_to_line(draws, before, time, step, draws["shift"].values)

    def _about_stationary_line(self, pairs: Pairs) -> AgeEstimates:
        """Stationary moments give only level + shift, so `level` is from the first known value.

        The book's (3.7.27) seems to tell them apart, by a term -2γαt. That comes from setting the
        derivative of E[yz] to 0, whereas it is γα.
        """
        parameters, is_on_bound = LineByMoments(criterion="stationary").estimate_age(pairs)
        level = level_through_first(pairs, parameters["trend"])
        shift = parameters["level"] - level
        return AgeEstimates(parameters | {"level": level, "shift": shift}, is_on_bound)


def _filter(departures: Pairs, memory: float, has_volatility_trend: bool = False) -> AgeEstimates:
    """The speed and the volatility of a filter that has this memory."""
    reversion = -np.log(memory) / departures.step
    speed = AgeEstimates({"reversion": reversion}, is_on_bound=memory in MEMORY_BOUNDS)
    residuals = departures.after - memory * departures.before
    volatility = estimate_volatility(residuals, departures, is_trending=has_volatility_trend)
    return speed.joined_with(volatility)


def _fit_shifted_line(pairs: Pairs) -> _ShiftedLine:
    """By least squares, with the memory that the departures from the result have.

    The mean alone cannot give the memory, since it does not depend on that if the shift is 0.
    """
    steps, log_rates = pairs.as_series()

    def least_squares_line(memory: float) -> _ShiftedLine:
        design = np.column_stack([np.ones(len(steps)), steps, 1 - memory**steps])
        (level, change, shift), *_ = np.linalg.lstsq(design, log_rates)
        return _ShiftedLine(level, change, shift, memory)

    def mismatch(memory: float) -> float:
        """It cannot have one sign at both bounds, since `memory_of` stays within them."""
        departures = pairs.departures_from(least_squares_line(memory).value_at)
        return memory_of(departures) - memory

    return least_squares_line(brentq(mismatch, *MEMORY_BOUNDS))


def _refitted_to_both_moments(start: _ShiftedLine, series: Series) -> _ShiftedLine:
    """By the criterion (3.7.26), with the memory held."""
    equations = partial(moment_equations.of_shifted_filter, beta=-np.log(start.memory))
    unknowns = [Unknown(start.level), Unknown(start.change), Unknown(start.shift), VOLATILITY]
    level, change, shift, _ = fit_both_moments(equations, unknowns, series)
    return _ShiftedLine(level, change, shift, start.memory)
