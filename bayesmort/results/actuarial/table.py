"""Several quantities that belong together, such as the columns of a life table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce

import pandas as pd

from bayesmort.results.quantity import Quantity
from bayesmort.results.quantity.units import LABELS
from bayesmort.support.arguments import check_choice
from bayesmort.support.caveats import CAVEATS

_REMARKS = ("shape", *CAVEATS)  # the same for every quantity of a table


@dataclass(frozen=True, eq=False, repr=False)
class Table(Mapping[str, Quantity]):
    """Quantities by name, as `Forecast.life_table` and `Forecast.fit_law` return them.

    It is read like a dict. Each quantity is computed when it is asked for, since all at once may
    be large.

    Attributes
    ----------
    name : str
        What the table is of.
    warning : str or None
        Why the fit behind these numbers should not be trusted, if there is a reason.
    notes : tuple of str
        What was assumed, such as a stress.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
    >>> table = forecast.life_table(65, year=2015)
    >>> table
    Table: period life table from age 65 in 2015 (m, q, l, d, L, T, e)
    >>> table["e"]
    Quantity: life expectancy (crisp, year 2015, 7 ages, 4,000 draws)
    """

    _columns: Mapping[str, Callable[[], Quantity]]
    name: str
    warning: str | None
    notes: tuple[str, ...] = ()

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """All the quantities in one tidy table.

        Parameters
        ----------
        level : float, default 0.9
            The intervals' probability.

        Returns
        -------
        pandas.DataFrame
            The labels, each quantity's median under its name, and then all their intervals. Those
            are the columns of `Quantity.to_frame`, as in `e_lower` and `e_upper_right`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-lc").fit(data).forecast(3, seed=1)
        >>> frame = forecast.life_table(85, year=2015).to_frame()
        >>> frame[["year", "age", "q", "e", "e_lower", "e_upper"]].round(2)
           year  age     q     e  e_lower  e_upper
        0  2015   85  0.53  5.38     5.28     5.51
        1  2015   90  0.72  3.72     3.67     3.78
        2  2015   95  1.00  2.67     2.64     2.71
        """
        frames = [self._named_frame(name, level) for name in self]
        joined = reduce(partial(pd.merge, how="left"), frames)
        labels = [column for column in LABELS if column in joined]
        remarks = [column for column in _REMARKS if column in joined]
        intervals = joined.columns.drop([*labels, *self, *remarks])
        return joined[[*labels, *self, *intervals, *remarks]]

    def _named_frame(self, name: str, level: float) -> pd.DataFrame:
        """One quantity's table, with its name in each column that the others do not share."""
        frame = self[name].to_frame(level)
        shared = LABELS + _REMARKS
        headings = {column: f"{name}_{column}" for column in frame if column not in shared}
        return frame.rename(columns=headings | {"estimate": name})

    def __getitem__(self, name: str) -> Quantity:
        try:
            check_choice("column", name, self._columns)
        except ValueError as cause:
            raise KeyError(str(cause)) from None
        return self._columns[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        heading = f"Table: {self.name} ({', '.join(self)})"
        return "\n  ".join(filter(None, [heading, *self.notes, self.warning]))
