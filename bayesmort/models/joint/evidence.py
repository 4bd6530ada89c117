"""What the data say of the members' departures, for the sampler's coordinates alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayesmort.models.joint.contrasts import Contrasts, along_first_axis
from bayesmort.models.likelihoods.working import LogRates

_UNOBSERVED_PRECISION = 0.1
_USUAL_CHANGE = 0.05
_FILLING_ROUNDS = 20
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
        """The members' working log rates, with a `scatter` by age beyond their sampling noise.

        A cell that a member lacks gets a very vague reading, from the other members. So it spoils
        no contrast in which that member has only a small part.
        """
        scatter_variance = np.reshape(scatter, (-1, 1)) ** 2
        precision = log_rates.precision / (1 + log_rates.precision * scatter_variance)
        is_observed = precision > 0
        value = np.where(is_observed, log_rates.value, _two_way_fit(log_rates.value, precision))
        return cls(value, np.where(is_observed, precision, _UNOBSERVED_PRECISION))

    def through(self, matrix: np.ndarray) -> Self:
        """Those of blends of the series, each of which is a row of the matrix."""
        variance = along_first_axis(matrix**2, 1 / self.precision)
        return type(self)(along_first_axis(matrix, self.value), 1 / variance)

    def of_contrasts(self, contrasts: Contrasts) -> Self:
        """The contrasts' readings, from those of the members.

        The noise of one contrast is not quite independent of the others'. So they are read in two
        steps: plainly, as far as the data are strong, and then by the exact slope of the
        likelihood in what is left.
        """
        plain = self.through(contrasts.reader)
        level = plain.level[..., None]
        trust = plain.precision / (plain.precision + _USUAL_CHANGE**-2)
        first_step = level + trust * (plain.value - level)

        rest = self.value - along_first_axis(contrasts.loading, first_step)
        surface = (self.precision * rest).sum(axis=0) / self.precision.sum(axis=0)
        slope = along_first_axis(contrasts.loading.T, self.precision * (rest - surface))
        return type(self)(first_step + slope / plain.precision, plain.precision)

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


def _two_way_fit(log_rates: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Over (population, age, year): one surface, plus a level for each member at each age."""
    level = np.zeros((*log_rates.shape[:2], 1))
    for _ in range(_FILLING_ROUNDS):
        surface = (precision * (log_rates - level)).sum(axis=0) / (precision.sum(axis=0) + 1e-9)
        level_score = (precision * (log_rates - surface)).sum(axis=2, keepdims=True)
        level = level_score / (precision.sum(axis=2, keepdims=True) + _LEVEL_PRECISION)
    of_ages = (precision.sum(axis=0) * surface).sum(axis=1) / (precision.sum(axis=(0, 2)) + 1e-9)
    return np.where(precision.any(axis=0), surface, of_ages[:, None]) + level
