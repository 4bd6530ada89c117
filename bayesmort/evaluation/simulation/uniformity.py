"""Whether ranks are uniform, by the simultaneous band of Säilynoja, Bürkner and Vehtari (2022).

Of n uniform ranks, the number at or below each possible rank is binomial. A *band* is the central
interval of each of those binomials, all with the same share outside. That share is chosen so that
the numbers stay inside at every rank at once with a stated probability.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

_BISECTIONS = 30


class Band(NamedTuple):
    """For each rank but the highest, the fewest and the most data sets at or below it."""

    fewest: np.ndarray
    most: np.ndarray


def cumulative_shares(rank_count: int) -> np.ndarray:
    """For each rank but the highest, the probability that a uniform one is at or below it."""
    return np.arange(1, rank_count) / rank_count


def cumulative_counts(ranks: np.ndarray, rank_count: int) -> np.ndarray:
    """For each rank but the highest, how many of these are at or below it. The lowest is 0."""
    return np.bincount(ranks, minlength=rank_count).cumsum()[:-1]


def p_value(ranks: np.ndarray, rank_count: int) -> float:
    """The probability that uniform ranks reach as far into some binomial's tail as these do."""
    counts = cumulative_counts(ranks, rank_count)
    binomials = stats.binom(len(ranks), cumulative_shares(rank_count))
    least_tail = np.minimum(binomials.cdf(counts), binomials.sf(counts - 1)).min()
    return _chance_of_leaving(_band_beyond(least_tail, len(ranks), rank_count), len(ranks))


def band(dataset_count: int, rank_count: int, chance_of_leaving: float) -> Band:
    """The narrowest band that uniform ranks leave with no more than this probability."""
    # The tails sum to a bound on that probability, and each alone is less than it.
    small_enough = chance_of_leaving / (2 * rank_count)
    too_large = 0.5
    for _ in range(_BISECTIONS):
        tail = np.sqrt(small_enough * too_large)
        trial = _band_beyond(tail, dataset_count, rank_count)
        if _chance_of_leaving(trial, dataset_count) <= chance_of_leaving:
            small_enough = tail
        else:
            too_large = tail
    return _band_beyond(small_enough, dataset_count, rank_count)


def _band_beyond(tail: float, dataset_count: int, rank_count: int) -> Band:
    """The band of the counts whose two tail probabilities are both more than `tail`."""
    counts = np.arange(dataset_count + 1)[:, None]
    binomials = stats.binom(dataset_count, cumulative_shares(rank_count))
    tail *= 1 + 1e-9  # so that rounding does not part a tail from its mirror image
    too_few = (binomials.cdf(counts) <= tail).sum(axis=0)
    too_many = (binomials.sf(counts - 1) <= tail).sum(axis=0)
    return Band(too_few, dataset_count - too_many)


def _chance_of_leaving(limits: Band, dataset_count: int) -> float:
    """The exact probability that uniform ranks leave the band somewhere.

    The numbers at each rank are independent Poisson counts, conditioned on their total. So the
    distribution of their running sum is carried from rank to rank, and what falls outside is taken
    out and added up.
    """
    rank_count = len(limits.fewest) + 1
    counts = np.arange(dataset_count + 1)
    mean_count = dataset_count / rank_count
    at_one_rank = stats.poisson.pmf(counts, mean_count)
    ranks_to_come = np.arange(rank_count - 1, 0, -1)[:, None]
    of_reaching_total = stats.poisson.pmf(dataset_count - counts, mean_count * ranks_to_come)

    running_sum = np.where(counts == 0, 1.0, 0.0)
    of_leaving = 0.0
    for fewest, most, of_the_rest in zip(*limits, of_reaching_total, strict=True):
        running_sum = np.convolve(running_sum, at_one_rank)[: len(counts)]
        is_outside = (counts < fewest) | (counts > most)
        of_leaving += running_sum[is_outside] @ of_the_rest[is_outside]
        running_sum[is_outside] = 0
    return min(float(of_leaving / stats.poisson.pmf(dataset_count, dataset_count)), 1.0)
