"""The multiple sign test of several models against one control."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from bayesmort.evaluation.backtesting.blocks import Blocks, comparisons_in
from bayesmort.evaluation.backtesting.summaries import approximations
from bayesmort.support.arguments import check_choice, check_count, check_seed
from bayesmort.support.caveats import with_warning_column

_ROUNDING = 1e-9  # a p-value that exceeds another by this share is still as small


def multiple_sign_test(
    table: pd.DataFrame,
    score: str = "interval_score",
    *,
    control: str,
    quantity: str = "rates",
    by: str | None = None,
    within: str | None = None,
    permutations: int = 9999,
    seed: int | None = None,
) -> pd.DataFrame:
    """Test each model of a backtest against one control, allowing for the number of models.

    Each model's wins and losses against the control are counted over the blocks. All those counts
    share the control's luck, so the adjusted p-values come from reordering the models' scores
    within each block, and not from a bound like Holm's.

    Parameters
    ----------
    table : pandas.DataFrame
        What `backtest` returns, or some of its rows.
    score : str, default "interval_score"
        The column to compare, as in `rank_tests`.
    control : str
        The model with which the others are compared.
    quantity : {"rates", "life_expectancy"}, default "rates"
        The forecast quantity whose scores are compared.
    by : {"population", "origin", "year"}, optional
        The blocks, as in `rank_tests`.
    within : {"population", "origin", "year"}, optional
        To make a separate test in each of these. No allowance is made for their number.
    permutations : int, default 9999
        How many random reorderings give the adjusted p-values. The least possible one is
        1 / (permutations + 1).
    seed : int, optional
        The seed of the reorderings. Without one, the adjusted p-values vary a little between calls.

    Returns
    -------
    pandas.DataFrame
        A row for each `model` but the control, under any level `within`. P-values are two-sided.

        - `wins`, `losses`, `ties`: the blocks in which it is better, worse and as good.
        - `r`: the lesser of the wins and the losses.
        - `p_value`: that of its own sign test.
        - `p_adjusted`: the share of the orderings in which any model's p-value is as small.

        A last column, `warning`, names any models whose scores are approximate.

    Raises
    ------
    ValueError
        If the table is not a backtest's, the control has no scores in it, an option is unknown, or
        there are fewer than two models or two blocks.

    See Also
    --------
    rank_tests : Compares all the models, and every pair.

    References
    ----------
    Andrés-Sánchez and Puchades (2019), *A Fuzzy-Random Extension of the Lee-Carter Mortality
    Prediction Model*, Table 9e.

    Examples
    --------
    >>> import bayesmort as bm
    >>> men = bm.load_example(sex="male").abridge()
    >>> models = ["classical-lc", "classical-fuzzy-random-lc"]
    >>> table = bm.backtest(models, men, 2002, workers=1, cache=False, progress=False)
    >>> test = bm.multiple_sign_test(table, "coverage", control="classical-lc", seed=1)
    >>> test.loc["classical-fuzzy-random-lc", ["wins", "losses", "p_value"]].round(3).tolist()
    [10.0, 0.0, 0.002]
    """
    check_count("permutations", permutations)
    check_seed(seed)
    comparisons = comparisons_in(table, score, quantity, by, within)
    test = partial(_against_control, control=control, permutations=permutations, seed=seed)
    return with_warning_column(comparisons.tabulated(test), approximations(table))


def _against_control(
    blocks: Blocks, control: str, permutations: int, seed: int | None
) -> pd.DataFrame:
    """The table of `multiple_sign_test` for one set of blocks."""
    check_choice("control", control, list(blocks.penalties.columns))
    rivals = blocks.penalties.columns.drop(control)
    penalties = blocks.penalties[[control, *rivals]].to_numpy()

    # These are over (ordering, rival). The first ordering is the true one.
    wins = np.zeros((permutations + 1, len(rivals)), dtype=int)
    losses = np.zeros_like(wins)
    rng = np.random.default_rng(seed)
    for block in penalties:
        orderings = np.tile(block, (permutations + 1, 1))
        orderings[1:] = rng.permuted(orderings[1:], axis=1)
        wins += orderings[:, 1:] < orderings[:, :1]
        losses += orderings[:, 1:] > orderings[:, :1]
    r = np.minimum(wins, losses)
    p_values = np.minimum(2 * stats.binom.cdf(r, wins + losses, 0.5), 1)

    least_p_values = p_values.min(axis=1, keepdims=True)
    columns = {
        "wins": wins[0],
        "losses": losses[0],
        "ties": len(penalties) - wins[0] - losses[0],
        "r": r[0],
        "p_value": p_values[0],
        "p_adjusted": (least_p_values <= p_values[0] * (1 + _ROUNDING)).mean(axis=0),
    }
    return pd.DataFrame(columns, rivals)
