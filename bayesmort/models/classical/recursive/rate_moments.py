"""The Vasiček and Cox-Ingersoll-Ross models, estimated from their moment equations.

They are in section 3.4.9 of Rossa, Socha and Szymański (2018). As in `line_moments`, the book's
criteria give only the mean, and the volatility is then fitted to the steps' residuals.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from bayesmort.models.classical.recursive import moment_equations
from bayesmort.models.classical.recursive.line_moments import VOLATILITY_TREND, Criterion
from bayesmort.models.classical.recursive.moment_equations import Unknown, fit_both_moments
from bayesmort.models.classical.recursive.recursion import (
    MEMORY_BOUNDS,
    AgeEstimates,
    Pairs,
    Series,
    estimate_volatility,
    least_on_grid,
    memory_of,
)
from bayesmort.models.classical.recursive.short_rate import SLOWEST_PULL, RevertingRate

_LOWEST_START = 0.01  # as a share of the mean rate. A start of 0 would have no logarithm.
_LEAST_MEMORY_OF_START = 0.1
_GRID_SIZE = 30
_NEAR_BOUND = 1e-6


class _MeanCurve(NamedTuple):
    """E[μ] = long_run + (first_rate - long_run) (1 - pull)^steps, where pull = κ step."""

    first_rate: float
    pull: float
    long_run: float


@dataclass(frozen=True, kw_only=True)
class RateByMoments(RevertingRate):
    """A reverting rate whose mean is fitted by the `criterion`."""

    criterion: Criterion

    @property
    def passes_through_data(self) -> bool:
        """The moments are not conditional on any observation, so the paths follow the mean."""
        return False

    @property
    def restarts_in_each_regime(self) -> bool:
        """A slow rate would never lose a gap between two regimes' means."""
        return True

    def estimate_age(self, pairs: Pairs) -> AgeEstimates:
        """Fit the mean in units of the mean rate, and then the volatility."""
        steps, rates = pairs.as_series()
        mean_rate = max(rates.mean(), 1e-12)
        if self.criterion == "stationary":
            memory = memory_of(pairs.departures_from(lambda _: mean_rate))
            curve = _MeanCurve(first_rate=1.0, pull=1 - memory, long_run=1.0)
            is_on_bound = memory in MEMORY_BOUNDS
        else:
            series = Series(steps, rates / mean_rate)
            curve = _least_squares_curve(series)
            if self.criterion == "joint":
                curve = self._refitted_to_both_moments(curve, series, mean_rate)
            is_on_bound = _is_on_bound(curve, series)

        long_run = mean_rate * curve.long_run
        parameters = {
            "level": np.log(mean_rate * curve.first_rate),
            "reversion": curve.pull / pairs.step,
            "long_run": long_run,
        }
        residuals = pairs.after - pairs.before - curve.pull * (long_run - pairs.before)
        volatility = estimate_volatility(
            residuals,
            pairs,
            is_trending=self.has_volatility_trend,
            factor=self.noise_factor(pairs.before),
        )
        return AgeEstimates(parameters, is_on_bound).joined_with(volatility)

    def _refitted_to_both_moments(
        self, start: _MeanCurve, series: Series, mean_rate: float
    ) -> _MeanCurve:
        """By the criteria (3.4.36) and (3.4.37), or with ζ (3.4.42) and (3.4.43)."""
        equations = partial(
            moment_equations.of_reverting_rate, has_square_root=self.has_square_root
        )
        fastest = _fastest_pull(series)
        unknowns = [
            Unknown(start.first_rate, lowest=_LOWEST_START),
            Unknown(start.pull, lowest=SLOWEST_PULL, highest=fastest),
            Unknown(start.long_run, lowest=0.0),
            Unknown(start=0.0, lowest=0.0),  # σ²
        ]
        if self.has_volatility_trend:
            unknowns.append(VOLATILITY_TREND)
        first_rate, pull, long_run, *_ = fit_both_moments(equations, unknowns, series, mean_rate)
        return _MeanCurve(first_rate, pull, long_run)


def _least_squares_curve(series: Series) -> _MeanCurve:
    """Given the pull, the mean is linear in the first rate and the long run."""

    def fitted_with(pull: float) -> tuple[_MeanCurve, float]:
        share_of_start = (1 - pull) ** series.steps
        design = np.column_stack([share_of_start, 1 - share_of_start])
        above_lowest = series.values - _LOWEST_START * share_of_start
        (start_above_lowest, long_run), error = nnls(design, above_lowest)
        return _MeanCurve(_LOWEST_START + start_above_lowest, pull, long_run), error

    grid = np.geomspace(SLOWEST_PULL, _fastest_pull(series), _GRID_SIZE)
    best_pull = least_on_grid(lambda pull: fitted_with(pull)[1], grid)
    curve, _ = fitted_with(best_pull)
    return curve


def _fastest_pull(series: Series) -> float:
    """It is 1, unless the first years are missing.

    A curve that had forgotten its start by the first known year could start from any rate.
    """
    steps_missing = series.steps[0]
    return 1 - _LEAST_MEMORY_OF_START ** (1 / steps_missing) if steps_missing else 1.0


def _is_on_bound(curve: _MeanCurve, series: Series) -> bool:
    gaps_to_bounds = [
        curve.first_rate - _LOWEST_START,
        curve.pull - SLOWEST_PULL,
        _fastest_pull(series) - curve.pull,
        curve.long_run,
    ]
    return min(gaps_to_bounds) < _NEAR_BOUND
