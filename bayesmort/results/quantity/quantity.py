"""An uncertain fuzzy quantity, as users hold it."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.results.quantity import arithmetic, intervals
from bayesmort.results.quantity.matching import Constant, Operand
from bayesmort.results.quantity.membership import membership
from bayesmort.results.quantity.populations import check_no_keys, population_labels
from bayesmort.results.quantity.probability import probability
from bayesmort.results.quantity.sample import FuzzySample, Transform
from bayesmort.results.quantity.sources import DEFAULT_PATHS, sources
from bayesmort.results.quantity.summaries import quantity_summary, quantity_text
from bayesmort.results.quantity.units import POPULATION, Scale
from bayesmort.support.arguments import check_flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """Rates, probabilities, life expectancies or prices, with both kinds of uncertainty.

    Each draw is one fuzzy number. Quantiles over the draws give the probabilistic part of an
    interval, and the α-cuts give the fuzzy part. A crisp model's spreads are zero. Quantities come
    from a `Forecast`, and are not made directly.

    They take `+`, `-`, `*` and `/` with each other, with numbers, and with a labelled DataArray on
    their right. That is done draw by draw, in the cells whose labels match. An α-cut of the result
    holds all that can come of any two values in the operands' α-cuts.

    References
    ----------
    Andrés-Sánchez and Puchades (2019), for the fuzzy-probabilistic interval.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
    >>> forecast.life_expectancy(65)
    Quantity: life expectancy (triangular fuzzy, age 65, 3 years, 4,000 draws)
    >>> forecast.life_expectancy(0) - forecast.life_expectancy(65)
    Quantity: difference in life expectancy (triangular fuzzy, 3 years, 4,000 draws)
    """

    _sample: FuzzySample

    # These make NumPy and pandas leave an operator to the quantity on its right.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    @property
    def name(self) -> str:
        """What the numbers are, like `life expectancy`."""
        return self._sample.name

    @property
    def draws(self) -> xr.DataArray:
        """The centres of the fuzzy numbers, with the dimension `draw` last."""
        return self._sample.centres

    @property
    def warning(self) -> str | None:
        """Why the fit behind these numbers should not be trusted, if there is a reason."""
        return self._sample.warning

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, such as a stress, and what else a reader of the numbers must know."""
        return self._sample.notes

    @property
    def shape(self) -> str:
        """The membership of the log rates behind it: `triangular`, `exponential` or `crisp`.

        It is `mixed` in a stack of the first two. A triangle's spreads end where its membership is
        0, and the others' where it is 1/e.
        """
        return self._sample.shape

    @property
    def is_fuzzy(self) -> bool:
        """Whether it has spreads."""
        return self._sample.is_fuzzy

    @property
    def fuzzy_draws(self) -> xr.Dataset:
        """Each draw's `centre`, and its `left` and `right` spreads."""
        return intervals.fuzzy_draws(self._sample)

    def interval(self, level: float = 0.9) -> xr.Dataset:
        """The median and a crisp interval in each cell.

        For a fuzzy model the interval is the hull of the bounds' expected intervals. A fuzzy
        number's expected interval is the mean of its α-cuts, which for a triangle takes half of
        each spread.

        Parameters
        ----------
        level : float, default 0.9
            The interval's probability.

        Returns
        -------
        xarray.Dataset
            The median `estimate`, and the interval from `lower` to `upper`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> bounds = forecast.life_expectancy(65, year=2015).interval(0.8)
        >>> {name: round(float(bound), 1) for name, bound in bounds.items()}
        {'estimate': 17.6, 'lower': 17.0, 'upper': 18.2}
        """
        return intervals.interval(self._sample, level)

    def fuzzy_interval(self, level: float = 0.9) -> xr.Dataset:
        """The lower bound, the median and the upper bound in each cell, each as a fuzzy number.

        Parameters
        ----------
        level : float, default 0.9
            The probability between the bounds.

        Returns
        -------
        xarray.Dataset
            The `centre` and the `left` and `right` spreads, along the dimension `bound`, whose
            labels are `lower`, `estimate` and `upper`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> bounds = forecast.life_expectancy(65, year=2015).fuzzy_interval()
        >>> bounds["centre"].values.round(1).tolist()
        [17.2, 17.6, 18.1]
        >>> bounds["left"].values.round(1).tolist()
        [0.6, 0.6, 0.7]
        """
        return intervals.fuzzy_interval(self._sample, level)

    def alpha_cut(self, alpha: float, level: float | None = None) -> xr.Dataset:
        """The range of values whose membership is at least `alpha`.

        Parameters
        ----------
        alpha : float
            From 0, for the whole spreads, to 1, for the centres alone. An exponential membership
            never reaches 0, so it is cut at 0.0001 at the least.
        level : float, optional
            By default the median fuzzy number is cut. With a level, the whole fuzzy-probabilistic
            interval of that probability is.

        Returns
        -------
        xarray.Dataset
            The `lower` and the `upper` end in each cell.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> cut = forecast.life_expectancy(65, year=2015).alpha_cut(0.5)
        >>> round(float(cut["lower"]), 1), round(float(cut["upper"]), 1)
        (17.3, 17.9)
        """
        return intervals.alpha_cut(self._sample, alpha, level)

    def membership(self, value: ArrayLike, level: float | None = None) -> xr.DataArray:
        """The grade of an observed value: the highest α whose `alpha_cut` holds it.

        Parameters
        ----------
        value : float, array or xarray.DataArray
            One value, or one for each cell. A DataArray is matched by its labels.
        level : float, optional
            As in `alpha_cut`.

        Returns
        -------
        xarray.DataArray
            From 0 to 1 in each cell. A missing value has a missing grade.

        Raises
        ------
        ValueError
            If no value is known at any of the quantity's ages and years.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.life_expectancy(65).membership(17.0).values.round(1).tolist()
        [0.3, 0.1, 0.0]
        """
        return membership(self._sample, value, level)

    def probability(
        self,
        *,
        above: ArrayLike | None = None,
        below: ArrayLike | None = None,
        alpha: float | None = None,
    ) -> xr.Dataset:
        """The chance of lying above a value, below one, or between two.

        A fuzzy number may lie partly on each side of a value, so its chance is a range.

        Parameters
        ----------
        above, below : float, array or xarray.DataArray, optional
            One value, or one for each cell. A DataArray is matched by its labels.
        alpha : float, optional
            The α-cut that gives the range. By default the range is the mean over all α.

        Returns
        -------
        xarray.Dataset
            In each cell, `estimate` is the share of the draws whose centre lies there. `lower` is
            the share whose whole α-cut does, and `upper` the share of which any part does. For a
            crisp quantity the three are equal.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> chance = forecast.life_expectancy(65, year=2015).probability(above=17.5)
        >>> {name: round(float(share), 1) for name, share in chance.items()}
        {'estimate': 0.7, 'lower': 0.3, 'upper': 0.9}
        """
        return probability(self._sample, above, below, alpha)

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """A tidy table of the crisp and the fuzzy interval.

        Parameters
        ----------
        level : float, default 0.9
            The intervals' probability.

        Returns
        -------
        pandas.DataFrame
            A row for each cell: its labels, the columns of `interval`, and then the three fuzzy
            bounds, as in `lower_centre` and `lower_left`. A column `shape` follows if the spreads
            are not those of triangles, and then `notes` and `warning` if there are any.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.life_expectancy(65).to_frame().iloc[:, :5].round(1)
           year  age  estimate  lower  upper
        0  2013   65      17.5   16.8   18.0
        1  2014   65      17.5   16.9   18.2
        2  2015   65      17.6   16.9   18.4
        """
        return intervals.interval_frame(self._sample, level)

    def sources(self, level: float = 0.9, *, paths: int = DEFAULT_PATHS) -> pd.DataFrame:
        """The width of `interval` in each cell, as the sum of three parts.

        Parameters
        ----------
        level : float, default 0.9
            The interval's probability.
        paths : int, default 3
            The futures simulated for each draw, to tell the path from the parameters. More are
            more precise.

        Returns
        -------
        pandas.DataFrame
            The labels, the `width` and its parts. `fuzziness` is what the spreads add to the
            interval of the centres. The rest is divided in proportion to the variance that is due
            to the future `path`, and to the `parameters`, which include the last year's state and
            a stack's choice of model. Classical fits have no part for the parameters.

        Raises
        ------
        ValueError
            If the quantity is of fitted years, which have no future path, or has a condition.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.life_expectancy(65).sources().round(1)
           year  age  width  path  parameters  fuzziness
        0  2013   65    1.1   0.5         0.0        0.6
        1  2014   65    1.3   0.7         0.0        0.6
        2  2015   65    1.4   0.8         0.0        0.6
        """
        frame = intervals.tidy(sources(self._sample, level, paths))
        return frame.assign(**self._sample.caveats)

    def sel(self, **labels: Any) -> "Quantity":
        """The cells with these labels.

        Parameters
        ----------
        **labels
            By dimension, one label, a list or a slice, as in xarray. A `population` with
            two keys may be named by a pair, like `("Uppsala", "male")`.

        Returns
        -------
        Quantity
            The same quantity in fewer cells.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.rates.sel(age=65, year=[2013, 2015])
        Quantity: death rate (triangular fuzzy, age 65, 2 years, 4,000 draws)
        """
        if POPULATION in self.draws.dims:
            check_no_keys(self._sample, labels)
            if POPULATION in labels:
                labels[POPULATION] = population_labels(self._sample, labels[POPULATION])
        return Quantity(self._sample.sel(**labels))

    def transformed(
        self,
        function: Transform,
        name: str,
        *,
        rising: bool = True,
        unit: str = "",
        log_axis: bool = False,
    ) -> "Quantity":
        """A function of the draws that rises, or falls, in every cell, so its α-cuts are exact.

        Parameters
        ----------
        function : callable
            It takes and returns a DataArray with the dimension `draw` last.
        name : str
            What the new numbers are.
        rising : bool, default True
            Whether the function rises in every cell. If it falls in every cell, give False.
        unit : str, default ""
            The new numbers' unit, for pictures and summaries.
        log_axis : bool, default False
            Whether `plot` draws them on a logarithmic axis.

        Returns
        -------
        Quantity
            The function's values, with the same warning.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> expectancy = forecast.life_expectancy(65)
        >>> months = expectancy.transformed(lambda e: 12 * e, "time to live", unit="months")
        >>> months.plot().get_ylabel()
        'Time to live, age 65 (months)'
        """
        check_flag("log_axis", log_axis)
        scale = Scale(unit, log_axis)
        return Quantity(self._sample.transformed(function, name, scale, rising=rising))

    def plot(
        self, level: float = 0.9, *, observed: xr.DataArray | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a fan, with the probabilistic band inside the fuzzy one.

        It runs over the years, with a few ages if there are many, or over the ages of one year.

        Up to six populations get a fan each. Of more, those that mostly rank highest, in the middle
        and lowest get fans, and the others' medians are grey lines. If each has only one cell, the
        picture is that of `plot_ranking`.

        Parameters
        ----------
        level : float, default 0.9
            The bands' probability.
        observed : xarray.DataArray, optional
            Values by age and year to draw as points, like `data.rates`. They may also be by
            population.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If the quantity is of one cell, or has several populations, ages and years at once.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.rates.plot(observed=data.rates).get_ylabel()
        'Death rate (per person-year)'
        """
        from bayesmort.results.quantity.pictures import plot_fan

        return plot_fan(self._sample, level, observed, ax)

    def plot_ranking(self, level: float = 0.9, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the populations in the order of their medians, each with its interval.

        The interval of the centres lies inside the fuzzy one. Intervals that overlap do not show
        that two populations may be equal, since their draws move together. Subtract them to see.

        Parameters
        ----------
        level : float, default 0.9
            The intervals' probability.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure, whose height grows with
            the number of populations.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If the quantity is not by population, or has several cells for each.

        Examples
        --------
        >>> import bayesmort as bm
        >>> sexes = bm.load_example(by="sex").abridge()
        >>> forecast = bm.model("classical-li-lee").fit(sexes).forecast(3, seed=1)
        >>> ax = forecast.life_expectancy(65, year=2015).plot_ranking()
        >>> [name.get_text() for name in ax.get_yticklabels()]
        ['female', 'male']
        """
        from bayesmort.results.quantity.pictures import plot_ranking

        return plot_ranking(self._sample, level, None, ax)

    def plot_sources(
        self, level: float = 0.9, *, paths: int = DEFAULT_PATHS, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the parts of `sources`, stacked over the years of one age or the ages of one year.

        Parameters
        ----------
        level : float, default 0.9
            The interval's probability.
        paths : int, default 3
            As in `sources`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If the quantity has several populations, or several ages and several years, or is of
            fitted years.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.life_expectancy(65).plot_sources().get_ylabel()
        'Width of the 90% interval (years)'
        """
        from bayesmort.results.quantity.pictures import plot_sources

        return plot_sources(self._sample, level, paths, ax)

    def plot_membership(self, level: float = 0.9, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the membership functions of one cell's median and bounds, above its interval.

        Parameters
        ----------
        level : float, default 0.9
            The probability between the bounds.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If the quantity has more than one cell.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> forecast = bm.model("classical-fuzzy-random-lc").fit(data).forecast(3, seed=1)
        >>> forecast.life_expectancy(65, year=2015).plot_membership().get_ylabel()
        'Membership (triangular)'
        """
        from bayesmort.results.quantity.pictures import plot_membership

        return plot_membership(self._sample, level, ax)

    def __add__(self, other: "Quantity | Constant") -> "Quantity":
        return _calculated(arithmetic.added, self, other)

    def __radd__(self, other: float) -> "Quantity":
        return _calculated(arithmetic.added, other, self)

    def __sub__(self, other: "Quantity | Constant") -> "Quantity":
        return _calculated(arithmetic.subtracted, self, other)

    def __rsub__(self, other: float) -> "Quantity":
        return _calculated(arithmetic.subtracted, other, self)

    def __mul__(self, other: "Quantity | Constant") -> "Quantity":
        return _calculated(arithmetic.multiplied, self, other)

    def __rmul__(self, other: float) -> "Quantity":
        return _calculated(arithmetic.multiplied, other, self)

    def __truediv__(self, other: "Quantity | Constant") -> "Quantity":
        return _calculated(arithmetic.divided, self, other)

    def __rtruediv__(self, other: float) -> "Quantity":
        return _calculated(arithmetic.divided, other, self)

    def __neg__(self) -> "Quantity":
        return Quantity(arithmetic.negated(self._sample))

    def _repr_html_(self) -> str:
        return quantity_summary(self._sample).html()

    def __repr__(self) -> str:
        return quantity_text(self._sample)


def sample_of(quantity: Quantity) -> FuzzySample:
    """The draws, α-cuts and branches that a quantity wraps. `Quantity(sample)` wraps them again."""
    return quantity._sample


def _calculated(
    operation: Callable[[Operand, Operand], FuzzySample], one: object, other: object
) -> Quantity:
    """The result of an operator, or NotImplemented, with which Python asks the other operand."""
    if isinstance(one, np.ndarray):  # xarray hands over a DataArray's values without their labels
        raise TypeError(
            "An array cannot stand to the left of a quantity, since its labels are lost there. Put "
            "the quantity first and a DataArray second: for a - q write -q + a, and for a / q "
            "write 1 / q * a."
        )
    operands: list[Any] = []
    for operand in (one, other):
        if isinstance(operand, Quantity):
            operands.append(sample_of(operand))
        elif isinstance(operand, Real | xr.DataArray):
            operands.append(operand)
        elif isinstance(operand, np.ndarray | pd.Series | pd.DataFrame | list):
            raise TypeError(
                "A quantity's cells are matched by their labels, so give a number or a DataArray "
                f"with labels, and not this {type(operand).__name__}."
            )
        else:
            return NotImplemented
    return Quantity(operation(*operands))
