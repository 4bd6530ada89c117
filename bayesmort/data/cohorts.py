"""Where a table's cells lie among the years of birth. A cohort is the year less the age."""

import numpy as np

from bayesmort.data.mortality import MortalityData


def exact_ages(data: MortalityData) -> np.ndarray:
    """A single age itself, and for a group the mean of its single ages."""
    return data.age_groups.middles - 0.5


def central_cohorts(data: MortalityData, years: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Over (age, year): the mean of each cell's years of birth, in periods of these lengths."""
    return years + (lengths - 1) / 2 - exact_ages(data)[:, None]
