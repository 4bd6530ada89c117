"""Fits of the adaptive models."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.contents.adaptive import AdaptivePosterior
from bayesmort.results.fits.contents.posterior import Posterior
from bayesmort.results.fits.forecasting import Assumptions, Request, future_years
from bayesmort.results.fits.long_run import checked_long_run
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.quantity import Quantity
from bayesmort.support.arguments import check_flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, init=False)
class AdaptiveFit(BayesianFit):
    """The fit of an adaptive model: a `BayesianFit` that tells crises from lasting change.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("adaptive-lc").fit(data, seed=1, progress=False)
    >>> fit.crisis_excess.draws.dims
    ('age', 'year', 'draw')
    """

    _contents: AdaptivePosterior
    _contents_class: ClassVar[type[Posterior]] = AdaptivePosterior

    @cached_property
    def crisis_excess(self) -> Quantity:
        """By age and fitted year, the share by which crises raised the death rate.

        0.2 is a rate 20% above what it would have been. Bad winters count too, so a calm year has
        about 0.01, and not 0.
        """
        return Quantity(self._contents.crisis_excess)

    def forecast(
        self,
        horizon: int = 20,
        *,
        seed: int | None = None,
        jump_off: str = "fitted",
        long_run: Any = None,
        new_crises: bool = True,
    ) -> Forecast:
        """Carry the draws into the future, in which any running crisis fades.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps ahead: years, or periods if the data are in periods.
        seed : int, optional
            Makes the forecast repeatable. Other data get other random numbers from the same seed.
        jump_off : {"fitted", "observed"}, default "fitted"
            Whether to start from the last year's fitted rates, or from its observed ones.
        long_run : float, list, dict, pandas.Series or tuple, optional
            The share by which the rates come to fall each year, like 0.015, in place of the fitted
            one. It may be a list with one for each age. Or it may be by age, like
            `{85: 0.015, 110: 0}`, which is straight between those ages and level beyond them. A
            tuple of two of these is a mean and a standard deviation, like `(0.015, 0.005)`. Today's
            pace turns into it at the model's `persistence`.
        new_crises : bool, default True
            Whether a crisis may begin, or flare up again. If not, only ordinary bad years come.

        Returns
        -------
        Forecast
            The future death rates, with a note on each assumption.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("adaptive-lc").fit(data, seed=1, progress=False)
        >>> fit.forecast(30, seed=1, long_run=(0.015, 0.005)).notes
        ("Long run: the rates' yearly fall tends to 1.5%, with a deviation of 0.5%.",)
        """
        posterior, assumptions = self._assuming(long_run, new_crises)
        return future_years(posterior, Request(horizon, seed, jump_off, assumptions))

    def _assuming(self, long_run: Any, new_crises: bool) -> tuple[AdaptivePosterior, Assumptions]:
        """The draws with a model that makes these assumptions, and the record of them."""
        check_flag("new_crises", new_crises)
        keywords: dict[str, Any] = {}
        notes = []
        if long_run is not None:
            long_run = checked_long_run(long_run, self._contents.data.ages)
            keywords["long_run"] = long_run.argument
            notes.append(long_run.note)
        if not new_crises:
            keywords["new_crises"] = False
            notes.append("No new crisis begins.")
        posterior = self._contents.assuming(long_run, new_crises) if notes else self._contents
        return posterior, Assumptions(keywords, tuple(notes))

    def plot_crises(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the median of `crisis_excess` by age and year.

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
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("adaptive-lc").fit(data, seed=1, progress=False)
        >>> fit.plot_crises().get_title()
        'adaptive-lc on Denmark, male'
        """
        from bayesmort.results.fits.pictures import plot_crises

        return plot_crises(self._contents, self._contents.median_crisis_excess, ax)
