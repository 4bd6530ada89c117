"""What does the work of the family's classical models."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesmort.data.cohorts import central_cohorts
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical import bilinear, period_index
from bayesmort.models.classical.cohort import processes
from bayesmort.models.classical.cohort.counts import weighted_counts
from bayesmort.models.classical.cohort.knots import KnotGrid, knot_spacing
from bayesmort.models.classical.cohort.maximum import Maximum, maximum_of
from bayesmort.models.classical.estimator import Estimates, Estimator, listing_note
from bayesmort.models.cohort.structure import Structure, log_rates_from
from bayesmort.models.lexis import Grid
from bayesmort.models.variables import Values, Variable


@dataclass(frozen=True, kw_only=True)
class CohortEstimator(Estimator):
    """The structure's variables by maximum likelihood, and then the processes that they follow."""

    model_name: str
    structure: Structure
    link: str
    clip: int
    cohort_arima: tuple[int, int, int] | None = None

    def variables(self) -> dict[str, Variable]:
        return self.structure.variables()

    def maximum(self, data: MortalityData) -> Maximum:
        """The estimates before any process is fitted, with all the notes on them."""
        self.structure.check_ages(data, self.model_name)
        counts = weighted_counts(data, self.link, self.clip, self.model_name)
        maximum = maximum_of(self.structure, data, counts)
        notes = listing_note(
            "Ages without data, which lie between their neighbours",
            data.ages[~data.observed.any("year").values],
        )
        notes += bilinear.notes_on_missing_years(data)
        return maximum._replace(notes=notes + maximum.notes)

    def estimate(self, data: MortalityData) -> Estimates:
        maximum = self.maximum(data)
        values, grid, criteria, notes = maximum
        parameters = maximum.centres(self.structure)
        is_known = bilinear.years_with_data(data)
        parameters.update(processes.estimate_walks(values, self.structure.index_names, is_known))
        if self.cohort_arima is not None:
            needed = period_index.years_needed(self.cohort_arima)
            if len(grid.cohorts) < needed:
                raise DataError(
                    f"{data.title}: too few cohorts. cohort_arima={self.cohort_arima} needs at "
                    f"least {needed}, and the cells that have weight hold {len(grid.cohorts)}."
                )
            spacing = knot_spacing(data)
            knots = np.arange(grid.cohorts[0], grid.cohorts[-1] + 1, spacing)
            g = np.interp(knots, grid.cohorts, values["g"])
            is_estimated = np.isin(knots, grid.cohorts)
            parameters["g"] = xr.DataArray(g, {"cohort": knots})
            parameters.update(processes.estimate_cohorts(g, is_estimated, self.cohort_arima))
            notes += listing_note(
                "Cohorts without data, where g follows a straight line", knots[~is_estimated]
            )
            if spacing > 1:
                notes += (f"g is estimated every {spacing} years of birth, and straight between.",)
        return Estimates(parameters, notes, criteria)

    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> Triangular:
        grid = Grid.of(data)
        if self.cohort_arima is not None:
            grid = KnotGrid.with_knots(grid, draws["cohort"].values)
        return Triangular(self._log_rates(grid, draws, {}).repeat(replicates, axis=-1))

    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> Triangular:
        """The youngest cohorts that had no weight are forecast, like the unborn."""
        grid = Grid.of(data).ahead(horizon)
        is_known = bilinear.years_with_data(data)
        names = self.structure.index_names
        paths = processes.continued_walks(draws, names, is_known, horizon, replicates, rng)
        if self.cohort_arima is not None:
            knots = draws["cohort"].values
            spacing = knot_spacing(data)
            youngest = central_cohorts(data, grid.years, grid.lengths).max()
            count = math.ceil((youngest - knots[-1]) / spacing)
            paths["g"] = processes.continued_cohorts(
                draws, self.cohort_arima, count, replicates, rng
            )
            grid = KnotGrid.with_knots(grid, knots[0] + spacing * np.arange(len(knots) + count))
        return Triangular(self._log_rates(grid, draws, paths))

    def _log_rates(self, grid: Grid, draws: xr.Dataset, paths: Values) -> np.ndarray:
        """From the estimates, with these `paths` in place of theirs."""
        values = {name: paths.get(name, draws[name].values) for name in self.variables()}
        return log_rates_from(self.structure.predictor(grid, values), self.link)
