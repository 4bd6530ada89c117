"""The estimator of a process whose parameters change at switching years."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical.estimator import Estimates, Estimator
from bayesmort.models.classical.recursive.estimator import ByAgeEstimator
from bayesmort.models.classical.recursive.paths import Paths, Regime, Shocks
from bayesmort.models.classical.recursive.switching_years import switching_years
from bayesmort.models.switching.candidates import SwitchOptions
from bayesmort.models.variables import Variable


@dataclass(frozen=True)
class HybridEstimator(Estimator):
    """Runs the estimator `in_regime` afresh in each regime. Forecasts hold the last one.

    Every parameter gains the dimension `regime`, and each regime has a `first_year` and a
    `last_year`. A switching year is the last of one regime and the first of the next.
    """

    in_regime: ByAgeEstimator
    switching: SwitchOptions

    def variables(self) -> dict[str, Variable]:
        return self.in_regime.variables()

    @property
    def has_noise_in_logs(self) -> bool:
        return self.in_regime.has_noise_in_logs

    def estimate(self, data: MortalityData) -> Estimates:
        years, notes = switching_years(data, self.switching)
        bounds = [data.years[0], *years, data.years[-1]]
        by_regime = []
        for first, last in pairwise(bounds):
            try:
                estimates = self.in_regime.estimate(data.select(years=(first, last)))
            except DataError as cause:
                raise DataError(f"{cause} That is in the regime {first}-{last}.") from None
            by_regime.append(estimates.parameters.drop_dims("year", errors="ignore"))
            notes += tuple(f"In {first}-{last}: {note}" for note in estimates.notes)

        numbers = np.arange(len(by_regime)) + 1
        parameters = xr.concat(by_regime, "regime").assign_coords(regime=numbers)
        ends = {"first_year": ("regime", bounds[:-1]), "last_year": ("regime", bounds[1:])}
        return Estimates(parameters.assign(ends), notes)

    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> Triangular:
        shocks = Shocks(self.in_regime.noise, replicates, rng)
        return self.paths(data, draws).fitted(shocks)

    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> Triangular:
        shocks = Shocks(self.in_regime.noise, replicates, rng)
        return self.paths(data, draws).projected(horizon, shocks)

    def paths(self, data: MortalityData, draws: xr.Dataset) -> Paths:
        """The process's paths, in which each step has the parameters of its regime."""
        first_years = draws["first_year"].values.ravel()
        starts = first_years - first_years[0]
        regimes = [Regime(draws.isel(regime=index), start) for index, start in enumerate(starts)]
        return self.in_regime.paths(data, regimes)
