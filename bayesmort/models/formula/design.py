"""The design of a user's model: the user's terms and formula, and the likelihood's own terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmort.errors import DataError
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.constraint import constraint_notes
from bayesmort.models.formula.formula import Formula, LogRates
from bayesmort.models.formula.guide import FormulaGuide, formula_guide, lee_carter_pilots
from bayesmort.models.lexis import Grid
from bayesmort.models.likelihoods.membership import Membership
from bayesmort.models.setting import Setting, saved_defaults
from bayesmort.models.terms import assembly
from bayesmort.models.terms.design import TermDesign, arrays_of
from bayesmort.models.terms.lee_carter import LeeCarterTerm
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values
from bayesmort.sampling.names import FREE

_CHECKSUM = "checksum" + FREE  # by which a saved fit notices that its formula was edited
_TRIAL_DRAWS = 2  # on which a forecast checks that the formula does not look ahead


@dataclass(frozen=True, kw_only=True, eq=False)
class FormulaDesign(TermDesign):
    """`terms` are the `listed_terms` of the user, followed by those that the likelihood needs.

    `title` names the model in errors.
    """

    listed_terms: Sequence[Term]
    log_rates: LogRates
    title: str

    def surface(self, setting: Setting, values: Values) -> FuzzyNumber:
        return self._with_spreads(self._formula(setting).graph(values), values)

    def surface_of_draws(self, setting: Setting, values: Values) -> FuzzyNumber:
        return self._with_spreads(self._formula(setting).of_draws(values), values)

    def guide(self, setting: Setting) -> FormulaGuide:
        return formula_guide(self.listed_terms, self._formula(setting), self.likelihood, setting)

    def add_variables(self, setting: Setting) -> None:
        super().add_variables(setting)
        log_rates = self._formula(setting).graph(pm.modelcontext(None).named_vars)
        pm.Deterministic(_CHECKSUM, (log_rates**2).mean())

    def notes(self, setting: Setting) -> tuple[str, ...]:
        notes: list[str] = []
        for prefix, pilot in lee_carter_pilots(self.listed_terms, setting, self.likelihood).items():
            notes += constraint_notes(pilot.constraint, f"{prefix}b")
        return tuple(notes)

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        """The formula gets the fitted years with the new ones, since it may look back."""
        fitted_values = arrays_of(draws)
        values = self.continued_values(setting, draws, horizon, rng)

        formula = self._formula(setting)
        longer = replace(formula, grid=formula.grid.extended(horizon))
        fitted_count = len(setting.data.years)
        alone = formula.of_draws(_first_draws(fitted_values))
        try:
            among_later_years = longer.of_draws(_first_draws(values), slice(fitted_count))
        except ValueError as cause:
            reason = str(cause).splitlines()[0].strip(" .")
            raise ValueError(
                f"{self.title}.log_rates fails when later years are added ({reason}). Whatever it "
                "uses by year must have a value for each of `years`."
            ) from cause
        if not np.allclose(among_later_years, alone, equal_nan=True):
            raise ValueError(
                f"{self.title}.log_rates changes the fitted years' rates when later years are "
                "added, so it cannot forecast. In place of something like years.mean() or "
                "years[-1], use years[0] or a fixed year."
            )
        return self._with_spreads(longer.of_draws(values, slice(fitted_count - 1, None)), values)

    def check_saved(self, setting: Setting, posterior: xr.Dataset) -> None:
        """A file holds no code, so the user's class may have changed since."""
        changed = f"{self.title} has changed since this fit was saved"
        advice = "Define it as it was, or fit it again."
        absent = [name for name in self._names_needed(setting) if name not in posterior]
        if absent:
            raise DataError(f"{changed}, which lacks {', '.join(absent)}. {advice}")
        lost = [name for name in saved_defaults(setting.basis) if name not in self.default_priors()]
        if lost:
            raise DataError(f"{changed}: it no longer has {', '.join(lost)}. {advice}")
        if _CHECKSUM in posterior:
            first = arrays_of(posterior.isel(chain=0, draw=[0]).transpose(..., "draw"))
            checksum = (self._formula(setting).of_draws(first) ** 2).mean()
            if not np.isclose(checksum, first[_CHECKSUM], rtol=1e-11, atol=0):
                raise DataError(f"{changed}: its log_rates gives other values. {advice}")

    def _names_needed(self, setting: Setting) -> list[str]:
        """What a saved fit must hold: each variable, and each parameter that is new since.

        A prior that the fit knew need not be among its draws, since a term may not have used it.
        Nor need those of a `LeeCarterTerm`, for which its variables vouch.
        """
        known_priors = saved_defaults(setting.basis)
        others = [term for term in self.terms if not isinstance(term, LeeCarterTerm)]
        new_priors = [name for name in assembly.priors_of(others) if name not in known_priors]
        return list(dict.fromkeys([*self.variables(), *new_priors]))

    def _formula(self, setting: Setting) -> Formula:
        variables = assembly.variables_of(self.listed_terms)
        return Formula(self.log_rates, variables, Grid.of(setting.data), self.title)

    def _with_spreads(self, centre: Any, values: Values) -> FuzzyNumber:
        """The fuzzy number about the formula's value, which is crisp for most likelihoods."""
        if not isinstance(self.likelihood, Membership):
            return Triangular(centre)
        left = values["a_left"][:, None] + 0 * centre
        right = values["a_right"][:, None] + 0 * centre
        return self.likelihood.number(centre, left, right)


def _first_draws(values: Values) -> dict[str, np.ndarray]:
    return {name: array[..., :_TRIAL_DRAWS] for name, array in values.items()}
