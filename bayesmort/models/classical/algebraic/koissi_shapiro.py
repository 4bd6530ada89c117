"""Koissi and Shapiro's fuzzy Lee-Carter model as its papers estimate it."""

from dataclasses import dataclass
from typing import ClassVar

from bayesmort.models.classical.algebraic import diamond
from bayesmort.models.classical.algebraic.estimator import AlgebraicEstimator
from bayesmort.models.classical.algebraic.fuzzifications import SYMMETRIC
from bayesmort.models.classical.algebraic.model import (
    AlgebraicModel,
    fuzzification_of,
    settle_fuzzification,
)
from bayesmort.models.classical.algebraic.table import SYMMETRIC_SPREADS
from bayesmort.models.lee_carter import fuzzy_surfaces


@dataclass(frozen=True, kw_only=True)
class ClassicalFuzzyLeeCarter(AlgebraicModel):
    """Koissi and Shapiro's (2006) estimator, with symmetric triangles and the weakest t-norm.

    The log rate has the centre a + b k and the spread max(sA, |k| sB, |b| sK). They minimise
    Diamond's distance from the fuzzified rates. A forecast holds sK at its last value. sA, sB and
    sK are the parameters `a_spread`, `b_spread` and `k_spread`. In the fitted and forecast rates,
    as in `fuzzy-lc`, the 8-norm of the three terms stands for their maximum.

    Parameters
    ----------
    fuzzification : {"time", "svd", "switches"}, default "time"
        How the observed log rates get their spreads. `time` takes the narrowest band s₀ + s₁ t
        about each age's line. Demirel and Basak's (2015) `svd` has Lee-Carter's k in place of t.
        `switches` is `time` in each regime.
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
    Demirel, D. F. and Basak, M. (2015). A modified fuzzy Lee-Carter method for modeling human
    mortality. It states Koissi and Shapiro's model.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-fuzzy-lc").fit(data.select(ages=(60, 79)))
    >>> fit.parameters["b"].values.round(2).tolist()
    [0.27, 0.27, 0.25, 0.2]
    """

    name: ClassVar[str] = "classical-fuzzy-lc"

    def __post_init__(self) -> None:
        super().__post_init__()
        settle_fuzzification(self, default="time", choices=SYMMETRIC)

    def _estimator(self) -> AlgebraicEstimator:
        return AlgebraicEstimator(
            spread_names=SYMMETRIC_SPREADS,
            fuzzify=fuzzification_of(self),
            solve=diamond.solve,
            surface=fuzzy_surfaces.weakest,
            arima=self.arima,
            defuzzify=self.defuzzify,
            # sK is 0 in each year where it decides no spread, so a drift would mean nothing.
            held_spreads=("k_spread",),
        )
