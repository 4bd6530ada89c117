"""The years of birth at which a classical cohort effect is estimated.

With single ages and years, each cohort has its own value. A likelihood alone cannot tell apart the
cohorts within wider groups. So the effect has values at *knots*, as far apart as the groups are
wide, and is straight between them. A cell takes the value at its central year of birth. With groups
and periods of one width, the knots are the table's diagonals.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline

from bayesmort.data.cohorts import central_cohorts
from bayesmort.data.mortality import MortalityData
from bayesmort.models.lexis import Grid


@dataclass(frozen=True, eq=False)
class KnotGrid(Grid):
    """A grid whose cohorts are the `knots`.

    Just beyond the first and the last, the effect stays straight. From a whole spacing away it
    has that knot's own value, which serves the cohorts that have no weight.
    """

    knots: np.ndarray

    @classmethod
    def with_knots(cls, grid: Grid, knots: np.ndarray) -> Self:
        return cls(grid.data, grid.years, grid.lengths, knots)

    @property
    def cohorts(self) -> np.ndarray:
        return self.knots

    def incidence(self, dimension: str) -> sparse.csr_array:
        return self._on_knots if dimension == "cohort" else super().incidence(dimension)

    @cached_property
    def _on_knots(self) -> sparse.csr_array:
        cohorts = central_cohorts(self.data, self.years, self.lengths).ravel()
        nearest_within = cohorts.clip(self.knots[0], self.knots[-1])
        is_far = np.abs(cohorts - nearest_within) >= knot_spacing(self.data)
        lines = make_interp_spline(self.knots, np.eye(len(self.knots)), k=1)
        return sparse.csr_array(lines(np.where(is_far, nearest_within, cohorts)))


def knot_spacing(data: MortalityData) -> int:
    """In years: the commonest width of an age group, or the periods' step if that is longer."""
    widths = data.age_groups.widths
    closed_widths = widths[np.isfinite(widths)].astype(int)
    return max(int(np.bincount([1, *closed_widths, *closed_widths]).argmax()), data.periods.step)


def knots_for(data: MortalityData, bears_on_cohort: np.ndarray) -> np.ndarray:
    """Those that the marked cells can fix. They are evenly spaced, but for any gaps."""
    cohorts = central_cohorts(data, data.years, data.periods.lengths)
    spacing = knot_spacing(data)
    # The middle cell is of the usual size, so knots that pass through it lie on the diagonals.
    anchor = int(cohorts[len(data.ages) // 2, len(data.years) // 2])
    marked = cohorts[bears_on_cohort]
    knots = np.unique(anchor + spacing * np.round((marked - anchor) / spacing).astype(int))
    return knots[(knots >= marked.min()) & (knots <= marked.max())]
