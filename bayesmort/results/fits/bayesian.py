"""A fit that holds posterior draws."""

import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import xarray as xr

from bayesmort.errors import ConvergenceWarning, ModelWarning
from bayesmort.results.fits.contents.posterior import Posterior
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.protocol import BoundBayesianModel
from bayesmort.results.fits.provenance import Provenance
from bayesmort.sampling.diagnostics import Diagnostics
from bayesmort.support.arguments import check_seed


@dataclass(frozen=True, eq=False, repr=False, init=False)
class BayesianFit(Fit):
    """The fit of a Bayesian model: a `Fit` with posterior draws and their diagnostics.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
    >>> fit.idata["posterior"]["b"].dims
    ('chain', 'draw', 'age')
    """

    # A subclass names the class of what it wraps in both.
    _contents: Posterior
    _contents_class: ClassVar[type[Posterior]] = Posterior

    def __init__(
        self,
        _bound: BoundBayesianModel,
        _groups: dict[str, xr.Dataset],
        notes: tuple[str, ...] = (),
        _provenance: Provenance | None = None,
        _diagnostics: Diagnostics | None = None,
    ) -> None:
        provenance = _provenance or Provenance.now()
        contents = self._contents_class(_bound, _groups, notes, provenance, _diagnostics)
        object.__setattr__(self, "_contents", contents)

    @property
    def idata(self) -> Any:
        """The draws for ArviZ. Their `log_likelihood` and `log_prior` are computed on first use.

        It is an `xarray.DataTree`, or before ArviZ 1 an `arviz.InferenceData`.
        """
        return self._contents.idata

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the chains can be trusted, and what to do if not."""
        return self._contents.diagnostics

    def posterior_predictive(self, *, seed: int | None = None) -> Any:
        """Draw each observed cell's deaths again, once for each draw of the posterior.

        Parameters
        ----------
        seed : int, optional
            Makes the deaths repeatable.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            A copy of `idata`, with the replicated deaths in `posterior_predictive`.

        Examples
        --------
        >>> import bayesmort as bm
        >>> data = bm.load_example(sex="male").select(ages=(60, 89), years=(2000, 2012)).abridge()
        >>> fit = bm.model("lc").fit(data, method="laplace", seed=1, progress=False)
        >>> fit.posterior_predictive(seed=1)["posterior_predictive"]["deaths"].dims
        ('chain', 'draw', 'cell')
        """
        check_seed(seed)
        return self._contents.posterior_predictive(seed)


def warn_unless_converged(fit: BayesianFit, stacklevel: int = 3) -> None:
    """Give a `ConvergenceWarning`, with advice, at the line that called the caller."""
    if fit.warning:
        advice = " ".join(fit.diagnostics.advice)
        warnings.warn(f"{fit.warning} {advice}", ConvergenceWarning, stacklevel=stacklevel)


def warn_of_cautions(fit: BayesianFit) -> None:
    """Give a `ModelWarning` for each, at the line that called the caller."""
    for caution in fit._contents.cautions:
        warnings.warn(caution, ModelWarning, stacklevel=3)


def posterior_of(fit: object, purpose: str) -> Posterior:
    """What a Bayesian fit wraps. Anything else is refused, as unfit for this `purpose`."""
    if not isinstance(fit, Fit):
        raise TypeError(f"{purpose} needs a fit, not a {type(fit).__name__}.")
    if not isinstance(fit, BayesianFit):
        raise ValueError(f"{fit.model.name} has no posterior, which {purpose} needs. Try backtest.")
    return fit._contents
