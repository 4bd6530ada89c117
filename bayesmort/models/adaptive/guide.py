"""What the adaptive models' terms take from the pilot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.pilot import AdaptivePilot, projection_on_modes
from bayesmort.models.coordinates import Location
from bayesmort.models.likelihoods.working import age_curve
from bayesmort.models.terms.guide import Guide
from bayesmort.models.terms.pilot import LEVEL_PRECISION
from bayesmort.models.variables import Values


@dataclass(frozen=True, eq=False)
class AdaptiveGuide(Guide):
    """The pilot, and a way to follow the scatter as it moves away from the pilot's.

    `cohort_effect` gives that over (age, year), and is None if the model has none.

    Where the data are several populations' pooled deaths, their log rates also hold an `offset`
    over (age, year), and keep only a `scatter_share` of the scatter's variance.
    """

    modes: Modes
    pilot: AdaptivePilot
    variance_of_scatter: Callable[[Values], Tensor]
    cohort_effect: Callable[[Values], Tensor] | None
    offset: Tensor = None
    scatter_share: np.ndarray | float = 1.0

    def beside_departure(self, mean_path: Tensor, values: Values) -> Tensor:
        """Over (mode, year): all that the pilot's readings hold besides the paths' departures.

        It is the `mean_path`, any `offset`, and the part of any cohort effect that the pilot did
        not take out.
        """
        effects = []
        if self.offset is not None:  # each age's level takes up its mean
            mean_offset = (self._year_shares * self.offset).sum(axis=1, keepdims=True)
            effects.append((self.offset - mean_offset) * (self.pilot.precision > 0))
        if self.cohort_effect is not None and self.pilot.cohorts is not None:
            effects.append(self.cohort_effect(values) - self.pilot.cohorts.effect)
        if not effects:
            return mean_path
        projection = projection_on_modes(self.modes, self.pilot.precision)
        return mean_path + pt.dot(projection, sum(effects[1:], start=effects[0]))

    def change(self, k: Tensor, values: Values) -> Tensor:
        """Over (age, year): the log rates less their level."""
        of_paths = pt.dot(self.modes.b, k)
        return of_paths if self.cohort_effect is None else of_paths + self.cohort_effect(values)

    def scatter_variance(self, values: Values) -> Tensor:
        """By age, the variance of a cell's log rate about the surface."""
        variance = self.variance_of_scatter(values) + pt.zeros(len(self.modes.data.ages))
        return self.scatter_share * variance

    @property
    def _year_shares(self) -> np.ndarray:
        """Over (age, year): each year's share of an age's precision."""
        precision = self.pilot.precision
        return precision / (precision.sum(axis=1, keepdims=True) + LEVEL_PRECISION)

    def level(self, values: Values) -> Location:
        """The data fix each age's weighted mean log rate, whose error follows the scatter."""
        pilot = self.pilot
        total_precision = pilot.precision.sum(axis=1) + LEVEL_PRECISION
        year_shares = self._year_shares
        from_prior = LEVEL_PRECISION * age_curve(self.modes.data) / total_precision
        mean_log_rate = (year_shares * pilot.log_rates).sum(axis=1) + from_prior
        change = self.change(values["k"], values)
        if self.offset is not None:
            change += self.offset
        mean_change = (year_shares * change).sum(axis=1)

        scatter_weight = (year_shares**2).sum(axis=1)
        without_scatter = 1 / total_precision - scatter_weight * pilot.scatter**2
        variance = without_scatter + scatter_weight * self.scatter_variance(values)
        return Location(mean_log_rate - mean_change, pt.sqrt(variance))
