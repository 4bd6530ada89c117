"""The estimator that takes each age alone."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical.estimator import Estimates, Estimator, listing_note
from bayesmort.models.classical.recursive.paths import Paths, RecursionPaths, Regime, Shocks
from bayesmort.models.classical.recursive.recursion import MIN_PAIRS, AgeProcess, Pairs, Recursion
from bayesmort.models.variables import Variable

ProcessT = TypeVar("ProcessT", bound=AgeProcess)


@dataclass(frozen=True)
class ByAgeEstimator(Estimator, Generic[ProcessT]):
    """Estimates each age from its pairs of adjoining years. `noise` matters only to the paths."""

    process: ProcessT
    noise: str

    def variables(self) -> dict[str, Variable]:
        return self.process.variables()

    @property
    def has_noise_in_logs(self) -> bool:
        return self.process.is_in_logs

    def estimate(self, data: MortalityData) -> Estimates:
        values, notes = self.process.observed_values(data)
        pair_counts = is_paired(values).sum(axis=1)
        is_usable = (pair_counts >= MIN_PAIRS) & (data.deaths.sum("year").values > 0)
        if not is_usable.any():
            raise DataError(
                f"{data.title}: no age has deaths and {MIN_PAIRS} pairs of adjoining years."
            )

        usable_ages = data.ages[is_usable]
        by_age = [
            self.process.estimate_age(_pairs_of(series, data.periods.step))
            for series in values[is_usable]
        ]
        curves = {}
        for name in by_age[0].parameters:
            at_usable_ages = [estimates.parameters[name] for estimates in by_age]
            curves[name] = ("age", np.interp(data.ages, usable_ages, at_usable_ages))

        is_empty_year = np.isnan(values).all(axis=0)
        is_on_bound = [estimates.is_on_bound for estimates in by_age]
        notes += listing_note(
            "Ages with too few data, which take their neighbours' parameters", data.ages[~is_usable]
        )
        notes += listing_note(
            "Years without data, which the recursion bridges", data.years[is_empty_year]
        )
        notes += listing_note("Ages whose estimates stop at a bound", usable_ages[is_on_bound])
        return Estimates(xr.Dataset(curves, {"age": data.ages}), notes)

    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> Triangular:
        paths = self.paths(data, [Regime(draws)])
        return paths.fitted(Shocks(self.noise, replicates, rng))

    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> Triangular:
        paths = self.paths(data, [Regime(draws)])
        return paths.projected(horizon, Shocks(self.noise, replicates, rng))

    @abstractmethod
    def paths(self, data: MortalityData, regimes: Sequence[Regime]) -> Paths:
        """The process's paths under these regimes' parameters."""


class RecursionEstimator(ByAgeEstimator[Recursion]):
    """The estimator of a recursion."""

    def paths(self, data: MortalityData, regimes: Sequence[Regime]) -> RecursionPaths:
        return RecursionPaths(self.process, data, regimes)


def is_paired(values: np.ndarray) -> np.ndarray:
    """For each step along the last axis, whether the values at both its ends are observed."""
    return ~np.isnan(np.diff(values))


def _pairs_of(series: np.ndarray, step: int) -> Pairs:
    is_pair = is_paired(series)
    times = step * np.arange(1.0, len(series))
    return Pairs(series[:-1][is_pair], series[1:][is_pair], times[is_pair], step)
