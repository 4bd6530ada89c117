"""A first-order recursion at one age, and the estimate of its volatility.

    value[t] = expected(value[t - step]) + volatility exp(volatility_trend t) √step factor ε[t]

A value is a log rate, or in some models a rate. Time counts the years since the data's first, and
`step` is the length of the data's periods in years. The factor is 1 except in Cox-Ingersoll-Ross.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.variables import Variable

MIN_PAIRS = 4
# A recursion's *memory* is exp(-β step), the share of a departure that outlasts a step. It has
# bounds because the speed of reversion β must be positive and finite.
MEMORY_BOUNDS = (0.01, 0.99)
_MOST_GROWTH = 0.2  # of the log volatility in a year


class Series(NamedTuple):
    """One age's values, and the number of steps from the first year to each."""

    steps: np.ndarray
    values: np.ndarray


class Pairs(NamedTuple):
    """One age's values in adjoining observed years, the later one's time, and the step between."""

    before: np.ndarray
    after: np.ndarray
    time: np.ndarray
    step: int

    def as_series(self) -> Series:
        """Their values, in which a year that belongs to two pairs counts once."""
        times, indices = np.unique(np.r_[self.time - self.step, self.time], return_index=True)
        steps = (times / self.step).round().astype(int)
        return Series(steps, np.r_[self.before, self.after][indices])

    def departures_from(self, curve: Callable[[np.ndarray], np.ndarray | float]) -> "Pairs":
        """The pairs less a curve, which is a function of the steps since the first year."""
        steps = self.time / self.step
        return self._replace(before=self.before - curve(steps - 1), after=self.after - curve(steps))


class AgeEstimates(NamedTuple):
    """One age's parameters by name, and whether any of them stopped at a bound."""

    parameters: dict[str, float]
    is_on_bound: bool = False

    def joined_with(self, other: "AgeEstimates") -> "AgeEstimates":
        """These parameters, and then the other's."""
        is_on_bound = self.is_on_bound or other.is_on_bound
        return AgeEstimates(self.parameters | other.parameters, is_on_bound)


class AgeProcess(ABC):
    """What one age's values follow, and how to estimate that."""

    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """Its parameters. They include `level`, the log rate in the first year."""

    @property
    def is_in_logs(self) -> bool:
        """Whether its values are log rates, and not rates."""
        return True

    @abstractmethod
    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        """Estimate one age's parameters."""

    def observed_values(self, data: MortalityData) -> tuple[np.ndarray, tuple[str, ...]]:
        """The data's values over (age, year), NaN where unobserved, and any notes on them."""
        if self.is_in_logs:
            return raw_log_rates(data)
        return data.rates.values, ()


class Recursion(AgeProcess):
    """A process in which an age's value follows from the one before."""

    @property
    def passes_through_data(self) -> bool:
        """Whether its paths take the observed values, or else run freely from `level`."""
        return True

    @property
    def restarts_in_each_regime(self) -> bool:
        """Whether a regime's paths start from its own `level`, and not where the last ended."""
        return False

    @abstractmethod
    def expected(self, draws: xr.Dataset, before: np.ndarray, time: float, step: int) -> np.ndarray:
        """Over (age, draw): the value expected at `time`, given the one a step before."""

    def noise_factor(self, before: np.ndarray) -> np.ndarray | float:
        """What multiplies the volatility in a step from this value."""
        return 1.0


def volatility_variables(*, is_trending: bool) -> dict[str, Variable]:
    """The parameters that `estimate_volatility` gives."""
    if is_trending:
        return variables_named("volatility", "volatility_trend")
    return variables_named("volatility")


def estimate_volatility(
    residuals: np.ndarray, pairs: Pairs, *, is_trending: bool, factor: np.ndarray | float = 1.0
) -> AgeEstimates:
    """σ, and if `is_trending` ζ, where a residual has the variance σ² step factor² exp(2ζt).

    The book pairs the second moment with the first absolute one, which need not have one root.
    In its place stands E[t (ε² - 1)] = 0 for the standardised ε, which has.
    """
    weights = np.broadcast_to(factor, residuals.shape) ** 2 * pairs.step
    total_weight = max(weights.sum(), 1e-300)

    def variance(growth: float) -> float:
        return np.sum(residuals**2 * np.exp(-2 * growth * pairs.time)) / total_weight

    if not is_trending:
        return AgeEstimates({"volatility": np.sqrt(variance(0))})

    mean_time = np.average(pairs.time, weights=weights + 1e-300)

    def loss(growth: float) -> float:
        """It is convex, and its slope is 0 where the condition on t holds."""
        return np.log(variance(growth) + 1e-300) + 2 * growth * mean_time

    growth = minimize_scalar(loss, bounds=(-_MOST_GROWTH, _MOST_GROWTH), options={"xatol": 1e-8}).x
    parameters = {"volatility": np.sqrt(variance(growth)), "volatility_trend": growth}
    return AgeEstimates(parameters, is_on_bound=abs(growth) > 0.999 * _MOST_GROWTH)


def memory_of(departures: Pairs) -> float:
    """The slope of each departure on the one before, held within `MEMORY_BOUNDS`."""
    sum_of_squares = max(departures.before @ departures.before, 1e-300)
    return np.clip(departures.before @ departures.after / sum_of_squares, *MEMORY_BOUNDS)


def least_on_grid(loss: Callable[[float], float], grid: np.ndarray) -> float:
    """Minimise a loss on a grid, and then between the best point's neighbours."""
    best_index = int(np.argmin([loss(point) for point in grid]))
    lower = grid[max(best_index - 1, 0)]
    upper = grid[min(best_index + 1, len(grid) - 1)]
    return minimize_scalar(loss, bounds=(lower, upper), options={"xatol": 1e-9}).x


def level_through_first(pairs: Pairs, trend: float) -> float:
    """The first year's level of the line with this trend through the first known value."""
    first_known_time = pairs.time[0] - pairs.step
    return pairs.before[0] - trend * first_known_time


def gap_at_start(first_known_gap: float, pairs: Pairs, memory: float) -> float:
    """The first year's gap from a long-run path, which fades to this one by the first known year.

    Run backwards, a recursion magnifies the known value's noise. So the gap is at most doubled.
    """
    steps_missing = pairs.time[0] / pairs.step - 1
    return first_known_gap / max(memory**steps_missing, 0.5)


def reverted_to_line(
    draws: xr.Dataset, before: np.ndarray, time: float, step: int, shift: np.ndarray | float = 0.0
) -> np.ndarray:
    """The line level + shift + trend t, plus what outlasts a step of the departure from it."""
    trend = draws["trend"].values
    line = draws["level"].values + shift + trend * time
    departure_before = before - line + trend * step
    memory = np.exp(-draws["reversion"].values * step)
    return line + memory * departure_before
