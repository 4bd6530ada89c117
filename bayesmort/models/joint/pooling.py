"""The members' deaths as one population's, from which the shared terms take their bearings."""

from typing import NamedTuple

import numpy as np

from bayesmort.data.measurements import Measurements
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.models.joint.contrasts import Contrasts
from bayesmort.models.joint.evidence import Readings


class Pool(NamedTuple):
    """How the members' cells add up.

    Attributes
    ----------
    level
        Over (population, age): a rough estimate of each member's mean departure.
    exposure
        Over (age, year): the members' exposures, each times the exponential of its `level`. The
        deaths over this are near the shared surface, even where some members have no data.
    shares
        Over (population, age, year): each member's share of that.
    """

    level: np.ndarray
    exposure: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, populations: Populations, contrasts: Contrasts, members: Readings) -> "Pool":
        level = contrasts.loading @ members.through(contrasts.reader).level
        exposures = populations.exposure.where(populations.observed, 0).values
        exposures = exposures * np.exp(level)[..., None]
        total = exposures.sum(axis=0)
        return cls(level, total, exposures / np.where(total > 0, total, 1))

    @property
    def scatter_share(self) -> np.ndarray:
        """By age, the share of a member's independent scatter variance that the pool keeps."""
        totals = self.exposure.sum(axis=1)
        weighted = ((self.shares**2).sum(axis=0) * self.exposure).sum(axis=1)
        return np.divide(weighted, totals, out=np.ones_like(totals), where=totals > 0)


def pooled_data(populations: Populations, exposure: np.ndarray) -> MortalityData:
    """All the members' deaths, with a `Pool.exposure`."""
    deaths = populations.deaths.where(populations.observed).sum("population", min_count=1)
    cells = Measurements(deaths.values, exposure.copy())
    return MortalityData(cells, populations.age_groups, populations.periods, populations.title)
