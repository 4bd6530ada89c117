"""Rank tests of a backtest's models, as in section 6 of Andrés-Sánchez and Puchades (2019)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from bayesmort.evaluation.backtesting.blocks import Blocks, comparisons_in
from bayesmort.evaluation.backtesting.signed_ranks import signed_rank_test
from bayesmort.evaluation.backtesting.summaries import approximations


@dataclass(frozen=True, eq=False, repr=False)
class RankTests:
    """The ranks of a backtest's models, and tests of their differences, from `rank_tests`.

    Printing it shows `ranks`, `overall` and `pairs`. If the tests are `within` each population,
    origin or year, that is the first level of every table's index.

    Attributes
    ----------
    scores : pandas.DataFrame
        The mean score of each model (a column) in each block (a row).
    ranks : pandas.Series
        Each model's mean rank over the blocks, with the best model first. The best rank is 1.
    overall : pandas.DataFrame
        The `statistic` and `p_value` of two tests of the claim that all the models are alike:
        Friedman's χ² (the row `Friedman`), and Iman and Davenport's F (`Iman-Davenport`). F is
        infinite if the models differ, and all the blocks rank them in the same way.
    pairs : pandas.DataFrame
        A row for each pair of models (`first`, `second`), whose first has the better mean rank or
        an equal one. All p-values are two-sided.

        - `wins`, `losses`, `ties`: the blocks in which the first is better, worse and as good.
        - `p_sign`: the p-value of the sign test of those wins and losses.
        - `p_wilcoxon`: that of Wilcoxon's signed-rank test of the differences in score.
        - `z`, `p_value`: the difference in mean rank over its standard error, and its p-value.
        - `p_nemenyi`: `p_value` times the number of pairs, at most 1, which is what
          Andrés-Sánchez and Puchades (2019) call Nemenyi's adjustment.
        - `p_holm`: `p_value` with Holm's adjustment for the number of pairs.
        - `W`: Wilcoxon's statistic, the lesser of the wins' and the losses' sums of ranks.

    Examples
    --------
    >>> import bayesmort as bm
    >>> men = bm.load_example(sex="male").abridge()
    >>> models = ["classical-lc", "classical-fuzzy-random-lc"]
    >>> table = bm.backtest(models, men, 2002, workers=1, cache=False, progress=False)
    >>> tests = bm.rank_tests(table, "coverage")
    >>> tests.scores.shape  # ten years and two models
    (10, 2)
    >>> tests.overall.index.tolist()
    ['Friedman', 'Iman-Davenport']
    >>> tests.pairs.index.tolist()
    [('classical-fuzzy-random-lc', 'classical-lc')]
    """

    scores: pd.DataFrame
    ranks: pd.Series
    overall: pd.DataFrame
    pairs: pd.DataFrame
    _title: str

    def __repr__(self) -> str:
        tables = (self.ranks.to_frame(), self.overall, self.pairs)
        printed_tables = [table.to_string(float_format="{:.3g}".format) for table in tables]
        return "\n\n".join([f"RankTests: {self._title}", *printed_tables])


def rank_tests(
    table: pd.DataFrame,
    score: str = "interval_score",
    *,
    quantity: str = "rates",
    by: str | None = None,
    within: str | None = None,
) -> RankTests:
    """Test whether the models of a backtest differ in a score by more than chance.

    The table's rows are grouped into blocks, and the models are ranked by their mean score in each
    block. Friedman's test and Iman and Davenport's compare all the models. The sign test,
    Wilcoxon's test and the difference in mean rank compare each pair.

    Only the cases that every model has scores for are used, and a model that failed everywhere is
    left out.

    Parameters
    ----------
    table : pandas.DataFrame
        What `backtest` returns, or some of its rows.
    score : str, default "interval_score"
        The column to compare: `rmse`, `nmse`, `mae`, `coverage`, `width`, `interval_score`, `crps`
        or `membership`. Lower is better, except in `coverage` and `membership`.
    quantity : {"rates", "life_expectancy"}, default "rates"
        The forecast quantity whose scores are compared.
    by : {"population", "origin", "year"}, default None
        The blocks, which the tests take as independent. The default is `population` if there are
        several, and otherwise `year`. Successive years' errors are not independent, so p-values
        over years are too small.
    within : {"population", "origin", "year"}, optional
        To make separate tests in each of these. Within each population the blocks are by default
        the years, as in the paper's Tables 9a to 9d. No allowance is made for their number.

    Returns
    -------
    RankTests
        The `scores` by block, the mean `ranks`, the `overall` tests and those of the `pairs`.

    Raises
    ------
    ValueError
        If the table is not a backtest's, an option is unknown, or there are fewer than two models
        or two blocks to compare.

    See Also
    --------
    backtest : Makes the table.
    multiple_sign_test : Compares each model with one control.

    References
    ----------
    Andrés-Sánchez and Puchades (2019), *A Fuzzy-Random Extension of the Lee-Carter Mortality
    Prediction Model*, section 6.

    Examples
    --------
    For Danish men, the fuzzy-random model's intervals cover more of the observed rates than Lee
    and Carter's do, in each of the ten years after 2002:

    >>> import bayesmort as bm
    >>> men = bm.load_example(sex="male").abridge()
    >>> models = ["classical-lc", "classical-fuzzy-random-lc"]
    >>> table = bm.backtest(models, men, 2002, workers=1, cache=False, progress=False)
    >>> tests = bm.rank_tests(table, "coverage")
    >>> tests.ranks.to_dict()
    {'classical-fuzzy-random-lc': 1.0, 'classical-lc': 2.0}
    >>> pair = tests.pairs.loc["classical-fuzzy-random-lc", "classical-lc"]
    >>> pair[["wins", "losses", "p_sign"]].round(3).to_dict()
    {'wins': 10.0, 'losses': 0.0, 'p_sign': 0.002}
    """
    comparisons = comparisons_in(table, score, quantity, by, within)
    scores = comparisons.tabulated(lambda blocks: blocks.scores)
    if within is None:
        title = f"{score} of {quantity}, in {len(scores)} blocks by {comparisons.by}"
    else:
        title = f"{score} of {quantity}, by {comparisons.by} within each {within}"
    approximation_note = approximations(table)
    if approximation_note:
        title += f"\n{approximation_note}"
    return RankTests(
        scores=scores,
        ranks=comparisons.tabulated(_mean_ranks),
        overall=comparisons.tabulated(_overall_tests),
        pairs=comparisons.tabulated(_pairwise_tests),
        _title=title,
    )


def _mean_ranks(blocks: Blocks) -> pd.Series:
    """Each model's mean rank, with the best first."""
    return blocks.penalties.rank(axis=1).mean().rename("mean rank").sort_values(kind="stable")


def _overall_tests(blocks: Blocks) -> pd.DataFrame:
    """Friedman's and Iman and Davenport's tests.

    With N blocks and k models, F = (N - 1) χ² / (N (k - 1) - χ²).
    """
    block_count, model_count = blocks.penalties.shape
    degrees = model_count - 1  # of freedom
    chi_square = _friedman_statistic(blocks.penalties)
    disagreement = block_count * degrees - chi_square  # 0 if all the blocks rank the models alike
    f_ratio = (block_count - 1) * chi_square / disagreement if disagreement > 1e-9 else np.inf
    p_friedman = stats.chi2.sf(chi_square, degrees)
    p_iman_davenport = stats.f.sf(f_ratio, degrees, degrees * (block_count - 1))
    return pd.DataFrame(
        {"statistic": [chi_square, f_ratio], "p_value": [p_friedman, p_iman_davenport]},
        index=["Friedman", "Iman-Davenport"],
    )


def _friedman_statistic(penalties: pd.DataFrame) -> float:
    """Friedman's χ², corrected for ties, of penalties over (block, model)."""
    is_all_tied = (penalties.nunique(axis=1) == 1).all()
    if is_all_tied:
        return 0.0
    if len(penalties.columns) == 2:
        # SciPy refuses two models. Their χ² is (wins - losses)² / (wins + losses).
        signs = np.sign(np.diff(penalties))
        return signs.sum() ** 2 / np.abs(signs).sum()
    by_model = penalties.values.T
    return stats.friedmanchisquare(*by_model).statistic


def _pairwise_tests(blocks: Blocks) -> pd.DataFrame:
    """The table `RankTests.pairs`."""
    penalties = blocks.penalties
    block_count, model_count = penalties.shape
    # The standard error of a difference in mean rank, if the models are alike.
    standard_error = np.sqrt(model_count * (model_count + 1) / (6 * block_count))
    mean_ranks = _mean_ranks(blocks)

    rows = {}
    for first, second in combinations(mean_ranks.index, 2):
        lead = penalties[second] - penalties[first]  # of the first model, by block
        untied_count = int((lead != 0).sum())
        signed_ranks = signed_rank_test(lead)
        wins = int((lead > 0).sum())
        rows[first, second] = {
            "wins": wins,
            "losses": untied_count - wins,
            "ties": block_count - untied_count,
            "p_sign": stats.binomtest(wins, untied_count).pvalue if untied_count else 1.0,
            "p_wilcoxon": signed_ranks.p_value,
            "z": (mean_ranks[second] - mean_ranks[first]) / standard_error,
            "W": signed_ranks.W,
        }

    pairs = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["first", "second"])
    pairs["p_value"] = 2 * stats.norm.sf(pairs["z"].abs())
    # Nemenyi's adjustment is the paper's: the p-value times the number of pairs.
    pairs["p_nemenyi"] = (len(pairs) * pairs["p_value"]).clip(upper=1)
    pairs["p_holm"] = _holm_adjusted(pairs["p_value"])
    pairs["W"] = pairs.pop("W")  # as the last column
    return pairs


def _holm_adjusted(p_values: pd.Series) -> pd.Series:
    """Holm's adjustment: of n p-values, the least is multiplied by n, the next by n - 1, and so on.

    Each is then raised to the largest before it, so that they keep their order.
    """
    multipliers = np.arange(len(p_values), 0, -1)
    multiplied = p_values.sort_values() * multipliers
    return multiplied.cummax().clip(upper=1)
