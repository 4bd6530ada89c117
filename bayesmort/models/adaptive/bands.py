"""A table's recent log rates in *bands* of five years of age, few enough for exact algebra."""

from functools import cached_property

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.likelihoods.working import log_rates

_BAND_WIDTH = 5
_MOST_PERIODS = 40


class Bands:
    """The working log rates, less each age's level, pooled by their precision.

    Infants have a band of their own. A *reading* is that of one band in one period, and there is
    none where no cell was observed.

    Attributes
    ----------
    band, period
        Each reading's positions. The periods count from the first of the recent ones.
    precision
        Each reading's.
    """

    def __init__(self, data: MortalityData) -> None:
        self.data = data
        self._log_rates, cell_precision = log_rates(data)
        stop = np.flatnonzero(cell_precision.any(axis=0))[-1] + 1
        self._recent = slice(max(stop - _MOST_PERIODS, 0), stop)
        self._cell_precision = cell_precision[:, self._recent]

        labels = np.where(data.age_groups.middles < 1, -1, data.ages // _BAND_WIDTH)
        self._holds_age = np.unique(labels)[:, None] == labels
        totals = self._holds_age @ self._cell_precision
        self.band, self.period = np.nonzero(totals)
        self.precision = totals[self.band, self.period]
        age_weights = self._holds_age[self.band] * self._cell_precision.T[self.period]
        self._age_shares = age_weights / self.precision[:, None]

    @property
    def period_count(self) -> int:
        return self._cell_precision.shape[1]

    @cached_property
    def ages(self) -> np.ndarray:
        """Each band's middle."""
        return self._holds_age @ self.data.age_groups.middles / self._holds_age.sum(axis=1)

    @cached_property
    def readings(self) -> np.ndarray:
        return self.pooled(self._log_rates)

    def pooled(self, effect: np.ndarray) -> np.ndarray:
        """The readings of an effect over (age, year). It may have a further axis, which is kept."""
        effect = effect[:, self._recent]
        totals = self._cell_precision.sum(axis=1, keepdims=True)
        year_shares = self._cell_precision / np.where(totals > 0, totals, 1)
        levels = np.einsum("xt,xt...->x...", year_shares, effect)
        readings = np.empty((len(self.period), *effect.shape[2:]))
        for period in range(self.period_count):
            is_then = self.period == period
            readings[is_then] = self._age_shares[is_then] @ (effect[:, period] - levels)
        return readings

    def covariance(self, over_ages: np.ndarray, over_periods: np.ndarray) -> np.ndarray:
        """That of the readings of a process with these two covariances, but for its levels."""
        of_ages = self._age_shares @ over_ages @ self._age_shares.T
        return of_ages * over_periods[np.ix_(self.period, self.period)]
