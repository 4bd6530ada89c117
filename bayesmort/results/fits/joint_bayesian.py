"""The fits of several populations that have posterior draws."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bayesmort.results.fits.adaptive import AdaptiveFit
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.contents.joint_posterior import JointAdaptivePosterior, JointPosterior
from bayesmort.results.fits.forecasting import Request
from bayesmort.results.fits.joint import JointFit
from bayesmort.results.fits.joint_forecasting import future_members
from bayesmort.results.forecasts.joint import JointForecast


@dataclass(frozen=True, eq=False, repr=False, init=False)
class JointBayesianFit(JointFit, BayesianFit):
    """A `JointFit` with posterior draws. In its `idata`, each cell has a `cell_population`.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("common-age-effect").fit(both, seed=1, progress=False)
    >>> fit.idata["posterior"]["own_k"].dims
    ('chain', 'draw', 'population', 'year')
    """

    _contents: JointPosterior
    _contents_class: ClassVar[Any] = JointPosterior


@dataclass(frozen=True, eq=False, repr=False, init=False)
class JointAdaptiveFit(JointBayesianFit, AdaptiveFit):
    """The fit of a joint adaptive model. Its crises and its long run are the shared surface's.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("joint-adaptive-lc").fit(both, seed=1, progress=False)
    >>> fit.relative_rates.draws.dims
    ('population', 'age', 'year', 'draw')
    """

    _contents: JointAdaptivePosterior
    _contents_class: ClassVar[Any] = JointAdaptivePosterior

    def forecast(  # type: ignore[override]
        self,
        horizon: int = 20,
        *,
        seed: int | None = None,
        jump_off: str = "fitted",
        long_run: Any = None,
        new_crises: bool = True,
    ) -> JointForecast:
        """Carry all the members into the future, along aligned paths.

        Parameters
        ----------
        horizon, seed, jump_off
            As in `JointFit.forecast`.
        long_run, new_crises
            As in `AdaptiveFit.forecast`. They hold for all the members.

        Returns
        -------
        JointForecast
            A `Forecast` for each member, by its name.

        Examples
        --------
        >>> import bayesmort as bm
        >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("joint-adaptive-lc").fit(both, seed=1, progress=False)
        >>> fit.forecast(30, seed=1, long_run=0.015).notes
        ("Long run: the rates' yearly fall tends to 1.5%.",)
        """
        posterior, assumptions = self._assuming(long_run, new_crises)
        assert isinstance(posterior, JointAdaptivePosterior)
        return future_members(posterior, Request(horizon, seed, jump_off, assumptions))
