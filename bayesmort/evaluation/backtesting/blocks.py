"""A backtest's scores in blocks, within which the tests compare the models."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import pandas as pd

from bayesmort.evaluation.backtesting.scores import QUANTITIES, SCORES
from bayesmort.evaluation.backtesting.summaries import comparable, means
from bayesmort.support.arguments import check_choice

Table = TypeVar("Table", pd.DataFrame, pd.Series)
DECIMALS = 12  # scores that agree to this many are tied, so that rounding error wins no block
_HIGHER_IS_BETTER = ("coverage", "membership")
_BLOCKS = ("population", "origin", "year")


class Blocks(NamedTuple):
    """Mean scores over (block, model), and the same as penalties, in which lower is better."""

    scores: pd.DataFrame
    penalties: pd.DataFrame


class Comparisons(NamedTuple):
    """The blocks of each comparison to be made.

    Attributes
    ----------
    blocks
        By each value of the column `within`. Without that, the only key is None.
    by
        The column whose values are the blocks.
    within
        The column, if any, of which each value has a comparison of its own.
    """

    blocks: dict[object, Blocks]
    by: str
    within: str | None

    def tabulated(self, table_of: Callable[[Blocks], Table]) -> Table:
        """One table of all the comparisons, whose index starts with any level `within`."""
        if self.within is None:
            return table_of(self.blocks[None])
        tables = {label: table_of(blocks) for label, blocks in self.blocks.items()}
        return pd.concat(tables, names=[self.within])


def comparisons_in(
    table: pd.DataFrame, score: str, quantity: str, by: str | None, within: str | None
) -> Comparisons:
    """Group a backtest's table as the arguments of `rank_tests` say."""
    check_choice("score", score, SCORES)
    check_choice("quantity", quantity, QUANTITIES)
    rows = comparable(table).query("quantity == @quantity")
    if not by:
        has_several = within != "population" and rows["population"].nunique() > 1
        by = "population" if has_several else "year"
    check_choice("block", by, _BLOCKS)
    if within is None:
        return Comparisons({None: _blocks_of(rows, score, by, where="")}, by, within)

    check_choice("within", within, _BLOCKS)
    if within == by:
        raise ValueError(f"The blocks within each {within} cannot be by {by} too. Give another by.")
    if rows.empty:
        raise ValueError(f"The table has no scores of {quantity}.")
    blocks = {
        label: _blocks_of(its_rows, score, by, where=f" within {label}")
        for label, its_rows in rows.groupby(within, sort=False)
    }
    return Comparisons(blocks, by, within)


def _blocks_of(rows: pd.DataFrame, score: str, by: str, where: str) -> Blocks:
    mean_scores = means(rows, [by, "model"])
    scores = mean_scores.pivot_table(values=score, index=by, columns="model", sort=False).dropna()
    block_count, model_count = scores.shape
    if model_count < 2 or block_count < 2:
        raise ValueError(
            f"Rank tests need two models and two blocks. There are {model_count} and, by {by}, "
            f"{block_count}{where}."
        )
    penalties = -scores if score in _HIGHER_IS_BETTER else scores
    return Blocks(scores, penalties.round(DECIMALS))
