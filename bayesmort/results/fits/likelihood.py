"""Fits by maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.results.fits.contents.base import FitContents
from bayesmort.results.fits.contents.likelihood import LikelihoodContents
from bayesmort.results.fits.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LikelihoodFit(Fit):
    """A classical `Fit` by maximum likelihood, with its deviance and information criteria.

    They compare only fits of the same cells: with the same `clip`, and the same `link`.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").select(ages=(60, 79), years=(1990, 2012))
    >>> fit = bm.model("classical-apc", clip=3).fit(data)
    >>> fit.cell_count, fit.parameter_count
    (448, 76)
    >>> round(fit.deviance), round(fit.aic), round(fit.bic)
    (366, 4233, 4545)
    """

    _contents: LikelihoodContents
    _contents_class: ClassVar[type[FitContents]] = LikelihoodContents

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood by which it falls short of a perfect fit."""
        return self._contents.criteria.deviance

    @property
    def log_likelihood(self) -> float:
        """At the estimates, with its constant."""
        return self._contents.criteria.log_likelihood

    @property
    def parameter_count(self) -> int:
        """The estimates by age, year and cohort, less their constraints."""
        return self._contents.criteria.parameter_count

    @property
    def cell_count(self) -> int:
        """The cells that have weight: those that are observed and not clipped."""
        return self._contents.criteria.cell_count

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 parameters - 2 log-likelihood. Lower is better."""
        return self._contents.criteria.aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion, parameters × log(cells) - 2 log-likelihood. Lower is better."""
        return self._contents.criteria.bic
