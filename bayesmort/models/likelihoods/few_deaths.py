"""Where deaths are so few that to take their noise as normal biases the fitted rates.

Each limit is the number of deaths in a cell at which that bias is about 0.5%. docs/results.md has
its size at other numbers.
"""

from typing import NamedTuple

import numpy as np

from bayesmort.models.setting import Setting


class Approximation(NamedTuple):
    """The fewest deaths in a typical cell that it suits, and what to say of fewer."""

    limit: int
    effect: str

    def cautions(self, setting: Setting) -> tuple[str, ...]:
        """One, if half of the deaths are in cells that expect fewer than the limit."""
        expected = setting.cells.expected_deaths
        typical = np.quantile(expected, 0.5, weights=expected, method="inverted_cdf")
        if typical >= self.limit or not setting.data.has_counts:
            return ()
        return (f"A typical cell has only {typical:.2g} deaths. {self.effect}",)


OF_LOG_RATES = Approximation(
    80,
    "Under 80, this likelihood puts the rates about 1% too high, and under 0.5 by more. Group the "
    "ages, or set likelihood='negative-binomial' in a model that has that option.",
)
OF_RATES = Approximation(
    6,
    "This likelihood puts the rates too low: by 1% at 3 deaths, and by 8% at 0.3. Group the ages, "
    "or take a model of the log rates.",
)
