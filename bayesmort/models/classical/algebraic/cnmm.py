"""The complex-number mortality model as Szymański and Rossa estimate it, in 2017 and in 2021."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from bayesmort.maths.fuzzy.exponential import Exponential
from bayesmort.maths.fuzzy.legendre import HIGHEST_ORDER, expansion
from bayesmort.maths.fuzzy.pairs import Complex, Quaternion
from bayesmort.models.classical.algebraic.descent import Solution, descend
from bayesmort.models.classical.algebraic.estimator import AlgebraicEstimator
from bayesmort.models.classical.algebraic.fuzzifications import FUZZIFICATIONS, Spreads
from bayesmort.models.classical.algebraic.least_distance import Distance
from bayesmort.models.classical.algebraic.model import (
    AlgebraicModel,
    fuzzification_of,
    settle_fuzzification,
)
from bayesmort.models.classical.algebraic.table import Curves, Table, crossed
from bayesmort.models.lee_carter import fuzzy_surfaces
from bayesmort.support.arguments import check_count

_SPREADS_2017 = ("a_left", "a_right", "k_spread")
_SPREADS_2021 = ("a_left", "a_right", "b_left", "b_right", "k_left", "k_right")


@dataclass(frozen=True, kw_only=True)
class ClassicalComplexNumberMortality(AlgebraicModel):
    """Szymański and Rossa's CNMM, whose log rates have an exponential membership about a + b k.

    The membership is exp(-(distance / spread)²). On the left:

        2017:  spread[x, t] = a_left[x] + b[x] k_spread[t]
        2021:  spread[x, t] = a_left[x] + b_left[x] k_left[t]

    The right is alike, and a spread below 0 is taken as 0. The parameters minimise the distance
    from the fuzzified rates: (5.16) of 2017, in quaternions, or (44) of 2021, in complex functions.

    Parameters
    ----------
    form : {2017, 2021}, default 2021
        The paper's year.
    order : int, default 3
        The highest Legendre polynomial in the distance of 2021, at most 12. The form of 2017 has
        none.
    fuzzification : {"linear-programme", "nasibov-peker", "time", "svd", "switches"}, optional
        How the observed log rates get their spreads. `linear-programme`, the default in 2021, takes
        the narrowest band s₀ + s₁ t on each side of Lee-Carter's surface. `nasibov-peker`, the
        default in 2017, fits the histogram of the residuals from each age's line. The others are
        symmetric, as in `classical-eflc`.
    switches : iterable of int, optional
        The years in which regimes end, such as [1966, 1991]. They imply the fuzzification
        `switches`. Without them, that takes at each age the year that the JL test finds there at
        the 5% level, if any.
    h : float, default 0
        The fuzzification's level, at least 0 and below 1: the least grade that an observed log rate
        has in its triangular band. The bands are divided by 1 - h. `nasibov-peker` has no band,
        and takes no h.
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
    Szymański, A. and Rossa, A. (2017). Improvement of fuzzy mortality models by means of algebraic
    methods. Statistics in Transition New Series 18(4), 701-724.

    Szymański, A. and Rossa, A. (2021). The complex-number mortality model (CNMM) based on
    orthonormal expansion of membership function. Statistics in Transition New Series 22(3), 31-57.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-cnmm").fit(data)
    >>> fit.parameters["a_left"].sel(age=[0, 40, 80]).values.round(2).tolist()
    [-0.07, 0.21, 0.13]
    >>> fit.forecast(10, seed=1).life_expectancy(age=65).shape
    'exponential'
    """

    name: ClassVar[str] = "classical-cnmm"
    form: int = 2021
    order: int = 3

    def __post_init__(self) -> None:
        if self.form not in (2017, 2021):
            raise ValueError(f"form must be 2017 or 2021, not {self.form!r}.")
        check_count("order", self.order)
        if self.order > HIGHEST_ORDER:
            raise ValueError(f"order must be at most {HIGHEST_ORDER}, not {self.order}.")
        object.__setattr__(self, "form", int(self.form))
        object.__setattr__(self, "order", int(self.order))
        super().__post_init__()
        default = "nasibov-peker" if self.form == 2017 else "linear-programme"
        settle_fuzzification(self, default, choices=FUZZIFICATIONS)

    def _estimator(self) -> AlgebraicEstimator:
        if self.form == 2017:
            return AlgebraicEstimator(
                spread_names=_SPREADS_2017,
                fuzzify=fuzzification_of(self),
                solve=_solve_2017,
                surface=_surface_2017,
                arima=self.arima,
                defuzzify=self.defuzzify,
            )
        return AlgebraicEstimator(
            spread_names=_SPREADS_2021,
            fuzzify=fuzzification_of(self),
            solve=partial(_solve_2021, order=self.order),
            surface=fuzzy_surfaces.exponential_2021,
            arima=self.arima,
            defuzzify=self.defuzzify,
        )


def _quaternion(curves: Curves) -> Quaternion:
    """Ã + b K̃, which is (5.3) of 2017."""
    a = Quaternion.of(Exponential(curves["a"], curves["a_left"], curves["a_right"]))
    k = Quaternion.of(Exponential(curves["k"], curves["k_spread"], curves["k_spread"]))
    return a + k * curves["b"]


def _surface_2017(curves: Curves) -> Exponential:
    """The log rates of 2017. In their spreads b keeps its sign, as in the paper."""
    log_rates = _quaternion(crossed(curves)).tangent()
    return Exponential(log_rates.centre, log_rates.left, log_rates.right)


def _solve_2017(table: Table, spreads: Spreads) -> Solution:
    """The minimum of (5.16). The level of sK does not change it, and is then set by (5.15)."""
    start = table.centres("svd") | {
        "k_spread": np.zeros(len(table.years)),
        "a_left": spreads.left.mean(axis=1),
        "a_right": spreads.right.mean(axis=1),
    }
    observed = Quaternion.of(Exponential(table.log_rates, spreads.left, spreads.right))
    distance = Distance(
        lambda curves: _quaternion(curves).coordinates(), start, observed.coordinates(), table
    )
    solution = descend(distance, start, table, allow_negative_spreads=True)

    # Raise sK to the sum that (5.15) gives it, and lower the spreads of a to make up for that.
    curves = solution.curves
    k_spread_sum = np.linalg.norm(table.centres("sums")["k"]) / (abs(curves["b"].sum()) or 1)
    shift = k_spread_sum / len(table.years) - curves["k_spread"].mean()
    shifted = {
        "k_spread": curves["k_spread"] + shift,
        "a_left": curves["a_left"] - shift * curves["b"],
        "a_right": curves["a_right"] - shift * curves["b"],
    }
    return solution._replace(curves=curves | shifted)


def _solve_2021(table: Table, spreads: Spreads, order: int) -> Solution:
    """The minimum of (44). Its constraints make each curve by year a sum over the ages."""

    def form(curves: Curves) -> np.ndarray:
        level = Exponential(curves["a"], curves["a_left"], curves["a_right"])
        change = Exponential(
            centre=curves["b"] * curves["k"],
            left=curves["b_left"] * curves["k_left"],
            right=curves["b_right"] * curves["k_right"],
        )
        return expansion(Complex.of(level) + Complex.of(change), order)

    names = ("a", "a_left", "a_right", "b", "b_left", "b_right", "k", "k_left", "k_right")
    observed = Complex.of(Exponential(table.log_rates, spreads.left, spreads.right))
    distance = Distance(form, names, expansion(observed, order), table)

    year_curves = {
        "k": table.centres("sums")["k"],
        "k_left": _index_of_spreads(spreads.left),
        "k_right": _index_of_spreads(spreads.right),
    }
    curves = distance.best_by_age(year_curves) | year_curves
    age_count = len(table.ages)
    for b_name, k_name in (("b", "k"), ("b_left", "k_left"), ("b_right", "k_right")):
        if not curves[k_name].any():  # so that any b fits as well
            curves[b_name] = np.full(age_count, 1 / age_count)
    return Solution(curves, distance(curves).value)


def _index_of_spreads(spreads: np.ndarray) -> np.ndarray:
    """One side's sum over the ages. A least value of 0 chooses the paper's free C or D."""
    by_year = spreads.sum(axis=0)
    return by_year - by_year.min()
