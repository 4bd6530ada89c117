"""Fits of several populations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

from bayesmort.data.populations import Populations
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.forecasting import Request
from bayesmort.results.fits.joint_forecasting import fitted_members, future_members
from bayesmort.results.forecasts.joint import JointForecast
from bayesmort.results.quantity import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, init=False)
class JointFit(Fit):
    """The fit of a joint model to `Populations`: a `Fit` whose results are by population.

    Its `residuals` are over (population, age, year), and so are some of its `parameters`.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").abridge()
    >>> fit = bm.model("classical-li-lee").fit(both)
    >>> fit
    Fit: classical-li-lee on Denmark (male, female)
      ages 0 to 95+, years 1974 to 2012
    >>> fit.residuals.dims
    ('population', 'age', 'year')
    """

    _contents: JointContents
    _contents_class: ClassVar[Any] = JointContents

    @property
    def data(self) -> Populations:  # type: ignore[override]
        """The populations that were fitted, in which any excluded years are missing."""
        return self._contents.given_data

    @cached_property
    def fitted(self) -> JointForecast:  # type: ignore[override]
        """Each member's rates at its own ages, from its first year to the last of any member."""
        return fitted_members(self._contents)

    @cached_property
    def relative_rates(self) -> Quantity:
        """By population, age and fitted year, the member's rate over that of the shared surface.

        That is the rate of the whole, or else of the `reference`. 0.8 is a rate 20% below it.
        """
        return Quantity(self._contents.relative_rates())

    def forecast(  # type: ignore[override]
        self, horizon: int = 20, *, seed: int | None = None, jump_off: str = "fitted"
    ) -> JointForecast:
        """Carry all the members into the future, along aligned paths.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps after the last year of any member.
        seed : int, optional
            Makes the forecast repeatable.
        jump_off : {"fitted", "observed"}, default "fitted"
            Whether each starts from that year's fitted rates, or from its observed ones.

        Returns
        -------
        JointForecast
            A `Forecast` for each member, by its name.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").abridge()
        >>> bm.model("classical-li-lee").fit(both).forecast(10, seed=1)["female"]
        Forecast: classical-li-lee on Denmark, female
          years 2013 to 2022, 4,000 draws
        """
        return future_members(self._contents, Request(horizon, seed, jump_off))

    def one_year_view(self, *arguments: Any, **keywords: Any) -> NoReturn:
        """Refuse, since the one-year view updates the fit of one population.

        Parameters
        ----------
        *arguments, **keywords
            Those of `Fit.one_year_view`.

        Returns
        -------
        None

        Raises
        ------
        ValueError

        Examples
        --------
        >>> import bayesmort as bm
        >>> fit = bm.model("classical-li-lee").fit(bm.load_example(by="sex").abridge())
        >>> fit.one_year_view(lambda ahead: ahead.annuity(65, 0.03))
        Traceback (most recent call last):
        ValueError: A joint fit has no one-year view. Take it from a fit of one population.
        """
        raise ValueError("A joint fit has no one-year view. Take it from a fit of one population.")

    def plot_departures(
        self,
        level: float = 0.9,
        *,
        year: int | None = None,
        populations: Sequence[Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the members' `relative_rates` by age, in one year.

        Parameters
        ----------
        level : float, default 0.9
            The bands' probability.
        year : int, optional
            By default the last.
        populations : list, optional
            The names of the members to draw. By default all.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import bayesmort as bm
        >>> fit = bm.model("classical-li-lee").fit(bm.load_example(by="sex").abridge())
        >>> fit.plot_departures().get_xlabel()
        'Age (years)'
        """
        from bayesmort.results.fits.joint_pictures import plot_departures

        return plot_departures(self._contents, level, year, populations, ax)

    def plot_residuals(
        self, *, population: Any = None, by: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw one member's `residuals` by age and year, or those of all against one dimension.

        Parameters
        ----------
        population : str or pair of str, optional
            The member. By default each cell has the sum of the members' residuals over the root of
            their number, which shows what the model misses in them all.
        by : {"cohort", "age", "year"}, optional
            As in `Fit.plot_residuals`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import bayesmort as bm
        >>> fit = bm.model("classical-li-lee").fit(bm.load_example(by="sex").abridge())
        >>> fit.plot_residuals(population="male").get_title().split()[-1]
        'male'
        """
        from bayesmort.results.fits.joint_pictures import plot_residuals

        return plot_residuals(self._contents, population, by, ax)

    def _write_report(self, path: str | Path, forecast: Any, level: float) -> None:
        from bayesmort.results.fits.joint_report import write_joint_report

        write_joint_report(path, self._contents, forecast, level)
