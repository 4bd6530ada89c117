"""The models whose a, b and k are symmetric triangles. They differ in how they multiply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.models.graph import Graph, adapted_prior
from bayesmort.models.lee_carter import fuzzy_surfaces
from bayesmort.models.lee_carter.design import LeeCarterDesign
from bayesmort.models.lee_carter.fuzzy_index import FuzzyIndexModel, IndexSpread
from bayesmort.models.likelihoods.membership import TriangularMembership
from bayesmort.models.priors import SHARE, DefaultPrior, Prior, log_normal
from bayesmort.models.terms.guide import pilot_guide_of
from bayesmort.models.terms.lee_carter import LeeCarterTerm
from bayesmort.models.terms.level import AgeLevel
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Spread, Variable
from bayesmort.sampling.sampler import Sampler


@dataclass(frozen=True)
class LevelSpread(Term):
    """`a_spread`, by age. Its default prior may be centred on the pilot's scatter."""

    follows_scatter: bool = False

    def variables(self) -> dict[str, Variable]:
        return {"a_spread": Spread("age", of="a", side="spread")}

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = "spread of a by age"
        if self.follows_scatter:
            adaptation = "× the standard deviation about a least-squares fit"
            return {"a_spread": log_normal(meaning, 2.3, 0.4, adaptation)}
        return {"a_spread": log_normal(meaning, 0.08, 1)}

    def build(self, graph: Graph) -> None:
        pilot = pilot_guide_of(graph).pilot.for_priors
        log_scatter = np.log(pilot.scatter) if self.follows_scatter else None
        adapted_prior(graph, "a_spread", shift=log_scatter)


@dataclass(frozen=True)
class SensitivitySpread(Term):
    """`b_spread`, by age: the share `b_share` of a `limit`, which takes `a_spread` and `k`."""

    limit: Callable[[Tensor, Tensor], Tensor]
    is_factor: bool = False

    def variables(self) -> dict[str, Variable]:
        return {"b_spread": Spread("age", of="b", side="spread", is_factor=self.is_factor)}

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = "spread of b by age, as a share of its limit"
        return {"b_share": DefaultPrior(meaning, Prior("Beta", alpha=2, beta=3), support=SHARE)}

    def build(self, graph: Graph) -> None:
        limit = self.limit(graph[graph.name("a_spread")], graph[graph.name("k")])
        graph.keep("b_spread", graph.prior("b_share", over="age") * limit)


@dataclass(frozen=True, kw_only=True)
class KoissiShapiro(FuzzyIndexModel):
    """Koissi and Shapiro's (2006) fuzzy Lee-Carter model, with a posterior.

        log m̃[x, t] = (a[x] + b[x] k[t], spread[x, t]),    Σb = 1, Σk = 0
        spread[x, t] = max(a_spread[x], |k[t]| b_spread[x], |b[x]| k_spread[t])
        b_spread[x] = b_share[x] a_spread[x] / √mean(k²)

    Either other term can stand in for a_spread, which gives the posterior several modes. So
    b_spread has that limit, and a_spread's prior is centred on the scatter of a least-squares fit.
    The maximum's corners are rounded for NUTS.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Demirel, D. F. and Basak, M. (2015). A modified fuzzy Lee-Carter method for modeling human
    mortality. It states Koissi and Shapiro's model.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("fuzzy-lc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k_spread"].dims
    ('year',)
    """

    name: ClassVar[str] = "fuzzy-lc"

    def _design(self) -> LeeCarterDesign:
        return LeeCarterDesign(
            terms=[
                AgeLevel(),
                LeeCarterTerm(arima=self.arima),
                LevelSpread(follows_scatter=True),
                SensitivitySpread(limit=_over_typical_k),
                IndexSpread(),
            ],
            log_rates=fuzzy_surfaces.weakest,
            likelihood=TriangularMembership(),
        )

    def _sampler(self, data: MortalityData) -> Sampler:
        """The terms of the maximum hand over to each other slowly."""
        return super()._sampler(data).changed(draws=2500)


@dataclass(frozen=True, kw_only=True)
class Extended(FuzzyIndexModel):
    """EFLC, of chapter 4 of Rossa, Socha and Szymański (2018), with a posterior.

        log m̃[x, t] = (a[x] + b[x] k[t], spread[x, t]),    Σb = 1, Σk = 0
        spread[x, t] = |a_spread[x] + k[t] b_spread[x] + b[x] k_spread[t]|
        b_spread[x] = b_share[x] a_spread[x] / max(-k)

    That limit on b_spread keeps it from reversing a fitted year's orientation.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Chapter 4.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("eflc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k_spread"].dims
    ('year',)
    """

    name: ClassVar[str] = "eflc"

    def _design(self) -> LeeCarterDesign:
        return LeeCarterDesign(
            terms=[
                AgeLevel(),
                LeeCarterTerm(arima=self.arima),
                LevelSpread(),
                SensitivitySpread(limit=_over_lowest_k),
                IndexSpread(),
            ],
            log_rates=fuzzy_surfaces.oriented,
            likelihood=TriangularMembership(),
        )


@dataclass(frozen=True, kw_only=True)
class ComplexFunction(Extended):
    """CFLC, of the book's section 5.4. As a statistical model it is `eflc`.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 5.4.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("cflc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k_spread"].dims
    ('year',)
    """

    name: ClassVar[str] = "cflc"


@dataclass(frozen=True, kw_only=True)
class QuaternionValued(Extended):
    """QVLC, of the book's section 5.6. As a statistical model it is `eflc`.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 5.6.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("qvlc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k_spread"].dims
    ('year',)
    """

    name: ClassVar[str] = "qvlc"


@dataclass(frozen=True, kw_only=True)
class Modified(FuzzyIndexModel):
    """MFLC, of section 5.2 of Rossa, Socha and Szymański (2018), with a posterior.

        log m̃[x, t] = (a[x] + b[x] k[t], spread[x, t]),    Σb = 1, Σk = 0
        spread[x, t] = a_spread[x] - b_spread[x] k_spread[t]
        b_spread[x] = b_share[x] a_spread[x] / 2,    0 < k_spread[t] < 1

    These limits meet the book's condition for a fuzzy number, a_spread ≥ 2 b_spread k_spread.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 5.2.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("mflc").fit(data, seed=1, progress=False)
    >>> fit.parameters["k_spread"].dims
    ('year',)
    """

    name: ClassVar[str] = "mflc"

    def _design(self) -> LeeCarterDesign:
        return LeeCarterDesign(
            terms=[
                AgeLevel(),
                LeeCarterTerm(arima=self.arima),
                LevelSpread(),
                SensitivitySpread(limit=_half, is_factor=True),
                IndexSpread(is_factor=True),
            ],
            log_rates=fuzzy_surfaces.modified,
            likelihood=TriangularMembership(),
        )


def _over_typical_k(a_spread: Tensor, k: Tensor) -> Tensor:
    return a_spread / (k**2).mean() ** 0.5


def _over_lowest_k(a_spread: Tensor, k: Tensor) -> Tensor:
    return a_spread / (-k).max()


def _half(a_spread: Tensor, k: Tensor) -> Tensor:
    return a_spread / 2
