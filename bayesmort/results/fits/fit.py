"""A model's parameters on some data, and what can be asked of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.data.mortality import MortalityData
from bayesmort.results.fits import storage
from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.forecasting import Request, fitted_years, future_years
from bayesmort.results.fits.one_year.view import one_year_view
from bayesmort.results.fits.protocol import BoundModel
from bayesmort.results.fits.provenance import Provenance
from bayesmort.results.fits.summaries import fit_summary, fit_text
from bayesmort.results.forecasts.forecast import Forecast, for_single_use
from bayesmort.results.quantity import Quantity
from bayesmort.sampling.diagnostics import Diagnostics
from bayesmort.support.arguments import check_share
from bayesmort.support.atomic import check_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayesmort.display.plots.canvas import AxesOrFigure, Panels


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Fit:
    """A model's parameters on some data, as a model's `fit` and `bayesmort.load` return them.

    A fit is immutable, and is not made directly. A classical fit has point estimates, and None for
    `idata` and `diagnostics`.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-lc").fit(data)
    >>> fit
    Fit: classical-lc on Denmark, male
      ages 0 to 95+, years 1974 to 2012
    >>> round(float(fit.parameters["drift"]), 2)
    -0.42
    """

    _contents: FitContents
    _contents_class: ClassVar[type[FitContents]] = FitContents

    # The underscores mark a constructor that is for models, and no part of the public interface.
    def __init__(
        self,
        _bound: BoundModel,
        _groups: dict[str, xr.Dataset],
        notes: tuple[str, ...] = (),
        _provenance: Provenance | None = None,
    ) -> None:
        contents = self._contents_class(_bound, _groups, notes, _provenance or Provenance.now())
        object.__setattr__(self, "_contents", contents)

    @property
    def model(self) -> Any:
        """The specification that was fitted."""
        return self._contents.bound.model

    @property
    def data(self) -> MortalityData:
        """The data that were fitted, in which any excluded years are missing."""
        return self._contents.data

    @property
    def notes(self) -> tuple[str, ...]:
        """What the model assumed of these data."""
        return self._contents.notes

    @property
    def seed(self) -> int | None:
        """The sampler's seed, given or drawn. None if nothing was sampled, or it is unknown."""
        return self._contents.seed

    @property
    def idata(self) -> Any:
        """The draws for ArviZ. It is None for a classical fit."""
        return None

    @property
    def diagnostics(self) -> Diagnostics | None:
        """Whether the chains can be trusted, and what to do if not. None for a classical fit."""
        return self._contents.diagnostics

    @property
    def warning(self) -> str | None:
        """Why the results should not be trusted, if there is a reason."""
        return self._contents.warning

    @property
    def parameters(self) -> xr.Dataset:
        """Point estimates. In a Bayesian fit they are the posterior means."""
        return self._contents.parameters

    @cached_property
    def fitted(self) -> Forecast:
        """The model's rates in the data's own years, missing cells included."""
        return fitted_years(self._contents)

    @property
    def residuals(self) -> xr.DataArray:
        """Poisson deviance residuals of the deaths about the median `fitted` rates.

        They are over (age, year), and positive where more people died than the model expects.
        """
        return self._contents.residuals

    def forecast(
        self, horizon: int = 20, *, seed: int | None = None, jump_off: str = "fitted"
    ) -> Forecast:
        """Carry the draws into the future.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps ahead: years, or periods if the data are in periods.
        seed : int, optional
            Makes the forecast repeatable. Other data get other random numbers from the same seed.
        jump_off : {"fitted", "observed"}, default "fitted"
            Whether to start from the last year's fitted rates, or from its observed ones.

        Returns
        -------
        Forecast
            The future death rates, from which life tables and prices follow.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> fit.forecast(10, seed=1)
        Forecast: classical-lc on Denmark, male
          years 2013 to 2022, 4,000 draws
        """
        return future_years(self._contents, Request(horizon, seed, jump_off))

    def one_year_view(
        self,
        function: Callable[[Forecast], Quantity],
        *,
        scenarios: int | None = None,
        horizon: int | None = None,
        exposure: ArrayLike | None = None,
        method: str | None = None,
        seed: int | None = None,
        **assumptions: Any,
    ) -> Quantity:
        """The distribution of next year's best estimate of a quantity.

        Each scenario simulates next year's deaths, updates the fit with them, and takes the
        quantity's mean again. That is for the same people and years as today, so the scenarios'
        mean is today's mean. Their 99.5% quantile less that mean is the capital for one year.

        Parameters
        ----------
        function : callable
            It takes a `Forecast` and returns a `Quantity`, like
            `lambda forecast: forecast.annuity(65, 0.03)`. Its centres are used.
        scenarios : int, optional
            By default 20,000, or with refits 1,000.
        horizon : int, optional
            That of the forecasts. By default it is 50 years, or more if a cohort needs that.
        exposure : float or array, optional
            Next year's person-years: one number, or one for each age. By default the latest.
        method : {"regression", "refit"}, optional
            `regression` is the default for a Bayesian fit. It finds the updated posterior's mean by
            regressing the quantity on next year's deaths, over 40,000 of today's paths. `refit`
            fits the model again in each scenario, and is the only method for a classical fit.
        seed : int, optional
            Makes the view repeatable. Both methods then have the same scenarios.
        **assumptions
            Further keywords of `forecast`, like `long_run`.

        Returns
        -------
        Quantity
            It is crisp, with a draw for each scenario. For data in periods it is a one-period view.

        Raises
        ------
        DataError
            If the data are rates alone.

        References
        ----------
        Richards, Currie and Ritchie (2014), A value-at-risk framework for longevity trend risk.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> view = fit.one_year_view(lambda ahead: ahead.annuity(65, 0.03), scenarios=20, seed=1)
        >>> view.name
        'next best estimate of cohort life annuity-due at 3%'
        >>> round(float(view.draws.mean()))
        14
        """
        view = one_year_view(
            self,
            self._contents,
            function,
            scenarios=scenarios,
            horizon=horizon,
            exposure=exposure,
            method=method,
            seed=seed,
            assumptions=assumptions,
        )
        return Quantity(view)

    def plot_parameters(
        self, level: float = 0.9, *, names: str | Sequence[str] | None = None, axes: "Panels" = None
    ) -> "AxesOrFigure":
        """Draw the parameters by age and by year, with their intervals and their spreads.

        Parameters
        ----------
        level : float, default 0.9
            The intervals' probability.
        names : str or list of str, optional
            The panels to draw, like `["b", "spreads of b"]`. By default all.
        axes : sequence of matplotlib.axes.Axes, optional
            One for each panel. By default they are those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure or sequence of matplotlib.axes.Axes
            The new figure, or the `axes` that were given.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> [ax.get_title() for ax in fit.plot_parameters().axes]
        ['a', 'b', 'k']
        """
        from bayesmort.results.fits.pictures import plot_parameters

        return plot_parameters(self._contents, level, names, axes)

    def plot_cohorts(self, level: float = 0.9, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the cohort effect `g` by year of birth, with its interval.

        Parameters
        ----------
        level : float, default 0.9
            The interval's probability.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        ValueError
            If the model has no parameter by cohort.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(55, 89))
        >>> bm.model("classical-apc", clip=3).fit(data).plot_cohorts().get_xlabel()
        'Year of birth'
        """
        from bayesmort.results.fits.pictures import plot_cohorts

        return plot_cohorts(self._contents, level, ax)

    def plot_residuals(self, *, by: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw `residuals` by age and year. Patches and diagonals are what the model misses.

        Parameters
        ----------
        by : {"cohort", "age", "year"}, optional
            To draw each cell's residual against this alone, with their mean. A cell of wider
            groups stands at its central year of birth.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> fit.plot_residuals().get_title()
        'classical-lc on Denmark, male'
        """
        from bayesmort.results.fits.pictures import plot_residuals

        return plot_residuals(self._contents, by, ax)

    def report(
        self,
        path: str | Path,
        *,
        horizon: int = 20,
        level: float = 0.9,
        seed: int | None = None,
        jump_off: str = "fitted",
        forecast: Forecast | None = None,
    ) -> None:
        """Write one self-contained HTML page: the data, the model, its diagnostics and a forecast.

        Parameters
        ----------
        path : str or pathlib.Path
            The file, in a folder that exists. An earlier file is replaced only by a whole one.
        horizon : int, default 20
            As in `forecast`.
        level : float, default 0.9
            The intervals' probability.
        seed : int, optional
            The forecast's. By default it is the fit's, or 1 if it has none. The page states it.
        jump_off : {"fitted", "observed"}, default "fitted"
            As in `forecast`.
        forecast : Forecast, optional
            One of this fit, to report in place of a new one. The page states its assumptions. It
            must have been given a seed, and takes the place of `horizon`, `seed` and `jump_off`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> fit.report("report.html", horizon=10)
        >>> from pathlib import Path
        >>> "<h1>Denmark, male</h1>" in Path("report.html").read_text("utf-8")
        True
        """
        check_share("level", level)
        check_target(path)
        if forecast is None:
            if seed is None:
                seed = 1 if self.seed is None else self.seed
            forecast = self.forecast(horizon, seed=seed, jump_off=jump_off)
        elif (horizon, seed, jump_off) != (20, None, "fitted"):
            raise ValueError("Give a forecast, or its horizon, seed and jump_off, but not both.")
        self._write_report(path, forecast, level)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `bayesmort.load` opens.

        It holds the data, the model's options and priors, and the draws or estimates.

        Parameters
        ----------
        path : str or pathlib.Path
            The file, in a folder that exists. An earlier file is replaced only by a whole one.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").abridge()
        >>> fit = bm.model("classical-lc").fit(data)
        >>> fit.save("fit.nc")
        >>> bm.load("fit.nc").parameters.equals(fit.parameters)
        True
        """
        contents = self._contents
        saved = storage.Saved(
            contents.bound.description.specification,
            contents.given_data,
            contents.groups_to_save(),
            contents.notes,
            contents.provenance,
        )
        storage.write(path, saved, contents.caveat)

    def _write_report(self, path: str | Path, forecast: Any, level: float) -> None:
        from bayesmort.results.fits.report import check_reportable, write_report

        check_reportable(forecast, self._contents)
        write_report(path, self._contents, for_single_use(forecast), level)

    def _repr_html_(self) -> str:
        return fit_summary(self._contents).html()

    def __repr__(self) -> str:
        return fit_text(self._contents)


def contents_of(fit: Fit) -> FitContents:
    """What a fit wraps: its bound model, its draws, and all that users do not see."""
    return fit._contents
