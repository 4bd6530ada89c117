"""Lee-Carter for several populations: Li and Lee's model, and the common age effect."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.populations import Populations
from bayesmort.models.joint.design import JointDesign
from bayesmort.models.joint.indices import CommonAgeIndex, OwnIndex, OwnProduct
from bayesmort.models.joint.members import MembersGuide
from bayesmort.models.joint.model import JointModel
from bayesmort.models.joint.setting import JointSetting
from bayesmort.models.lee_carter.crisp import LeeCarter
from bayesmort.sampling.sampler import Sampler

_MANY_YEARLY_DEATHS = 20_000  # of all the members together


@dataclass(frozen=True, kw_only=True, eq=False)
class JointLeeCarterDesign(JointDesign):
    """The shared a + b k comes first, since a member's term may use its b."""

    usual_scatter: ClassVar[float] = 0.03

    def add_terms(self, setting: JointSetting, guide: MembersGuide) -> dict[str, Tensor]:
        shared_values = self.shared.add_terms(setting, self.shared.guide(setting))
        return self.add_member_terms(setting, guide, shared_values)


@dataclass(frozen=True, kw_only=True)
class JointLeeCarter(JointModel, LeeCarter):
    """`lc`, with a level and an index for each member."""

    @abstractmethod
    def _own_index(self, has_scatter: bool) -> OwnIndex:
        """The members' indices, and the age patterns that they move."""

    def _design(self) -> Any:
        shared = super()._design()
        moving = self._own_index(shared.likelihood.has_scatter)
        return JointLeeCarterDesign(shared=shared, moving=moving, reference=self.reference)

    def _sampler(self, data: Any) -> Sampler:
        """With many deaths the shared terms trade off against the members', and need a frame.

        With few, the mode has hardly any volatility, and a frame about it would be far too narrow.
        """
        if not isinstance(data, Populations):
            return super()._sampler(data)
        yearly_deaths = data.deaths.sum(("population", "age")).mean()
        if yearly_deaths < _MANY_YEARLY_DEATHS:
            return Sampler(tune=400, target_accept=0.9)
        standardised = ("own_level", "own_k", "own_b")
        return Sampler(
            tune=400, target_accept=0.9, whitened=True, standardised=standardised, refit_draws=150
        )


@dataclass(frozen=True, kw_only=True)
class LiLee(JointLeeCarter):
    """Li and Lee's (2005) augmented common factor model, with a posterior for all its parameters.

        log m[p, x, t] = a[x] + b[x] k[t] + own_level[p, x] + own_b[p, x] own_k[p, t] + scatter
        k[t] = k[t-1] + drift + volatility ε[t]
        own_k[p, t] - own_mean[p] = own_persistence (own_k[p, t-1] - own_mean[p]) + own_volatility ε

    Each member's own index returns to a mean, so in the long run all improve alike. own_level and
    own_b are smooth over age. The sign and the size of own_b are set by a rough fit.

    Parameters
    ----------
    reference : str or pair of str, optional
        The member that has only a + b k. By default each has terms of its own.
    likelihood : {"normal", "poisson", "negative-binomial"}, default "normal"
        As in `lc`. The scatter has the same size in all the members, and is independent.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of the common k.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension
    of the Lee-Carter method. Demography 42(3), 575-594.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("li-lee").fit(both, seed=1, progress=False)
    >>> fit.parameters["own_b"].dims
    ('population', 'age')
    """

    name: ClassVar[str] = "li-lee"

    def _own_index(self, has_scatter: bool) -> OwnIndex:
        return OwnProduct(has_scatter, self.reference)


@dataclass(frozen=True, kw_only=True)
class CommonAgeEffect(JointLeeCarter):
    """Kleinow's (2015) common age effect model: one b for all, and an index for each population.

        log m[p, x, t] = a[x] + own_level[p, x] + b[x] (k[t] + own_k[p, t]) + scatter
        k[t] = k[t-1] + drift + volatility ε[t]
        own_k[p, t] - own_mean[p] = own_persistence (own_k[p, t-1] - own_mean[p]) + own_volatility ε

    This is its form with one term. k is the index of the whole, and each member's keeps within
    reach of it. own_level is smooth over age.

    Parameters
    ----------
    reference : str or pair of str, optional
        The member that has only a + b k. By default those are of the whole.
    likelihood : {"normal", "poisson", "negative-binomial"}, default "normal"
        As in `lc`. The scatter has the same size in all the members, and is independent.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of the common k.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Kleinow, T. (2015). A common age effect model for the mortality of multiple populations.
    Insurance: Mathematics and Economics 63, 147-152.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("common-age-effect").fit(both, seed=1, progress=False)
    >>> fit.parameters["own_k"].dims
    ('population', 'year')
    """

    name: ClassVar[str] = "common-age-effect"

    def _own_index(self, has_scatter: bool) -> OwnIndex:
        return CommonAgeIndex(has_scatter)
