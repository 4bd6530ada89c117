"""Running two filters forward at all ages.

The data show only the filters' sum. So a Kalman filter shares each departure from the line between
them, and a forecast then keeps the slow part for longer. `two_filters` has the equations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical.recursive.moment_equations import integral_of_decay
from bayesmort.models.classical.recursive.paths import Paths, Regime, Shocks


class _State(NamedTuple):
    """The two filters' normal law: its mean over (age, 2), and its covariance over (age, 2, 2)."""

    mean: np.ndarray
    covariance: np.ndarray

    def given_sum(self, departure: np.ndarray) -> "_State":
        """The law once their sum is known. An age whose departure is NaN keeps its own."""
        is_known = ~np.isnan(departure)
        covariance_with_sum = self.covariance.sum(axis=2)
        variance_of_sum = covariance_with_sum.sum(axis=1, keepdims=True)
        gain = is_known[:, None] * covariance_with_sum / variance_of_sum
        surprise = np.where(is_known, departure - self.mean.sum(axis=1), 0)
        explained = gain[:, :, None] * covariance_with_sum[:, None, :]
        return _State(self.mean + gain * surprise[:, None], self.covariance - explained)


class _System(NamedTuple):
    """One regime's line, and its filters' exact transition over a step. Ages come first in all."""

    level: np.ndarray
    change: np.ndarray
    memories: np.ndarray
    step_covariance: np.ndarray
    stationary_covariance: np.ndarray

    def line(self, steps: int) -> np.ndarray:
        """The line, so many steps after the regime's first year."""
        return self.level + self.change * steps

    def advanced(self, state: _State) -> _State:
        """The law a step later."""
        kept = self.memories[:, :, None] * state.covariance * self.memories[:, None, :]
        return _State(self.memories * state.mean, kept + self.step_covariance)


class _Year(NamedTuple):
    """A year's line by age, and the filters' law before and after its rates are observed."""

    line: np.ndarray
    predicted: _State
    filtered: _State


@dataclass(frozen=True, eq=False)
class TwoFilterPaths(Paths):
    """Two filters whose Wiener processes have this `correlation`, on the data of their estimates.

    In each regime's first year they take their stationary law, under which they were estimated.
    """

    correlation: float
    data: MortalityData
    regimes: Sequence[Regime]

    def fitted(self, shocks: Shocks) -> Triangular:
        """The log rates of the data's years, each simulated from its regime's earlier ones."""
        by_year = []
        for index in range(len(self.regimes)):
            first, *later = self._years_of(index)
            if index == 0:  # any other regime's first year is the last of the one before
                by_year.append(_simulated(first.line, first.filtered, shocks))
            by_year += [_simulated(year.line, year.predicted, shocks) for year in later]
        return Triangular(np.stack(by_year, axis=1))

    def projected(self, horizon: int, shocks: Shocks) -> Triangular:
        """The log rates of the data's last year and of `horizon` more."""
        system = self._system(self.regimes[-1].draws)
        *_, last = self._years_of(len(self.regimes) - 1)
        filters = last.filtered.mean[:, :, None] + _noise(last.filtered.covariance, shocks)
        by_year = [last.line[:, None] + filters.sum(axis=1)]
        for steps_ahead in range(1, horizon + 1):
            filters = system.memories[:, :, None] * filters + _noise(system.step_covariance, shocks)
            line = last.line + system.change * steps_ahead
            by_year.append(line[:, None] + filters.sum(axis=1))
        return Triangular(np.stack(by_year, axis=1))

    def _years_of(self, regime_index: int) -> Iterator[_Year]:
        """Run the Kalman filter through one regime, from its first year to its last."""
        starts = [int(regime.start) // self.data.periods.step for regime in self.regimes]
        first, last = [*starts, len(self.data.years) - 1][regime_index : regime_index + 2]
        log_rates = raw_log_rates(self.data).values[:, first : last + 1]

        system = self._system(self.regimes[regime_index].draws)
        predicted = _State(np.zeros_like(system.memories), system.stationary_covariance)
        for steps, observed in enumerate(log_rates.T):
            line = system.line(steps)
            filtered = predicted.given_sum(observed - line)
            yield _Year(line, predicted, filtered)
            predicted = system.advanced(filtered)

    def _system(self, draws: xr.Dataset) -> _System:
        step = self.data.periods.step
        estimates = draws.isel(draw=0)
        slow_speed = estimates["reversion"].values
        speeds = np.column_stack([slow_speed, slow_speed + estimates["extra_reversion"].values])
        volatility = estimates["volatility"].values
        volatilities = np.column_stack([volatility, volatility * estimates["second_weight"].values])

        correlations = np.array([[1, self.correlation], [self.correlation, 1]])
        diffusion = volatilities[:, :, None] * correlations * volatilities[:, None, :]
        summed_speeds = speeds[:, :, None] + speeds[:, None, :]
        return _System(
            level=estimates["level"].values,
            change=estimates["trend"].values * step,
            memories=np.exp(-speeds * step),
            step_covariance=diffusion * integral_of_decay(summed_speeds, step),
            stationary_covariance=diffusion / summed_speeds,
        )


def _simulated(line: np.ndarray, state: _State, shocks: Shocks) -> np.ndarray:
    """Over (age, draw): the line plus the filters' sum."""
    mean = line + state.mean.sum(axis=1)
    sd = np.sqrt(state.covariance.sum(axis=(1, 2)).clip(0))
    return mean[:, None] + sd[:, None] * shocks.draw(len(line))


def _noise(covariance: np.ndarray, shocks: Shocks) -> np.ndarray:
    """Over (age, 2, draw): normal values with these covariances, which may be singular.

    The first shock moves the filters' sum, and the second only how they share it. So under common
    noise a step has the same standardised shock at all ages, as it has with one filter.
    """
    to_sum_and_fast = np.array([[1.0, 1.0], [0.0, 1.0]])
    rotated = to_sum_and_fast @ covariance @ to_sum_and_fast.T
    sum_variance = rotated[:, 0, 0, None].clip(0)
    fast_variance = rotated[:, 1, 1, None]
    covariance_of_both = rotated[:, 0, 1, None]
    slope = np.divide(
        covariance_of_both, sum_variance, out=np.zeros_like(sum_variance), where=sum_variance > 0
    )
    remaining_variance = (fast_variance - slope * covariance_of_both).clip(0)

    age_count = len(covariance)
    total = np.sqrt(sum_variance) * shocks.draw(age_count)
    fast = slope * total + np.sqrt(remaining_variance) * shocks.draw(age_count)
    return np.stack([total - fast, fast], axis=1)
