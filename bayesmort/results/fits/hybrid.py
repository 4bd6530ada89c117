"""Fits with switching years."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import xarray as xr

from bayesmort.results.fits.contents.dynamic import DynamicPosterior
from bayesmort.results.fits.contents.hybrid import HybridPosterior, SquareRootHybridPosterior
from bayesmort.results.fits.dynamic import DynamicFit, SquareRootFit
from bayesmort.results.fits.forecasting import Assumptions, Request, future_years
from bayesmort.results.forecasts.forecast import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayesmort.display.plots.canvas import AxesOrFigure, Panels


@dataclass(frozen=True, eq=False, repr=False, init=False)
class HybridFit(DynamicFit):
    """The fit of an equation whose parameters switch between regimes in unknown years.

    NUTS sums over the switching years. On first use, one set of them and its regimes' parameters
    are drawn for each of its draws. They are the group `regimes` of `idata`. `parameters` has the
    posterior means of what the regimes share, and `regimes` gives each one's own.

    References
    ----------
    Rossa, Socha and Szymański, *Hybrid Dynamic and Fuzzy Models of Mortality*, sections 3.3-3.8.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
    >>> model = bm.model("hybrid-lc", switches=[1995])
    >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    _contents: HybridPosterior
    _contents_class: ClassVar[type[DynamicPosterior]] = HybridPosterior

    @property
    def switch_probability(self) -> xr.DataArray:
        """By year, the probability that a regime ends in it."""
        return self._contents.switch_probability

    @property
    def switch_count_probability(self) -> xr.DataArray:
        """The probability of each number of switches."""
        return self._contents.switch_count_probability

    @property
    def switching_years(self) -> tuple[int, ...]:
        """The likeliest set of years, among those of the likeliest number."""
        return self._contents.switching_years

    def regimes(self, switches: int | None = None, level: float = 0.9) -> xr.Dataset:
        """Each regime's last year and parameters, given the number of switches.

        Parameters
        ----------
        switches : int, optional
            The number of switches. By default it is the likeliest.
        level : float, default 0.9
            The intervals' probability.

        Returns
        -------
        xarray.Dataset
            `last_year` and the parameters by `regime`, as medians and intervals along `bound`.

        Raises
        ------
        ValueError
            If fewer than 20 draws have that many switches.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
        >>> model = bm.model("hybrid-lc", switches=[1995])
        >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
        >>> regimes = fit.regimes()
        >>> regimes["last_year"].sel(bound="estimate").values.tolist()
        [1995, 2012]
        >>> regimes["trend"].dims
        ('regime', 'age', 'bound')
        """
        return self._contents.regime_intervals(switches, level)

    def forecast(
        self,
        horizon: int = 20,
        *,
        seed: int | None = None,
        jump_off: str = "fitted",
        new_regimes: bool | None = None,
    ) -> Forecast:
        """Carry the draws into the future, from each draw's last regime.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps ahead: years, or periods if the data are in periods.
        seed : int, optional
            Makes the forecast repeatable. Other data get other random numbers from the same seed.
        jump_off : {"fitted", "observed"}, default "fitted"
            Whether to start from the last year's fitted rates, or from its observed ones.
        new_regimes : bool, optional
            Whether a regime may begin in the future. By default it is the model's option.

        Returns
        -------
        Forecast
            The future death rates, from which life tables and prices follow.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
        >>> model = bm.model("hybrid-lc", switches=[1995])
        >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
        >>> fit.forecast(3, seed=1, new_regimes=False).years.tolist()
        [2013, 2014, 2015]
        """
        if new_regimes is None:
            return future_years(self._contents, Request(horizon, seed, jump_off))
        posterior = self._contents.with_new_regimes(new_regimes)
        assumptions = Assumptions({"new_regimes": new_regimes})
        return future_years(posterior, Request(horizon, seed, jump_off, assumptions))

    def plot_switches(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw `switch_probability`, with the probability of each number of switches.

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
        >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
        >>> model = bm.model("hybrid-lc", switches=[1995])
        >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
        >>> fit.plot_switches().get_ylabel()
        'Probability that a regime ends'
        """
        from bayesmort.results.fits.pictures import plot_switches

        return plot_switches(self._contents, self._contents.switches, ax)

    def plot_regimes(
        self, switches: int | None = None, level: float = 0.9, *, axes: "Panels" = None
    ) -> "AxesOrFigure":
        """Draw the curves by age of `regimes`.

        Parameters
        ----------
        switches : int, optional
            The number of switches. By default it is the likeliest.
        level : float, default 0.9
            The intervals' probability.
        axes : sequence of matplotlib.axes.Axes, optional
            Two axes. By default they are those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure or sequence of matplotlib.axes.Axes
            The new figure, or the `axes` that were given.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
        >>> model = bm.model("hybrid-lc", switches=[1995])
        >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
        >>> len(fit.plot_regimes().axes)
        2
        """
        from bayesmort.results.fits.pictures import plot_regimes

        return plot_regimes(self._contents, self.regimes(switches, level), level, axes)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class SquareRootHybridFit(HybridFit, SquareRootFit):
    """A `HybridFit` that is also a `SquareRootFit`. Feller's condition must hold in every regime.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89)).abridge()
    >>> model = bm.model("hybrid-cir", switches=[1995])
    >>> fit = model.fit(data, method="laplace", seed=1, progress=False)
    >>> fit.feller_probability.dims
    ('age',)
    """

    _contents: SquareRootHybridPosterior
    _contents_class: ClassVar[type[DynamicPosterior]] = SquareRootHybridPosterior
