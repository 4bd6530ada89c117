"""Running a recursion forward at all ages: through the data's gaps, and beyond their last year."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical.recursive.recursion import Recursion


class Regime(NamedTuple):
    """The parameters of the steps after the time `start`, from which they count their own time."""

    draws: xr.Dataset
    start: int = 0


class Shocks(NamedTuple):
    """The source of the paths' noise. `noise` is the model's option of that name."""

    noise: str
    replicates: int
    rng: np.random.Generator

    def draw(self, age_count: int) -> np.ndarray:
        """One step's standard normal values over (age, draw), in one row if the ages share them."""
        rows = 1 if self.noise == "common" else age_count
        return self.rng.standard_normal((rows, self.replicates))


class Paths(ABC):
    """A process with its parameters, which simulates log rates over (age, year, draw)."""

    @abstractmethod
    def fitted(self, shocks: Shocks) -> Triangular:
        """The log rates of the data's years, each simulated from what came before."""

    @abstractmethod
    def projected(self, horizon: int, shocks: Shocks) -> Triangular:
        """The log rates of the data's last year and of `horizon` more."""


@dataclass(frozen=True, eq=False)
class RecursionPaths(Paths):
    """A recursion with its parameters, on the data that they were estimated from.

    A model without switching years has one regime. A year's values are over (age, draw), and its
    `position` counts the periods since the data's first.
    """

    recursion: Recursion
    data: MortalityData
    regimes: Sequence[Regime]

    def filled(self) -> list[np.ndarray]:
        """The values of each of the data's years, with the expected one where one is missing."""
        by_year = [self._first_values()]
        for position in range(1, len(self.data.years)):
            expected = self._expected(by_year[-1], position)
            by_year.append(self._known_or(expected, position))
        return by_year

    def fitted(self, shocks: Shocks) -> Triangular:
        """The log rates of the data's years, each simulated from the year before."""
        filled = self.filled()
        by_year = [filled[0]]
        for position in range(1, len(filled)):
            by_year.append(self._simulated(filled[position - 1], position, shocks))
        return self._as_log_rates(by_year, shocks.replicates)

    def projected(self, horizon: int, shocks: Shocks) -> Triangular:
        """The log rates of the data's last year and of `horizon` more.

        Missing values are simulated too, so that an age's missing last years have their noise.
        """
        year_count = len(self.data.years)
        latest = self._first_values()
        for position in range(1, year_count):
            if np.isnan(self._known[position]).any():
                latest = self._known_or(self._simulated(latest, position, shocks), position)
            else:
                latest = self._known[position]

        by_year = [latest]
        for position in range(year_count, year_count + horizon):
            by_year.append(self._simulated(by_year[-1], position, shocks))
        return self._as_log_rates(by_year, shocks.replicates)

    @cached_property
    def _known(self) -> np.ndarray:
        """Over (year, age, 1): the values that the paths pass through, and NaN elsewhere."""
        values, _ = self.recursion.observed_values(self.data)
        by_year = values.T[:, :, None]
        return by_year if self.recursion.passes_through_data else np.full(by_year.shape, np.nan)

    def _known_or(self, substitute: np.ndarray, position: int) -> np.ndarray:
        return np.where(np.isnan(self._known[position]), substitute, self._known[position])

    def _first_values(self) -> np.ndarray:
        return self._known_or(self._level_of(self.regimes[0]), position=0)

    def _level_of(self, regime: Regime) -> np.ndarray:
        """The value from which its parameters start."""
        level = regime.draws["level"].values
        return level if self.recursion.is_in_logs else np.exp(level)

    def _start_of_step(self, before: np.ndarray, position: int) -> np.ndarray:
        """The year before's value, unless a regime begins with this step and restarts."""
        step = self.data.periods.step
        regime = self._regime_of(position * step)
        is_first_step = (position - 1) * step == regime.start
        if is_first_step and self.recursion.restarts_in_each_regime:
            return self._level_of(regime)
        return before

    def _regime_of(self, time: int) -> Regime:
        """That of the step which ends at this time. The last regime goes on for ever."""
        return next(regime for regime in reversed(self.regimes) if regime.start < time)

    def _expected(self, before: np.ndarray, position: int) -> np.ndarray:
        step = self.data.periods.step
        time = position * step
        regime = self._regime_of(time)
        start = self._start_of_step(before, position)
        return self.recursion.expected(regime.draws, start, time - regime.start, step)

    def _simulated(self, before: np.ndarray, position: int, shocks: Shocks) -> np.ndarray:
        step = self.data.periods.step
        time = position * step
        regime = self._regime_of(time)
        factor = self.recursion.noise_factor(self._start_of_step(before, position))
        sd = regime.draws["volatility"].values * np.sqrt(step) * factor
        if "volatility_trend" in regime.draws:
            sd = sd * np.exp(regime.draws["volatility_trend"].values * (time - regime.start))
        return self._expected(before, position) + sd * shocks.draw(len(before))

    def _as_log_rates(self, by_year: list[np.ndarray], replicates: int) -> Triangular:
        """Over (age, year, draw), with NaN where a rate is not positive."""
        shape = (len(self.data.ages), replicates)
        values = np.stack([np.broadcast_to(of_year, shape) for of_year in by_year], axis=1)
        if self.recursion.is_in_logs:
            return Triangular(values)
        return Triangular(np.log(np.where(values > 0, values, np.nan)))
