"""The hybrid models of chapter 3 of Rossa, Socha and Szymański (2018)."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.data.mortality import MortalityData
from bayesmort.models.dynamic.cir import SquareRootRate
from bayesmort.models.dynamic.gob import TrendingFilter
from bayesmort.models.dynamic.lee_carter import Walks
from bayesmort.models.dynamic.milevsky_promislow import Filters
from bayesmort.models.dynamic.modified_mp import ShiftedFilter
from bayesmort.models.dynamic.reversion import FilterReversion
from bayesmort.models.dynamic.vasicek import RevertingRate
from bayesmort.models.hybrid.design import HybridDesign
from bayesmort.models.hybrid.model import (
    HybridModel,
    RevertingHybridModel,
    hybrid_design,
    hybrid_sampler,
)
from bayesmort.models.hybrid.square_root import SquareRootHybridDesign
from bayesmort.results.fits.hybrid import HybridFit, SquareRootHybridFit
from bayesmort.sampling.sampler import Sampler


@dataclass(frozen=True, kw_only=True)
class HybridLeeCarter(HybridModel[HybridFit]):
    """Section 3.3 of Rossa, Socha and Szymański (2018): in the regime l, each age's log rate is a
    random walk with drift.

        d log μ[x] = trend[l, x] dt + volatility[l, x] dw[x]

    A regime's trend departs from the shared `trend` by a smooth curve, and its volatility is the
    shared one times a factor. Each year also has a passing `shock`, and each cell a `scatter`.
    A regime's trend is also reported as the book's b × drift, with Σb = 1.

    Parameters
    ----------
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.3.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-lc", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-lc"

    def _design(self) -> HybridDesign:
        return hybrid_design(self, Walks())

    def _sampler(self, data: MortalityData) -> Sampler:
        return hybrid_sampler(self, data, draws=500)


@dataclass(frozen=True, kw_only=True)
class HybridVasicek(RevertingHybridModel[HybridFit]):
    """Section 3.4 of Rossa, Socha and Szymański (2018): `vasicek` with a long-run level and a
    volatility for each regime.

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t).
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    reversion_by_age : bool, default False
        Lets the speed of reversion, κ₀, vary smoothly over age.
    reversion_by_regime : bool, default False
        Gives each regime a factor on the speed of reversion.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.4.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-vasicek", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-vasicek"
    modified: bool = False

    def _design(self) -> HybridDesign:
        return hybrid_design(self, RevertingRate(self.modified, self.reversion_by_age))


@dataclass(frozen=True, kw_only=True)
class HybridCoxIngersollRoss(RevertingHybridModel[SquareRootHybridFit]):
    """Section 3.4 of Rossa, Socha and Szymański (2018): `cir` with a long-run level and a
    volatility for each regime.

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t).
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    reversion_by_age : bool, default False
        Lets the speed of reversion, κ₀, vary smoothly over age.
    reversion_by_regime : bool, default False
        Gives each regime a factor on the speed of reversion.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.4.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-cir", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-cir"
    modified: bool = False

    def _design(self) -> HybridDesign:
        process = SquareRootRate(self.modified, self.reversion_by_age)
        return hybrid_design(self, process, SquareRootHybridDesign)

    def _sampler(self, data: MortalityData) -> Sampler:
        """Seven steps fall just short of crossing the long-run levels."""
        return hybrid_sampler(self, data, max_depth=4)


@dataclass(frozen=True, kw_only=True)
class HybridMilevskyPromislow(RevertingHybridModel[HybridFit]):
    """Sections 3.5 and 3.8 of Rossa, Socha and Szymański (2018): `mp` with a trend and a volatility
    for each regime.

    Parameters
    ----------
    filters : {"one", "dependent", "independent", "vector"}, default "one"
        With `dependent` or `independent`, z = z₁ + z₂, and the two filters have one w or two. With
        `vector`, z is the first of two components that pull on each other.
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    reversion_by_age : bool, default False
        Lets the speed of reversion, β, vary smoothly over age.
    reversion_by_regime : bool, default False
        Gives each regime a factor on the speed of reversion.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Sections 3.5 and 3.8.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-mp", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-mp"
    filters: str = "one"

    def _design(self) -> HybridDesign:
        return hybrid_design(self, Filters(self.filters, FilterReversion(self.reversion_by_age)))


@dataclass(frozen=True, kw_only=True)
class HybridGiacomettiOrtobelliBertocchi(RevertingHybridModel[HybridFit]):
    """Section 3.6 of Rossa, Socha and Szymański (2018): `gob` with a trend and a volatility for
    each regime.

    Parameters
    ----------
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    reversion_by_age : bool, default False
        Lets the speed of reversion, β, vary smoothly over age.
    reversion_by_regime : bool, default False
        Gives each regime a factor on the speed of reversion.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.6.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-gob", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-gob"

    def _design(self) -> HybridDesign:
        return hybrid_design(self, TrendingFilter(FilterReversion(self.reversion_by_age)))


@dataclass(frozen=True, kw_only=True)
class HybridModifiedMilevskyPromislow(RevertingHybridModel[HybridFit]):
    """Section 3.7 of Rossa, Socha and Szymański (2018): `modified-mp` with a trend and a volatility
    for each regime.

    Parameters
    ----------
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. By default both are
        unknown.
    max_switches : int, optional
        The most that an unknown number can be: by default one for each 15 years, from 2 to 6.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    new_regimes : bool, default True
        Whether a regime may begin in a forecast's years. The book holds the last one.
    reversion_by_age : bool, default False
        Lets the speed of reversion, β, vary smoothly over age.
    reversion_by_regime : bool, default False
        Gives each regime a factor on the speed of reversion.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 12
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.7.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("hybrid-modified-mp", switches=[1995]).fit(data, seed=1, progress=False)
    >>> fit.switching_years
    (1995,)
    """

    name: ClassVar[str] = "hybrid-modified-mp"

    def _design(self) -> HybridDesign:
        return hybrid_design(self, ShiftedFilter(FilterReversion(self.reversion_by_age)))

    def _sampler(self, data: MortalityData) -> Sampler:
        """The shift trades off against an early regime, slowly."""
        return hybrid_sampler(self, data, draws=1000, max_depth=4)
