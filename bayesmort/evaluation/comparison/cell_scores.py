"""Sums of the cells' ELPD, and the LOO of separate fits taken together."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayesmort.data.populations import Populations
from bayesmort.data.summaries import warning_of
from bayesmort.support.caveats import with_warning_column

if TYPE_CHECKING:
    from bayesmort.evaluation.comparison.loo import Loo


class CellScores(ABC):
    """What `Loo` and `SeparateLoo` have in common."""

    @property
    @abstractmethod
    def cells(self) -> pd.DataFrame:
        """Each observed cell's labels and `elpd`."""

    @property
    def by_age(self) -> pd.Series:
        """The ELPD of each age."""
        return self.cells.groupby("age")["elpd"].sum()

    @property
    def by_year(self) -> pd.Series:
        """The ELPD of each year."""
        return self.cells.groupby("year")["elpd"].sum()

    @property
    def by_population(self) -> pd.Series:
        """The ELPD of each of several populations."""
        cells = self.cells
        if "population" not in cells:
            raise ValueError("This fit is of one population. Take its elpd.")
        return cells.groupby("population", sort=False)["elpd"].sum()


@dataclass(frozen=True, eq=False, repr=False)
class SeparateLoo(CellScores):
    """The `Loo` of several populations' separate fits together, to set against a joint fit's.

    Attributes
    ----------
    data : Populations
        Those that were fitted.
    members : dict of str to Loo
        Each population's own, by its label.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> model = bm.model("lc")
    >>> fits = {sex: model.fit(data, method="laplace", seed=1) for sex, data in both.items()}
    >>> bm.loo(fits).by_population.index.tolist()
    ['male', 'female']
    """

    data: Populations
    members: dict[str, "Loo"]

    @property
    def elpd(self) -> float:
        """The expected log predictive density. Higher is better."""
        return sum(check.elpd for check in self.members.values())

    @property
    def se(self) -> float:
        """The ELPD's standard error."""
        terms = self.cells["elpd"].to_numpy()
        return float(np.sqrt(len(terms) * terms.var()))

    @property
    def p(self) -> float:
        """The effective number of parameters."""
        return sum(check.p for check in self.members.values())

    @property
    def warning(self) -> str | None:
        """The members' warnings."""
        return warning_of({label: check.warning for label, check in self.members.items()})

    @property
    def cells(self) -> pd.DataFrame:
        """The members' `Loo.cells`, after a column `population`."""
        return self._joined({label: check.cells for label, check in self.members.items()})

    @property
    def high_k(self) -> pd.DataFrame:
        """The members' `Loo.high_k`, worst first."""
        cells = self._joined({label: check.high_k for label, check in self.members.items()})
        return cells.sort_values("pareto_k", ascending=False)

    def refit(self, **settings: Any) -> Self:
        """Replace the estimates of the cells in `high_k` by exact values.

        Parameters
        ----------
        **settings
            The `seed` and the sampler's keywords, as in `Loo.refit`.

        Returns
        -------
        SeparateLoo

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> model = bm.model("lc")
        >>> fits = {sex: model.fit(data, method="laplace", seed=1) for sex, data in both.items()}
        >>> len(bm.loo(fits).refit(seed=1).high_k)
        0
        """
        members = {label: check.refit(**settings) for label, check in self.members.items()}
        return replace(self, members=members)

    def __repr__(self) -> str:
        figures = f"ELPD {self.elpd:,.1f} ± {self.se:.1f}, {self.p:.1f} effective parameters"
        counts = f"Of {len(self.cells):,} cells, {len(self.high_k):,} have a high Pareto k."
        lines = [f"Loo: separate fits on {self.data.title}", figures, counts, self.warning]
        return "\n  ".join(filter(None, lines))

    def _joined(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        cells = pd.concat(tables, names=["population"]).reset_index("population")
        cells = cells.drop(columns="warning", errors="ignore").reset_index(drop=True)
        return with_warning_column(cells, self.warning)
