from itertools import product

import numpy as np
import pytest
from scipy import stats

from bayesmort.evaluation.simulation import uniformity

RANK_COUNT, DATASETS = 4, 6
EVERY_OUTCOME = np.array(list(product(range(RANK_COUNT), repeat=DATASETS)))
COUNTS = (EVERY_OUTCOME[:, :, None] <= np.arange(RANK_COUNT - 1)).sum(axis=1)


def test_p_values_are_those_of_listing_every_outcome():
    binomials = stats.binom(DATASETS, [0.25, 0.5, 0.75])
    tails = np.minimum(binomials.cdf(COUNTS), binomials.sf(COUNTS - 1)).min(axis=1).round(12)
    for tail, example in zip(*np.unique(tails, return_index=True), strict=True):
        p_value = uniformity.p_value(EVERY_OUTCOME[example], RANK_COUNT)
        assert p_value == pytest.approx((tails <= tail).mean())


@pytest.mark.parametrize("chance", [0.02, 0.2])
def test_ranks_leave_the_band_just_if_their_p_value_is_small(chance):
    fewest, most = uniformity.band(DATASETS, RANK_COUNT, chance)
    leaves = ((fewest > COUNTS) | (most < COUNTS)).any(axis=1)
    assert 0 < leaves.mean() <= chance
    _, examples = np.unique(COUNTS, axis=0, return_index=True)
    p_values = np.array([uniformity.p_value(EVERY_OUTCOME[row], RANK_COUNT) for row in examples])
    np.testing.assert_array_equal(leaves[examples], p_values <= chance)


def test_a_full_sized_band_is_left_as_often_as_stated():
    ranks = np.random.default_rng(0).integers(100, size=(20_000, 100))
    counts = np.array([uniformity.cumulative_counts(row, 100) for row in ranks])
    fewest, most = uniformity.band(100, 100, 0.05)
    assert ((counts < fewest) | (counts > most)).any(axis=1).mean() == pytest.approx(0.05, abs=6e-3)
