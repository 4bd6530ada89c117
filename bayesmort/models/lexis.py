"""The cells of a table of ages by years, and the cohorts that pass through them.

A cohort is a single year of birth, taken as the year less the age. A cell of one age and one year
holds one cohort. A cell of wider groups holds several, each in proportion to its single ages and
years in the cell.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from bayesmort.data.mortality import MortalityData

_OPEN_WIDTH = 5  # the years of age that an open group counts as, as for its middle


class CohortShares(NamedTuple):
    """Over (age, year, place): each cell's cohorts, and their shares of it, which sum to 1.

    A cell that has fewer cohorts than the widest one has shares of 0 in its last places.
    """

    cohort_index: np.ndarray
    share: np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """The age groups of some data, by their periods and perhaps by later ones."""

    data: MortalityData
    years: np.ndarray  # the first of each period
    lengths: np.ndarray  # of the periods, in years

    @classmethod
    def of(cls, data: MortalityData) -> Self:
        """The data's own cells."""
        return cls(data, data.years, data.periods.lengths)

    def extended(self, horizon: int) -> Self:
        """The data's cells, and those of `horizon` more periods."""
        periods = self.data.periods
        years = np.r_[self.data.years, periods.following(horizon)]
        lengths = np.r_[periods.lengths, np.full(horizon, periods.step)]
        return replace(self, years=years, lengths=lengths)

    def ahead(self, horizon: int) -> Self:
        """The cells of the data's last period, and those of `horizon` more."""
        whole = self.extended(horizon)
        kept = slice(-horizon - 1, None)
        return replace(whole, years=whole.years[kept], lengths=whole.lengths[kept])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.data.ages), len(self.years)

    @property
    def cohorts(self) -> np.ndarray:
        """Every year of birth from the oldest cell's to the youngest's."""
        oldest_age = self.data.ages[-1] + self._widths[-1] - 1
        last_year = self.years[-1] + self.lengths[-1] - 1
        return np.arange(self.years[0] - oldest_age, last_year - self.data.ages[0] + 1)

    @property
    def years_from_middle(self) -> np.ndarray:
        """Each period's first year, less the mean of those in the data."""
        return self.years - self.data.years.mean()

    def labels(self, dimension: str) -> np.ndarray:
        """Along `population`, `age`, `year` or `cohort`."""
        return {
            "population": np.array([self.data.title]),
            "age": self.data.ages,
            "year": self.years,
            "cohort": self.cohorts,
        }[dimension]

    def cohort_shares(self) -> CohortShares:
        """Which of `cohorts` each cell holds."""
        widths = self._widths[:, None, None]
        lengths = self.lengths[None, :, None]
        spans = widths + lengths - 1
        place = np.arange(spans.max())

        # The diagonals of a rectangle of single ages by single years grow, stay, and shrink.
        diagonal = np.minimum(np.minimum(place + 1, spans - place), np.minimum(widths, lengths))
        share = np.maximum(diagonal, 0) / (widths * lengths)

        oldest_ages = self.data.ages[:, None, None] + widths - 1
        first_cohort = self.years[None, :, None] - oldest_ages
        cohort = first_cohort + np.minimum(place, spans - 1)
        return CohortShares(cohort - self.cohorts[0], share)

    def incidence(self, dimension: str) -> sparse.csr_array:
        """Over (cell, label): each `age`, `year` or `cohort`'s share of a cell, age by age."""
        if dimension == "cohort":
            label_index, share = self.cohort_shares()
        else:
            label_index = np.indices(self.shape)[("age", "year").index(dimension), :, :, None]
            share = np.ones(label_index.shape)
        cell_count = label_index[..., 0].size
        cell_index = np.arange(cell_count).repeat(label_index.shape[-1])
        entries = (share.ravel(), (cell_index, label_index.ravel()))
        return sparse.csr_array(entries, shape=(cell_count, len(self.labels(dimension))))

    def mean_of_cohorts(self, by_cohort: Any) -> Any:
        """Over (age, year): each cell's mean of a graph or an array by cohort.

        An array may have further axes, such as that of the draws.
        """
        if isinstance(by_cohort, np.ndarray):
            by_cell = self.incidence("cohort") @ by_cohort.reshape(len(by_cohort), -1)
            return by_cell.reshape(*self.shape, *by_cohort.shape[1:])
        cohort_index, share = self.cohort_shares()
        return (by_cohort[..., cohort_index] * share).sum(axis=-1)

    @property
    def _widths(self) -> np.ndarray:
        return np.nan_to_num(self.data.age_groups.widths, posinf=_OPEN_WIDTH).astype(int)


def powers_of(years: np.ndarray, fitted_years: np.ndarray, degree: int) -> np.ndarray:
    """Over (year, power): the powers of a time that runs from -1 to 1 over the `fitted_years`."""
    middle = (fitted_years[0] + fitted_years[-1]) / 2
    time = (years - middle) / (fitted_years[-1] - middle)
    return np.vander(time, degree + 1, increasing=True)
