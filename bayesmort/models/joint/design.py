"""A joint model as a design for one population, and the terms of the members' departures."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.design import BoundDesign, Design
from bayesmort.models.joint.contrasts import Contrasts, contrast_arrays
from bayesmort.models.joint.evidence import Readings
from bayesmort.models.joint.levels import LevelSpread, MemberLevels, level_arrays
from bayesmort.models.joint.members import MembersGuide, MovingTerm
from bayesmort.models.joint.pooling import Pool, pooled_data
from bayesmort.models.joint.setting import CELL_DIMS, JointSetting, expected_deaths_of
from bayesmort.models.likelihoods.cells import Cells
from bayesmort.models.likelihoods.few_deaths import OF_LOG_RATES
from bayesmort.models.priors import DefaultPrior, Priors
from bayesmort.models.setting import Setting, new_basis
from bayesmort.models.terms import assembly
from bayesmort.models.terms.design import TermDesign, arrays_of, from_last_year
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.joint_bayesian import JointBayesianFit
from bayesmort.results.fits.protocol import MemberLogRates

_ALL = slice(None)


@dataclass(frozen=True, kw_only=True, eq=False)
class JointDesign(Design):
    """log m[p, x, t] = the shared surface + own_level[p, x] + the moving term's effect + scatter.

    Every `Setting` that it is given is a `JointSetting`. `fitted` and `projected` are those of the
    shared surface.

    Attributes
    ----------
    shared
        The design of the surface. Its likelihood and its scatter serve every member's cells.
    moving
        The part of the departures that changes over the years.
    reference
        The label of the member that has no departure, if there is one.
    """

    fit_class: ClassVar[type[BayesianFit]] = JointBayesianFit
    usual_scatter: ClassVar[float]  # of a cell, for the sampler's coordinates
    shared: TermDesign
    moving: MovingTerm
    reference: str | None

    @abstractmethod
    def add_terms(self, setting: JointSetting, guide: MembersGuide) -> dict[str, Tensor]:
        """Add the shared terms and the members', in the order that suits the sampler."""

    @property
    def member_terms(self) -> list[Term]:
        return [LevelSpread(), self.moving, MemberLevels(self.moving)]

    def variables(self) -> Mapping[str, Variable]:
        return {**self.shared.variables(), **assembly.variables_of(self.member_terms)}

    def default_priors(self) -> dict[str, DefaultPrior]:
        return self.shared.default_priors() | assembly.priors_of(self.member_terms)

    def check_priors(self, priors: Priors) -> None:
        self.shared.check_priors(priors)

    @property
    def years_needed(self) -> int:
        return self.shared.years_needed

    @property
    def count_likelihood(self) -> str | None:
        return self.shared.count_likelihood

    def for_data(self, data: MortalityData | Populations) -> Design:
        """One population departs from nothing, so it has the shared surface alone."""
        return self if isinstance(data, Populations) else self.shared

    def new_basis(self, data: Any, defaults: Mapping[str, DefaultPrior]) -> xr.Dataset:
        arrays = contrast_arrays(data, self.reference)
        expected_deaths = expected_deaths_of(data)
        members = self._readings(Cells.of(data, expected_deaths))
        pool = Pool.of(data, Contrasts(xr.Dataset(arrays)), members)
        pooled = pooled_data(data, pool.exposure)
        arrays |= self.shared.basis_arrays(pooled)
        arrays |= self.moving.basis_arrays(data) | level_arrays(data)
        arrays["pooled_exposure"] = (("age", "year"), pool.exposure)
        basis = new_basis(pooled, arrays, defaults)
        return basis.assign(expected_deaths=(CELL_DIMS, expected_deaths))

    def setting(self, data: Any, priors: Priors, basis: xr.Dataset) -> JointSetting:
        return JointSetting(pooled_data(data, basis["pooled_exposure"].values), priors, basis, data)

    def bind(self, model: Any, setting: Any) -> "BoundJointDesign":
        return BoundJointDesign(model, self, setting)

    def add_variables(self, setting: Any) -> None:
        pymc_model = pm.modelcontext(None)
        pymc_model.add_coord("population", setting.populations.labels)
        pymc_model.add_coord("grouping", setting.contrasts.groupings.tolist())
        members = self._readings(setting.cells)
        for_priors = self._readings(setting.for_priors.cells)
        guide = MembersGuide(members, members.of_contrasts(setting.contrasts), for_priors)
        values = self.add_terms(setting, guide)
        self.shared.likelihood.add_deaths(setting.cells, self.surface(setting, values), values)

    def add_member_terms(
        self, setting: JointSetting, guide: MembersGuide, earlier: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        """Add them, and give their variables after the `earlier` ones."""
        values = dict(earlier)
        for term in self.member_terms:
            values |= assembly.add_term(term, setting, dict(values), guide)
        return values

    def departure(self, setting: JointSetting, values: Values, members: Any = _ALL) -> Any:
        """From the shared log rates. `MovingTerm.effect` gives the shapes."""
        level = values["own_level"][members]
        by_year = level[:, None] if isinstance(level, np.ndarray) else level[:, :, None]
        return by_year + self.moving.effect(setting, values, members)

    def surface(self, setting: JointSetting, values: Values) -> FuzzyNumber:
        """The log rates over (population, age, year) as a graph."""
        return _shifted(self.shared.surface(setting, values), self.departure(setting, values))

    def notes(self, setting: Setting) -> tuple[str, ...]:
        return self.shared.notes(setting)

    def cautions(self, setting: Any) -> tuple[str, ...]:
        if self.shared.likelihood.needs_counts:
            return ()
        return OF_LOG_RATES.cautions_of_members(setting.populations, setting.expected_deaths)

    def fitted(self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        return self.shared.fitted(setting, draws, rng)

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        return self.shared.projected(setting, draws, horizon, rng)

    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray | float:
        return self.shared.scatter(draws, shape, rng)

    def pointwise_log_likelihood(self, setting: Any, draws: xr.Dataset) -> np.ndarray:
        surface_of = partial(self.surface, setting)
        return self.shared.likelihood.pointwise(setting.cells, surface_of, draws)

    def replicated_log_rates(
        self, setting: Any, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        shared = self.fitted(setting, draws, rng)
        values = arrays_of(draws)
        log_rates = np.empty((len(setting.populations), *shared.centre.shape))
        for position in range(len(log_rates)):
            surface = _shifted(shared, self.departure(setting, values, position))
            log_rates[position] = self.shared.likelihood.draw_log_rates(surface, draws, rng)
        return log_rates

    def _readings(self, cells: Cells) -> Readings:
        scatter = self.usual_scatter if self.shared.likelihood.has_scatter else 0.0
        return Readings.of_members(cells.log_rates, scatter)


@dataclass(frozen=True, eq=False)
class BoundJointDesign(BoundDesign):
    """A `results.fits.protocol.BoundJointModel`."""

    design: JointDesign
    setting: JointSetting

    @property
    def populations(self) -> Populations:
        return self.setting.populations

    def with_data(self, data: Any) -> Self:
        return replace(self, setting=replace(self.setting, populations=data))

    def fitted_members(self, draws: xr.Dataset, rng: np.random.Generator) -> MemberLogRates:
        departure = partial(self.design.departure, self.setting, arrays_of(draws))
        return MemberLogRates(self.fitted(draws, rng), departure)

    def projected_members(
        self, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> MemberLogRates:
        shared = self.projected(draws, horizon, rng)
        terms = self.design.member_terms
        values = from_last_year(terms, self.setting, draws, horizon, rng)
        return MemberLogRates(shared, partial(self.design.departure, self.setting, values))


def _shifted(surface: FuzzyNumber, departure: Any) -> FuzzyNumber:
    return replace(surface, centre=surface.centre + departure)
