"""Wilcoxon's signed-rank test, as both the rank tests and the tests of membership use it."""

from typing import NamedTuple

import pandas as pd
from scipy import stats

from bayesmort.evaluation.backtesting.blocks import DECIMALS


class SignedRanks(NamedTuple):
    """The lesser of the positive and the negative differences' sums of ranks, and its p-value."""

    W: float
    p_value: float


def signed_rank_test(differences: pd.Series) -> SignedRanks:
    """The two-sided test that differences are symmetric about 0. Those that are 0 are left out."""
    # Rounding keeps equal differences tied, which subtraction may have parted.
    rounded = differences.round(DECIMALS - 2)
    nonzero = rounded[rounded != 0]
    if nonzero.empty:
        return SignedRanks(W=0.0, p_value=1.0)
    test = stats.wilcoxon(nonzero)
    return SignedRanks(float(test.statistic), float(test.pvalue))
