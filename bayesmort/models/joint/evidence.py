"""What the data say of the members' departures, for the sampler's coordinates alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayesmort.models.joint.contrasts import along_first_axis
from bayesmort.models.likelihoods.working import LogRates

_UNOBSERVED_VARIANCE = 1e8
_LEVEL_PRECISION = 4.0  # of a vague prior on each age's level


@dataclass(frozen=True, eq=False)
class Readings:
    """Noisy readings of several series' departures: a `value` and its `precision`.

    Both are over (series, age, year). A series is a contrast, or a member.

    Coordinates take each precision as `by_age` times `year_shares`, so that they can turn the ages
    and the years separately. That is nearly so, since a member's cells are a rectangle.
    """

    value: np.ndarray
    precision: np.ndarray

    @classmethod
    def of_members(cls, log_rates: LogRates, scatter: np.ndarray | float) -> Self:
        """The members' working log rates, with a `scatter` by age beyond their sampling noise."""
        scatter_variance = np.reshape(scatter, (-1, 1)) ** 2
        precision = log_rates.precision / (1 + log_rates.precision * scatter_variance)
        return cls(log_rates.value, precision + 1 / _UNOBSERVED_VARIANCE)

    def through(self, matrix: np.ndarray) -> Self:
        """Those of blends of the series, each of which is a row of the matrix."""
        variance = along_first_axis(matrix**2, 1 / self.precision)
        return type(self)(along_first_axis(matrix, self.value), 1 / variance)

    @cached_property
    def by_age(self) -> np.ndarray:
        """Over (series, age): the precision of all the years together."""
        return self.precision.sum(axis=2)

    @cached_property
    def year_shares(self) -> np.ndarray:
        """Over (series, year): each year's share of the precision."""
        by_year = self.precision.sum(axis=1)
        return by_year / by_year.sum(axis=1, keepdims=True)

    @cached_property
    def level_score(self) -> np.ndarray:
        """Over (series, age): the mean reading, times its precision."""
        return (self.precision * self.value).sum(axis=2)

    @property
    def level(self) -> np.ndarray:
        """Over (series, age): the mean reading, which is near 0 where there are hardly any data."""
        return self.level_score / (self.by_age + _LEVEL_PRECISION)

    @cached_property
    def change_score(self) -> np.ndarray:
        """Over (series, age, year): each reading less its age's mean, times its precision."""
        return self.precision * (self.value - (self.level_score / self.by_age)[..., None])

    @property
    def year_information(self) -> np.ndarray:
        """Over (series, year, year): the information on a path of which the level is left free."""
        shares = self.year_shares[:, :, None]
        return shares * np.eye(shares.shape[1]) - shares * shares.swapaxes(1, 2)
