"""A Bayesian model as terms, a surface of log rates that they give, and a likelihood."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.design import Design
from bayesmort.models.likelihoods import few_deaths
from bayesmort.models.likelihoods.likelihood import Likelihood
from bayesmort.models.priors import DefaultPrior, Priors
from bayesmort.models.setting import Setting
from bayesmort.models.terms import assembly
from bayesmort.models.terms.guide import Guide
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values, Variable


@dataclass(frozen=True, kw_only=True, eq=False)
class TermDesign(Design):
    """The density is the product of the terms' priors and of each cell's likelihood.

    A family of models says how the terms' values give the `surface`, and makes the `guide`.
    """

    terms: Sequence[Term]
    likelihood: Likelihood

    @abstractmethod
    def surface(self, setting: Setting, values: Values) -> FuzzyNumber:
        """The log rates over (age, year) as a graph, from one draw of the terms' variables."""

    @abstractmethod
    def guide(self, setting: Setting) -> Guide:
        """The rough fit from which the terms make the sampler's coordinates."""

    def surface_of_draws(self, setting: Setting, values: Values) -> FuzzyNumber:
        """The same over (age, year, draw), from arrays. Most formulas serve for both."""
        return self.surface(setting, values)

    def building_order(self) -> Sequence[Term]:
        """The terms, each after those whose variables it reads."""
        return assembly.in_building_order(self.terms)

    def add_terms(self, setting: Setting, guide: Guide) -> dict[str, Tensor]:
        """Add them to the current PyMC model, and give their variables."""
        values: dict[str, Tensor] = {}
        for term in self.building_order():
            values |= assembly.add_term(term, setting, dict(values), guide)
        return values

    def add_variables(self, setting: Setting) -> None:
        values = self.add_terms(setting, self.guide(setting))
        self.likelihood.add_deaths(setting.cells, self.surface(setting, values), values)

    def variables(self) -> Mapping[str, Variable]:
        return assembly.variables_of(self.terms)

    def default_priors(self) -> dict[str, DefaultPrior]:
        return assembly.priors_of(self.terms)

    def check_priors(self, priors: Priors) -> None:
        assembly.check_chosen_priors(self.terms, priors)

    @property
    def years_needed(self) -> int:
        return max(term.years_needed for term in self.terms)

    @property
    def count_likelihood(self) -> str | None:
        return self.likelihood.name if self.likelihood.needs_counts else None

    def cautions(self, setting: Setting) -> tuple[str, ...]:
        if self.likelihood.needs_counts:  # it is then exact
            return ()
        return few_deaths.OF_LOG_RATES.cautions(setting.data, setting.expected_deaths)

    def fitted(self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        return self.surface_of_draws(setting, arrays_of(draws))

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        """For a surface in which a year's rates need that year's values alone.

        One with cohorts, or one that looks back, overrides this, as `FormulaDesign` does.
        """
        values = from_last_year(self.terms, setting, draws, horizon, rng)
        return self.surface_of_draws(setting, values)

    def continued_values(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """All the draws by name, with the new years and cohorts after the fitted ones."""
        values = arrays_of(draws)
        variables = self.variables()
        for name, new in assembly.new_values(self.terms, setting, draws, horizon, rng).items():
            axis = assembly.growing_axis(variables[name])
            values[name] = np.concatenate([values[name], new], axis)
        return values

    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray | float:
        return self.likelihood.draw_scatter(draws, shape, rng)

    def replicated_log_rates(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        return self.likelihood.draw_log_rates(self.fitted(setting, draws, rng), draws, rng)

    def pointwise_log_likelihood(self, setting: Setting, draws: xr.Dataset) -> np.ndarray:
        return self.likelihood.pointwise(setting.cells, partial(self.surface, setting), draws)


def from_last_year(
    terms: Sequence[Term],
    setting: Setting,
    draws: xr.Dataset,
    horizon: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """All the draws by name, with these terms' variables in the last fitted year and the new."""
    values = arrays_of(draws)
    variables = assembly.variables_of(terms)
    for name, new in assembly.new_values(terms, setting, draws, horizon, rng).items():
        if "year" not in variables[name].over:
            raise TypeError(f"This design cannot forecast {name}, which is by cohort.")
        year_axis = variables[name].over.index("year")
        last_fitted = values[name].take([-1], year_axis)
        values[name] = np.concatenate([last_fitted, new], year_axis)
    return values


def arrays_of(draws: xr.Dataset) -> dict[str, np.ndarray]:
    """The draws by name, without their labels."""
    return {str(name): variable.values for name, variable in draws.data_vars.items()}
