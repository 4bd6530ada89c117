"""The crises of saved fits that have no `crisis_pattern`. No new fit has them.

Such a crisis only adds to the shock's variance, so it is as likely to lower mortality as to raise
it. It lingers only if it begins too late for the data to show its end:

    crisis[t] = onset[t] + aftermath Σ onset[s]

The sum is over the s in the `aftermath_years` before t that are not more than so many years before
the last fitted one.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytensor.tensor as pt

from bayesmort.models.adaptive.crises import CRISIS, Crises, add_crisis, new_onsets
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.onset_coordinates import OnsetCoordinates
from bayesmort.models.adaptive.pilot import AdaptivePilot
from bayesmort.models.graph import Graph
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.terms.future import Future
from bayesmort.models.variables import Values, Variable


@dataclass(frozen=True)
class SymmetricCrises(Crises):
    """The module's equation."""

    def variables(self) -> dict[str, Variable]:
        return {"crisis": CRISIS}

    def priors(self) -> dict[str, DefaultPrior]:
        return {}

    def add(self, graph: Graph, modes: Modes, pilot: AdaptivePilot) -> Values:
        carry_over = _carry_over(modes, horizon=0)
        crises_from = partial(pt.dot, carry_over)
        onsets_from = partial(pt.dot, np.linalg.inv(carry_over))
        coordinates = OnsetCoordinates(pilot, pilot.crisis)
        return {"crisis": add_crisis(graph, coordinates, crises_from, onsets_from)}

    def continued(self, modes: Modes, fitted: Values, future: Future, may_begin: bool) -> Values:
        onsets = new_onsets(future, may_begin)
        fitted_onsets = np.linalg.solve(_carry_over(modes, horizon=0), fitted["crisis"].T).T
        carry_over = _carry_over(modes, horizon=onsets.shape[1])
        return {"crisis": np.column_stack([fitted_onsets, onsets]) @ carry_over.T}

    def mean_excess(self, modes: Modes, parameters: Values, horizon: int) -> float:
        return 0.0


def _carry_over(modes: Modes, horizon: int) -> np.ndarray:
    """The matrix from each year's onset to the years' `crisis`."""
    since_last_year = modes.data.periods.step * np.arange(1 - len(modes.data.years), horizon + 1)
    aftermath_years = modes.constant("aftermath_years")
    follows_soon = np.tril(since_last_year[:, None] - since_last_year <= aftermath_years, -1)
    begins_late = since_last_year >= -aftermath_years
    return np.eye(len(begins_late)) + modes.constant("aftermath") * (follows_soon & begins_late)
