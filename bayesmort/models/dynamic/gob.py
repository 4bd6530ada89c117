"""The Giacometti-Ortobelli-Bertocchi model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import VOLATILITY_TREND_PRIORS, Curves
from bayesmort.models.dynamic.design import DynamicDesign
from bayesmort.models.dynamic.model import RevertingModel
from bayesmort.models.dynamic.process import Process, straight_line
from bayesmort.models.dynamic.reversion import FilterReversion
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import DynamicFit


@dataclass(frozen=True, kw_only=True)
class GiacomettiOrtobelliBertocchi(RevertingModel[DynamicFit]):
    """Section 1.9 of Rossa, Socha and Szymański (2018).

        log μ[x](t) = level[x] + trend[x] t + volatility[x] z[x](t)
        dz = -reversion z dt + exp(volatility_trend[x] t) dw,    z(0) = 0

    Parameters
    ----------
    reversion_by_age : bool, default False
        Lets the speed of reversion, β, vary smoothly over age.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 24
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 1.9.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("gob").fit(data, seed=1, progress=False)
    >>> fit.parameters["volatility_trend"].dims
    ('age',)
    """

    name: ClassVar[str] = "gob"

    def _design(self) -> DynamicDesign:
        process = TrendingFilter(FilterReversion(self.reversion_by_age))
        return DynamicDesign(process=process, noise=self.noise, knots=self.knots)


@dataclass(frozen=True)
class TrendingFilter(Process):
    """A line, and a filter that reverts to it, whose volatility has a trend."""

    reversion: FilterReversion
    reverts_to_line = True

    def priors(self) -> dict[str, DefaultPrior]:
        return self.reversion.priors() | VOLATILITY_TREND_PRIORS

    def variables(self) -> dict[str, Variable]:
        return self.reversion.variables()

    def add_parameters(self, curves: Curves) -> None:
        curves.add_line()
        curves.add_volatility(is_trending=True)
        self.reversion.add(curves.graph)

    def equation(self, values: Values, times: np.ndarray) -> Equation:
        return Equation(
            mean=straight_line(values, times),
            volatility=values["volatility"],
            drift_matrix=-values["reversion"][..., None, None],
            growth=values["volatility_trend"],
        )
