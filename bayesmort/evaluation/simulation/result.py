"""The outcome of a check by simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmort.evaluation.simulation import uniformity
from bayesmort.evaluation.simulation.quantities import DRAWS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANK_COUNT = DRAWS + 1
_FALSE_ALARMS = 0.05  # the most that a right model has, over all its quantities together
_CENTRAL_RANKS = (5, 94)  # 90 of the 100
_MOST_ROWS = 10  # of the `repr`


@dataclass(frozen=True, eq=False, repr=False)
class SimulationCheck:
    """Where the truths lie in their posteriors, as `check_by_simulation` returns it.

    Attributes
    ----------
    ranks : pandas.DataFrame
        For each data set and each quantity, how many of 99 posterior draws lie below the truth.
    errors : pandas.DataFrame
        Likewise, the posterior's mean less the truth, in posterior standard deviations.
    notes : tuple of str
        How many data sets the model refused, and how many of its fits did not converge.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2003, 2012)).abridge()
    >>> check = bm.check_by_simulation("lc", data, datasets=3, method="laplace", progress=False)
    >>> check.ranks["drift"].between(0, 99).all().item()
    True
    """

    ranks: pd.DataFrame
    errors: pd.DataFrame
    notes: tuple[str, ...]
    _title: str

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each quantity.

        `p_value` is that of uniform ranks, and `inside` says whether it is above 0.05 divided by
        the number of quantities. `coverage` is the share of the truths in their 90% intervals.
        `bias` is the mean of the `errors`.
        """
        p_values = self.ranks.apply(lambda ranks: uniformity.p_value(ranks.values, _RANK_COUNT))
        lowest, highest = _CENTRAL_RANKS
        columns = {
            "p_value": p_values,
            "inside": p_values > self._chance_of_leaving,
            "coverage": ((self.ranks >= lowest) & (self.ranks <= highest)).mean(),
            "bias": self.errors.mean(),
        }
        return pd.DataFrame(columns).rename_axis("quantity")

    @property
    def ok(self) -> bool:
        """Whether all the ranks lie inside the band, as a right model's do 19 times in 20."""
        return bool(self.table["inside"].all())

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw how far each quantity's ranks are from uniform, and the band.

        A curve that is above zero throughout is of a posterior that lies too high. One that rises
        at once, and falls to below zero, is of a posterior that is too narrow.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2003, 2012)).abridge()
        >>> check = bm.check_by_simulation("lc", data, datasets=3, method="laplace", progress=False)
        >>> check.plot().get_xlabel()
        'Share of the posterior below the truth'
        """
        from bayesmort.display.plots.ranks import plot_ranks

        count = len(self.ranks)
        shares = uniformity.cumulative_shares(_RANK_COUNT)
        worst_first = self.table.sort_values("p_value", kind="stable")
        excess = {
            name: uniformity.cumulative_counts(self.ranks[name].to_numpy(), _RANK_COUNT) / count
            - shares
            for name in worst_first.index
        }
        band = np.array(uniformity.band(count, _RANK_COUNT, self._chance_of_leaving))
        outside = worst_first.index[~worst_first["inside"]].tolist()
        curves = pd.DataFrame(excess, shares)
        return plot_ranks(curves, band / count - shares, outside, self._title, ax)

    def __repr__(self) -> str:
        outside = self.table[~self.table["inside"]].drop(columns="inside")
        verdict = (
            f"{len(outside)} of {len(self.table)} quantities leave the band, "
            f"in {len(self.ranks)} data sets"
        )
        coverage = f"Their 90% intervals hold {self.table['coverage'].mean():.1%} of the truths"
        worst = outside.nsmallest(_MOST_ROWS, "p_value")
        rows = worst.to_string(float_format="{:.2g}".format).splitlines() if len(worst) else []
        lines = [f"SimulationCheck: {self._title}", verdict, coverage, *rows, *self.notes]
        return "\n  ".join(lines)

    @property
    def _chance_of_leaving(self) -> float:
        """That of one quantity, by Bonferroni's correction."""
        return _FALSE_ALARMS / len(self.ranks.columns)
