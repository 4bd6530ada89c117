"""The fixed parts of the adaptive models' cohort effect, and how it reaches the cells.

At age x, the cohort born in year c has the effect

    own[c] + Σ ageing[x, j] wave[j, c]

The `own` parts are independent. Each wave is a Matérn 3/2 process over the year of birth. The
`ageing` patterns are smooth over age, so that a cohort's place on a wave changes slowly as it ages.
A cell has the mean effect of its cohorts.

The waves are sampled at *knots*, a few years apart, and lie at their conditional mean between
those. A fit keeps the arrays of `cohort_arrays`, so the constants here may be tuned.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from bayesmort.data.mortality import MortalityData
from bayesmort.models.ages.basis import matern
from bayesmort.models.lexis import Grid

_WAVE_LENGTH = 20  # years of birth
_KNOT_SPACING = 4
_AGEING_LENGTH = 16  # years of age
_LEFT_OUT = 0.02  # the share of the variance over age that the patterns may miss


@dataclass(frozen=True, eq=False)
class CohortBasis:
    """The cohorts of a `grid`, by a `basis` that holds the arrays of `cohort_arrays`."""

    grid: Grid
    basis: xr.Dataset

    @cached_property
    def ageing(self) -> np.ndarray:
        """Over (age, wave). The squares at each age sum to nearly that of its turbulence."""
        return self.basis["ageing"].values

    @cached_property
    def knots(self) -> np.ndarray:
        """Years of birth, of which the last is that of the data's youngest cohort."""
        return self.basis["birth_knot"].values

    @cached_property
    def knots_root(self) -> np.ndarray:
        """It takes standard normal scores to a wave of size 1 at the knots."""
        return np.linalg.cholesky(self._correlation(self.knots, self.knots))

    @cached_property
    def from_knots(self) -> np.ndarray:
        """Over (knot, cohort): it takes a wave at the knots to its mean in each cohort."""
        of_knots = self._correlation(self.knots, self.knots)
        return np.linalg.solve(of_knots, self._correlation(self.knots, self.grid.cohorts))

    def root_given_knots(self, cohort_count: int) -> np.ndarray:
        """The root of a wave's covariance about that mean, in so many of the last cohorts."""
        cohorts = self.grid.cohorts[-cohort_count:]
        explained = self._correlation(cohorts, self.knots) @ self.from_knots[:, -cohort_count:]
        return np.linalg.cholesky(self._correlation(cohorts, cohorts) - explained)

    def in_cells(self, own_parts: Any, waves: Any) -> Any:
        """The effect over (age, year), from `own_parts` by cohort and `waves` over (wave, cohort).

        They are graphs, or arrays that may have a leading axis of draws.
        """
        by_age_and_cohort = own_parts[..., None, :] + self.ageing @ waves
        leading_shape = own_parts.shape[:-1] if isinstance(own_parts, np.ndarray) else ()
        flat = by_age_and_cohort.reshape((*leading_shape, -1))
        flat_index, share = self._places
        by_place = flat[..., flat_index.ravel()].reshape((*leading_shape, *share.shape))
        return (by_place * share).sum(axis=-1)

    @cached_property
    def mean_ageing(self) -> np.ndarray:
        """Over (wave, cohort): `ageing`, averaged over the cells in which the grid has a cohort."""
        cells_by_age = (self.grid.incidence("age").T @ self.grid.incidence("cohort")).toarray()
        return self.ageing.T @ cells_by_age / cells_by_age.sum(axis=0)

    @cached_property
    def effects_of_scores(self) -> np.ndarray:
        """Over (cell, score): the effects of `own`, and then of the waves' scores at size 1."""
        of_own: sparse.csr_array = self.grid.incidence("cohort")
        of_one_wave = of_own @ self.from_knots.T @ self.knots_root
        ageing_by_cell = self.grid.incidence("age") @ self.ageing
        of_waves = ageing_by_cell[:, :, None] * of_one_wave[:, None, :]
        return np.hstack([of_own.toarray(), of_waves.reshape(len(of_waves), -1)])

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """`Grid.cohort_shares`, with indices into a flattened array over (age, cohort)."""
        cohort_index, share = self.grid.cohort_shares()
        age_index = np.arange(len(share))[:, None, None]
        return age_index * len(self.grid.cohorts) + cohort_index, share

    def _correlation(self, cohorts: np.ndarray, others: np.ndarray) -> np.ndarray:
        return matern(np.subtract.outer(cohorts, others), float(self.basis["wave_length"]))


def cohort_arrays(data: MortalityData, turbulence: np.ndarray | float = 1.0) -> dict[str, Any]:
    """The part of a fit's basis that its cohort effect needs, given the `turbulence` by age."""
    ages = data.age_groups.middles
    variances, directions = np.linalg.eigh(matern(np.subtract.outer(ages, ages), _AGEING_LENGTH))
    is_kept = variances.cumsum() > _LEFT_OUT * variances.sum()
    ageing = (directions[:, is_kept] * np.sqrt(variances[is_kept]))[:, ::-1]
    ageing = ageing * np.where(ageing[0] < 0, -1, 1)  # an eigenvector's sign is arbitrary

    cohorts = Grid.of(data).cohorts
    gap_count = math.ceil((len(cohorts) - 1) / _KNOT_SPACING)
    knots = cohorts[-1] - _KNOT_SPACING * np.arange(gap_count, -1, -1)
    return {
        "ageing": (("age", "wave"), np.reshape(turbulence, (-1, 1)) * ageing),
        "birth_knot": ("birth_knot", knots),
        "wave_length": _WAVE_LENGTH,
    }
