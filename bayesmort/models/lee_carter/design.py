"""What the Lee-Carter models share: a formula in a, b and k, and the pilot as their guide."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.constraint import constraint_notes
from bayesmort.models.setting import Setting
from bayesmort.models.terms.design import TermDesign
from bayesmort.models.terms.guide import PilotGuide
from bayesmort.models.terms.lee_carter import LeeCarterTerm
from bayesmort.models.terms.pilot import Pilot, pilot_in
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values

# With fewer, a fuzzy model's posterior is further from normal, and its draws are cheap.
FEW_CELLS = 1500

# By age, how far the mean of a fuzzy parameter lies above its centre.
Skew = Callable[[Values, Pilot], Tensor]


@dataclass(frozen=True, kw_only=True, eq=False)
class LeeCarterDesign(TermDesign):
    """The terms include an `AgeLevel` and a `LeeCarterTerm`.

    Attributes
    ----------
    log_rates
        The formula, which takes graphs of one draw or arrays of many.
    skew_of_a, skew_of_b
        For spreads that are not symmetric. The data fix a fuzzy number's mean far better than its
        centre, so the sampler moves the mean. They change no posterior.
    """

    log_rates: Callable[[Values], FuzzyNumber]
    skew_of_a: Skew | None = None
    skew_of_b: Skew | None = None

    def surface(self, setting: Setting, values: Values) -> FuzzyNumber:
        return self.log_rates(values)

    def building_order(self) -> Sequence[Term]:
        """Without a skew, the level needs only b and k, and so need not wait for the spreads."""
        if self.skew_of_a is not None:
            return super().building_order()
        return sorted(self.terms, key=lambda term: not isinstance(term, LeeCarterTerm))

    def guide(self, setting: Setting) -> PilotGuide:
        return _Guide(pilot_in(setting, has_scatter=self.likelihood.has_scatter), self)

    def notes(self, setting: Setting) -> tuple[str, ...]:
        return constraint_notes(self.guide(setting).pilot.constraint)


@dataclass(frozen=True, eq=False)
class _Guide(PilotGuide):
    design: LeeCarterDesign

    def mean_above_level(self, values: Values) -> Tensor:
        skew_of_b = self.skew_of_b(values)
        mean_b = values["b"] if skew_of_b is None else values["b"] + skew_of_b
        mean_product = mean_b * pt.dot(self.pilot.year_shares, values["k"])
        if self.design.skew_of_a is None:
            return mean_product
        return self.design.skew_of_a(values, self.pilot) + mean_product

    def skew_of_b(self, values: Values) -> Tensor:
        if self.design.skew_of_b is None:
            return None
        return self.design.skew_of_b(values, self.pilot)
