"""EFLC, MFLC, CFLC and QVLC: chapters 4 and 5 of Rossa, Socha and Szymański (2018)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from bayesmort.maths.fuzzy.pairs import Complex, Modified, Oriented, Pair, Quaternion
from bayesmort.models.classical.algebraic import narrowing
from bayesmort.models.classical.algebraic.estimator import AlgebraicEstimator, Solver
from bayesmort.models.classical.algebraic.fuzzifications import SYMMETRIC, Fuzzification
from bayesmort.models.classical.algebraic.least_distance import SymmetricTriangles
from bayesmort.models.classical.algebraic.model import (
    AlgebraicModel,
    fuzzification_of,
    settle_fuzzification,
)
from bayesmort.models.classical.algebraic.table import SYMMETRIC_SPREADS
from bayesmort.models.lee_carter import fuzzy_surfaces
from bayesmort.support.arguments import check_choice

# In CFLC and QVLC the two components of Ã + B̃ K̃ have the centres a and a + 2 b k. The log rates
# take the second, or the mean of the two. These are the multiples of b k, by the option `centre`.
_PRODUCT_MULTIPLES = {"a+2bk": 2, "a+bk": 1}
_HALF_TREND = (
    "The book's distance fits a + 2 b k to the log rates, so the centre a + b k has about half "
    "their trend. For forecasts, prefer centre='a+2bk'."
)


@dataclass(frozen=True, kw_only=True)
class ClassicalExtendedFuzzyLeeCarter(AlgebraicModel):
    """The book's EFLC, in oriented fuzzy numbers.

    The log rate has the centre a + b k and the spread |sA + k sB + b sK|, where sA, sB and sK are
    the parameters `a_spread`, `b_spread` and `k_spread`. They minimise the L2 distance from the
    fuzzified rates. As in its (4.5.10), the distance leaves out the product sB sK.

    Parameters
    ----------
    fuzzification : {"switches", "time", "svd"}, default "switches"
        How the observed log rates get their spreads. `time` takes the narrowest band s₀ + s₁ t
        about each age's line, and `switches` does so in each regime. `svd` has Lee-Carter's k in
        place of t.
    switches : iterable of int, optional
        The years in which regimes end, such as [1966, 1991]. They imply the fuzzification
        `switches`. Without them, that takes at each age the year that the JL test finds there at
        the 5% level, if any.
    h : float, default 0
        The fuzzification's level, at least 0 and below 1: the least grade that an observed log rate
        has in its triangular band. The bands are divided by 1 - h.
    defuzzify : bool, default False
        Whether to give crisp rates, at the centroid of each fuzzy log rate.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k, which is fitted by maximum likelihood. The default is the random
        walk with drift. Forecasts resample its residuals.
    replicates : int, default 4000
        The number of forecast paths.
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
    >>> fit = bm.model("classical-eflc", switches=[1995]).fit(data)
    >>> fit.parameters["a_spread"].sel(age=[0, 40, 80]).values.round(2).tolist()
    [0.08, 0.05, 0.04]
    """

    name: ClassVar[str] = "classical-eflc"

    def __post_init__(self) -> None:
        super().__post_init__()
        settle_fuzzification(self, default="switches", choices=SYMMETRIC)

    def _estimator(self) -> AlgebraicEstimator:
        return _with_oriented_spreads(self, SymmetricTriangles(Oriented, is_first_order=True))


@dataclass(frozen=True, kw_only=True)
class ClassicalModifiedFuzzyLeeCarter(AlgebraicModel):
    """The book's MFLC, in modified fuzzy numbers.

    The log rate has Lee-Carter's centre a + b k, and the spread sA - sB sK, where sA, sB and sK
    are the parameters `a_spread`, `b_spread` and `k_spread`. By default the centres are fitted by
    least squares, and the spreads are then the narrowest that hold the observations.

    Parameters
    ----------
    fuzzification : {"narrowing", "switches", "time", "svd"}, default "narrowing"
        `narrowing` is the book's linear programme (5.3.22), in which sK is in proportion to time.
        The others give the observed log rates spreads as in `classical-eflc`, and lead to the
        least distance (5.3.2).
    switches : iterable of int, optional
        The years in which regimes end, such as [1966, 1991]. They imply the fuzzification
        `switches`. Without them, that takes at each age the year that the JL test finds there at
        the 5% level, if any.
    h : float, default 0
        The fuzzification's level, at least 0 and below 1: the least grade that an observed log rate
        has in its triangular band. The bands are divided by 1 - h.
    defuzzify : bool, default False
        Whether to give crisp rates, at the centroid of each fuzzy log rate.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k, which is fitted by maximum likelihood. The default is the random
        walk with drift. Forecasts resample its residuals.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Sections 5.2 and 5.3.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-mflc").fit(data)
    >>> fit.parameters["a_spread"].sel(age=[0, 40, 80]).values.round(2).tolist()
    [0.25, 0.21, 0.11]
    """

    name: ClassVar[str] = "classical-mflc"

    def __post_init__(self) -> None:
        super().__post_init__()
        settle_fuzzification(self, default="narrowing", choices=("narrowing", *SYMMETRIC))

    def _estimator(self) -> AlgebraicEstimator:
        if self.fuzzification == "narrowing":
            fuzzify: Fuzzification = partial(narrowing.fuzzify, h=self.h)
            solve: Solver = partial(narrowing.solve, h=self.h)
        else:
            fuzzify = fuzzification_of(self)
            solve = SymmetricTriangles(Modified).solve
        return AlgebraicEstimator(
            spread_names=SYMMETRIC_SPREADS,
            fuzzify=fuzzify,
            solve=solve,
            surface=fuzzy_surfaces.modified,
            arima=self.arima,
            defuzzify=self.defuzzify,
        )


@dataclass(frozen=True, kw_only=True)
class DoublingModel(AlgebraicModel):
    """A model in whose algebra the product B̃ K̃ has the centres 0 and 2 b k."""

    centre: str = "a+2bk"
    _algebra: ClassVar[type[Pair]]

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("centre", self.centre, _PRODUCT_MULTIPLES)
        settle_fuzzification(self, default="switches", choices=SYMMETRIC)

    def _estimator(self) -> AlgebraicEstimator:
        return replace(
            _with_oriented_spreads(self, SymmetricTriangles(self._algebra)),
            product_multiple=_PRODUCT_MULTIPLES[self.centre],
            cautions=(_HALF_TREND,) if self.centre == "a+bk" else (),
        )


@dataclass(frozen=True, kw_only=True)
class ClassicalComplexFunctionLeeCarter(DoublingModel):
    """The book's CFLC, in complex functions.

    The log rate has the centre a + 2 b k and EFLC's spread |sA + k sB + b sK|, where sA, sB and sK
    are the parameters `a_spread`, `b_spread` and `k_spread`. They minimise the L2 distance from the
    fuzzified rates. The algebra's product doubles b k, so k and its drift are about half of
    Lee-Carter's.

    Parameters
    ----------
    centre : {"a+2bk", "a+bk"}, default "a+2bk"
        The distance fits a to the log rates in one component, and a + 2 b k in the other. The
        fitted and forecast rates take the second. `a+bk` is the mean of the two, and has about half
        the data's trend. The parameters are the same under both.
    fuzzification : {"switches", "time", "svd"}, default "switches"
        How the observed log rates get their spreads. `time` takes the narrowest band s₀ + s₁ t
        about each age's line, and `switches` does so in each regime. `svd` has Lee-Carter's k in
        place of t.
    switches : iterable of int, optional
        The years in which regimes end, such as [1966, 1991]. They imply the fuzzification
        `switches`. Without them, that takes at each age the year that the JL test finds there at
        the 5% level, if any.
    h : float, default 0
        The fuzzification's level, at least 0 and below 1: the least grade that an observed log rate
        has in its triangular band. The bands are divided by 1 - h.
    defuzzify : bool, default False
        Whether to give crisp rates, at the centroid of each fuzzy log rate.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k, which is fitted by maximum likelihood. The default is the random
        walk with drift. Forecasts resample its residuals.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Sections 5.4 and 5.5.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> drift = bm.model("classical-cflc").fit(data).parameters["drift"]
    >>> lee_carter_drift = bm.model("classical-lc").fit(data).parameters["drift"]
    >>> round(float(drift / lee_carter_drift), 1)
    0.5
    """

    name: ClassVar[str] = "classical-cflc"
    _algebra: ClassVar[type[Pair]] = Complex


@dataclass(frozen=True, kw_only=True)
class ClassicalQuaternionValuedLeeCarter(DoublingModel):
    """The book's QVLC, in quaternions.

    The log rate has the centre a + 2 b k and EFLC's spread |sA + k sB + b sK|, where sA, sB and sK
    are the parameters `a_spread`, `b_spread` and `k_spread`. They minimise the L2 distance from the
    fuzzified rates. The algebra's product doubles b k, so k and its drift are about half of
    Lee-Carter's.

    Parameters
    ----------
    centre : {"a+2bk", "a+bk"}, default "a+2bk"
        The distance fits a to the log rates in one component, and a + 2 b k in the other. The
        fitted and forecast rates take the second. `a+bk` is the mean of the two, and has about half
        the data's trend. The parameters are the same under both.
    fuzzification : {"switches", "time", "svd"}, default "switches"
        How the observed log rates get their spreads. `time` takes the narrowest band s₀ + s₁ t
        about each age's line, and `switches` does so in each regime. `svd` has Lee-Carter's k in
        place of t.
    switches : iterable of int, optional
        The years in which regimes end, such as [1966, 1991]. They imply the fuzzification
        `switches`. Without them, that takes at each age the year that the JL test finds there at
        the 5% level, if any.
    h : float, default 0
        The fuzzification's level, at least 0 and below 1: the least grade that an observed log rate
        has in its triangular band. The bands are divided by 1 - h.
    defuzzify : bool, default False
        Whether to give crisp rates, at the centroid of each fuzzy log rate.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k, which is fitted by maximum likelihood. The default is the random
        walk with drift. Forecasts resample its residuals.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Sections 5.6 and 5.7.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> drift = bm.model("classical-qvlc").fit(data).parameters["drift"]
    >>> lee_carter_drift = bm.model("classical-lc").fit(data).parameters["drift"]
    >>> round(float(drift / lee_carter_drift), 1)
    0.5
    """

    name: ClassVar[str] = "classical-qvlc"
    _algebra: ClassVar[type[Pair]] = Quaternion


def _with_oriented_spreads(
    model: AlgebraicModel, triangles: SymmetricTriangles
) -> AlgebraicEstimator:
    """The estimator that finds the least distance in some algebra, and has EFLC's spreads."""
    return AlgebraicEstimator(
        spread_names=SYMMETRIC_SPREADS,
        fuzzify=fuzzification_of(model),
        solve=triangles.solve,
        surface=fuzzy_surfaces.oriented,
        arima=model.arima,
        defuzzify=model.defuzzify,
    )
