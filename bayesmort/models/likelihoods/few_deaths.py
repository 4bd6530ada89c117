"""Where deaths are so few that to take their noise as normal biases the fitted rates.

Each limit is the number of deaths in a cell at which that bias is about 0.5%. docs/results.md has
its size at other numbers.
"""

from typing import NamedTuple

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations, places_of


class Approximation(NamedTuple):
    """The fewest deaths in a typical cell that it suits, and what to say of fewer."""

    limit: int
    effect: str

    def cautions(self, data: MortalityData, expected: np.ndarray) -> tuple[str, ...]:
        """One, if half of the deaths are in cells whose `expected` deaths are under the limit."""
        typical = _typical_deaths(expected, data)
        if typical >= self.limit:
            return ()
        return (f"A typical cell has only {typical:.3g} deaths. {self.effect}",)

    def cautions_of_members(self, members: Populations, expected: np.ndarray) -> tuple[str, ...]:
        """One, if that is so of any member. `expected` is over (population, age, year)."""
        by_member = zip(expected, places_of(members), members.values(), strict=True)
        typical = [_typical_deaths(grid[place], data) for grid, place, data in by_member]
        short_count = sum(deaths < self.limit for deaths in typical)
        if not short_count:
            return ()
        smallest = members.labels[np.argmin(typical)]
        return (
            f"Deaths are few in {short_count} of the {len(members)} populations: a typical cell of "
            f"{smallest} has only {min(typical):.3g} deaths. {self.effect}",
        )


def _typical_deaths(expected: np.ndarray, data: MortalityData) -> float:
    """Half of the deaths are in cells that expect no more. Rates alone have no sampling noise."""
    if not data.has_counts:
        return np.inf
    by_cell = expected[data.observed.values]
    return float(np.quantile(by_cell, 0.5, weights=by_cell, method="inverted_cdf"))


OF_LOG_RATES = Approximation(
    80,
    "With fewer than 80, the likelihood puts the rates too high: by about 1%, and by 5% at 0.1 "
    "deaths. Group the ages, or set likelihood='negative-binomial' if the model has that option.",
)
OF_RATES = Approximation(
    6,
    "With fewer than 6, the likelihood puts the rates too low: by 1% at 3 deaths, and by 8% at "
    "0.3. Group the ages, or take a model of the log rates.",
)
