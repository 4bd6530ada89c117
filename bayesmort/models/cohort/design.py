"""A member of the family as terms, a surface and a likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.cohort.guide import CohortGuide, cohort_guide
from bayesmort.models.cohort.structure import Structure, log_rates_from
from bayesmort.models.cohort.terms import AgeCurve, PeriodIndices, ScaledCohortEffect
from bayesmort.models.constraint import constraint_notes
from bayesmort.models.lexis import Grid
from bayesmort.models.likelihoods.likelihood import Likelihood
from bayesmort.models.likelihoods.membership import MEMBERSHIPS, Membership
from bayesmort.models.priors import log_normal
from bayesmort.models.setting import Setting
from bayesmort.models.terms.design import TermDesign
from bayesmort.models.terms.level import AgeLevel
from bayesmort.models.terms.pilot import pilot_in
from bayesmort.models.terms.scatter import SCATTER_TERMS, SmoothScatterByAge
from bayesmort.models.terms.spreads import SmoothSpreads
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values

_SPREADS = SmoothSpreads(
    of="a", width=log_normal("sum of the two spreads at a typical age", 0.1, 0.7), variation=1
)
_TERMS_OF_LIKELIHOOD: dict[str, list[Term]] = {
    **SCATTER_TERMS,
    "normal": [SmoothScatterByAge()],
    **{name: [_SPREADS] for name in MEMBERSHIPS},
}


@dataclass(frozen=True, kw_only=True, eq=False)
class CohortDesign(TermDesign):
    """The `terms` are those of `terms_of`. A fuzzy log rate has its mean on the formula."""

    structure: Structure
    link: str

    def check_data(self, data: MortalityData, model_name: str) -> None:
        self.structure.check_ages(data, model_name)

    def surface(self, setting: Setting, values: Values) -> FuzzyNumber:
        return self._surface_on(Grid.of(setting.data), values)

    def guide(self, setting: Setting) -> CohortGuide:
        has_scatter = self.likelihood.has_scatter
        return cohort_guide(self.structure, self.terms, setting, self.link, has_scatter)

    def notes(self, setting: Setting) -> tuple[str, ...]:
        names = list(self.structure.sensitivity_names.values())
        if not names:
            return ()
        pilot = pilot_in(setting, has_scatter=self.likelihood.has_scatter)
        return constraint_notes(pilot.constraint, names[0])

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        ahead = Grid.of(setting.data).ahead(horizon)
        values = self.continued_values(setting, draws, horizon, rng)
        for name, dimension in self.structure.dimensions.items():
            values[name] = values[name][-len(ahead.labels(dimension)) :]
        return self._surface_on(ahead, values)

    def _surface_on(self, grid: Grid, values: Values) -> FuzzyNumber:
        mean = log_rates_from(self.structure.predictor(grid, values), self.link)
        if not isinstance(self.likelihood, Membership):
            return Triangular(mean)
        spreads: list[Any] = [values["a_left"][:, None], values["a_right"][:, None]]
        centre = mean - self.likelihood.skew(*spreads)
        if isinstance(centre, np.ndarray):
            spreads = [np.broadcast_to(spread, centre.shape) for spread in spreads]
        return self.likelihood.number(centre, *spreads)


def terms_of(
    structure: Structure, likelihood: Likelihood, cohort_arima: tuple[int, int, int] | None
) -> list[Term]:
    """One for each of the structure's parts, and those that the likelihood needs."""
    terms: list[Term] = [AgeLevel()] if structure.has_level else []
    for name, variable in structure.variables().items():
        if variable.over == ("age",) and name != "a":
            terms.append(AgeCurve(name, variable))
    if structure.cohort is not None:
        assert cohort_arima is not None
        terms.append(ScaledCohortEffect(arima=cohort_arima, degree=structure.cohort.degree))
    indices = PeriodIndices(
        structure.index_names,
        levels=not structure.has_level,
        drifts=not structure.has_trend,
        structure=structure,
    )
    return [*terms, indices, *_TERMS_OF_LIKELIHOOD[likelihood.name]]
