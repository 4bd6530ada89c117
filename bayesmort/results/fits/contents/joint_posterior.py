"""What a Bayesian fit of several populations holds. A classical one need not import PyMC."""

from dataclasses import dataclass

from bayesmort.results.fits.contents.adaptive import AdaptivePosterior
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.contents.posterior import Posterior


@dataclass(frozen=True, eq=False)
class JointPosterior(JointContents, Posterior):
    """Posterior draws for several populations."""


@dataclass(frozen=True, eq=False)
class JointAdaptivePosterior(JointPosterior, AdaptivePosterior):
    """The same, with the crises of the surface that they share."""
