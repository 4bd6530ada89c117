"""The adaptive models' surface, a + Σ b k and any cohort effect, and each cell's term for LOO."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from scipy.special import ndtr

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.adaptive import cohorts, held_out
from bayesmort.models.adaptive.cohort_basis import CohortBasis, cohort_arrays
from bayesmort.models.adaptive.crisis_excess import excess_log_rates
from bayesmort.models.adaptive.guide import AdaptiveGuide
from bayesmort.models.adaptive.modes import Modes, basis_arrays
from bayesmort.models.adaptive.paths import AdaptivePaths, with_draws_first
from bayesmort.models.adaptive.pilot import fit_pilot
from bayesmort.models.adaptive.scatter import Scatter
from bayesmort.models.adaptive.turbulence import turbulence_by_age
from bayesmort.models.design import BoundDesign
from bayesmort.models.lexis import Grid
from bayesmort.models.setting import Setting
from bayesmort.models.terms.design import TermDesign
from bayesmort.models.variables import Values
from bayesmort.results.fits.adaptive import AdaptiveFit
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.long_run import LongRun

Formula = Callable[[Values], Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class AdaptiveDesign(TermDesign):
    """The terms include an `AgeLevel`, one `AdaptivePaths`, one `Scatter`, and any `AgeingCohorts`.

    A stated `long_run` is added age by age, so it need not be a blend of the modes.
    """

    fit_class: ClassVar[type[BayesianFit]] = AdaptiveFit
    long_run: LongRun | None = None

    def bind(self, model: Any, setting: Setting) -> "BoundAdaptiveDesign":
        return BoundAdaptiveDesign(model, self, setting)

    def assuming(self, long_run: LongRun | None, new_crises: bool) -> Self:
        """The same design, whose forecasts make these assumptions."""
        paths = replace(self._paths_term, has_new_crises=new_crises, keeps_trend=long_run is None)
        terms = [paths if term is self._paths_term else term for term in self.terms]
        return replace(self, terms=terms, long_run=long_run)

    def mean_log_rates(self, setting: Setting) -> Formula:
        """The formula, for graphs or for arrays. The density, forecasts and LOO all use this."""
        b = self._modes(setting).b
        cohort_basis = self._cohort_basis(setting)

        def formula(values: Values) -> Any:
            k = values["k"]
            change = np.tensordot(b, k, 1) if isinstance(k, np.ndarray) else pt.dot(b, k)
            if cohort_basis is not None:
                change += cohorts.fitted_effect(cohort_basis, values)
            return values["a"][:, None] + change

        return formula

    def surface(self, setting: Setting, values: Values) -> Triangular:
        return self._scatter_term.about(self.mean_log_rates(setting)(values), values)

    def surface_of_draws(self, setting: Setting, values: Values) -> Triangular:
        surface = self.surface(setting, values)
        if np.isscalar(surface.left):
            return surface
        left = np.broadcast_to(surface.left, surface.centre.shape)
        right = np.broadcast_to(surface.right, surface.centre.shape)
        return replace(surface, left=left, right=right)

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        cohort_basis = self._cohort_basis(setting)
        if cohort_basis is not None:
            others = [term for term in self.terms if not isinstance(term, cohorts.AgeingCohorts)]
            log_rates = replace(self, terms=others).projected(setting, draws, horizon, rng)
            effect = cohorts.projected_effect(cohort_basis, draws, horizon, rng)
            return replace(log_rates, centre=log_rates.centre + effect)

        log_rates = super().projected(setting, draws, horizon, rng)
        if self.long_run is None:
            return log_rates
        slopes = self.long_run.log_slopes(draws.sizes["draw"], rng)
        years = np.r_[0, self._modes(setting).turning(horizon)]  # the first is the last fitted one
        return replace(log_rates, centre=log_rates.centre + slopes[:, None] * years[:, None])

    def crisis_excess(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """Over (age, year, draw): what crises add to the fitted log rates."""
        return excess_log_rates(
            self._paths_term, self._modes(setting), with_draws_first(draws), rng
        )

    def basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        paths = self._paths_term
        if not self._has_cohorts:
            return basis_arrays(data, paths.modes, turbulence=None)
        usual_cohorts = CohortBasis(Grid.of(data), xr.Dataset(cohort_arrays(data)))
        turbulence = turbulence_by_age(usual_cohorts, paths.persistence)
        return {
            **basis_arrays(data, paths.modes, turbulence),
            **cohort_arrays(data, turbulence),
            "turbulence": ("age", turbulence),
        }

    def guide(self, setting: Setting) -> AdaptiveGuide:
        modes = self._modes(setting)
        cohort_basis = self._cohort_basis(setting)
        scatter = self._scatter_term
        patterns = scatter.log_patterns(setting.data)
        pilot = fit_pilot(modes, patterns, setting.priors.defaults, cohort_basis)
        effect = None if cohort_basis is None else partial(cohorts.fitted_effect, cohort_basis)
        return AdaptiveGuide(modes, pilot, scatter.variance, effect)

    def pointwise_log_likelihood(self, setting: Setting, draws: xr.Dataset) -> np.ndarray:
        return self.held_out_log_probability(setting, self.mean_log_rates(setting), draws)

    def probability_below(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        return self.held_out_probability_below(setting, self.mean_log_rates(setting), draws)

    def held_out_log_probability(
        self, setting: Setting, mean_of: Formula, draws: xr.Dataset
    ) -> np.ndarray:
        """With each year's k integrated out of the formula `mean_of`, as `held_out` explains."""
        cells = self._normal_cells(setting, mean_of, draws)
        return held_out.log_probability(setting, cells, self._scatter_term, self.likelihood, draws)

    def held_out_probability_below(
        self, setting: Setting, mean_of: Formula, draws: xr.Dataset
    ) -> np.ndarray:
        """That of fewer deaths, likewise."""
        return ndtr(self._normal_cells(setting, mean_of, draws).held_out().error)

    def _normal_cells(
        self, setting: Setting, mean_of: Formula, draws: xr.Dataset
    ) -> held_out.NormalCells:
        return held_out.given_all_cells(
            setting, self._paths_term, mean_of, self._scatter_term, draws
        )

    def _modes(self, setting: Setting) -> Modes:
        return self._paths_term.modes_in(setting)

    def _cohort_basis(self, setting: Setting) -> CohortBasis | None:
        return cohorts.basis_in(setting) if self._has_cohorts else None

    @property
    def _has_cohorts(self) -> bool:
        return any(isinstance(term, cohorts.AgeingCohorts) for term in self.terms)

    @property
    def _paths_term(self) -> AdaptivePaths:
        (paths,) = (term for term in self.terms if isinstance(term, AdaptivePaths))
        return paths

    @property
    def _scatter_term(self) -> Scatter:
        (scatter,) = (term for term in self.terms if isinstance(term, Scatter))
        return scatter


@dataclass(frozen=True, eq=False)
class BoundAdaptiveDesign(BoundDesign):
    """A `results.fits.protocol.BoundAdaptiveModel`."""

    design: AdaptiveDesign

    def crisis_excess(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        return self.design.crisis_excess(self.setting, draws, rng)

    def assuming(self, long_run: LongRun | None, new_crises: bool) -> Self:
        return replace(self, design=self.design.assuming(long_run, new_crises))
