"""The modified Milevsky-Promislow model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import Curves
from bayesmort.models.dynamic.design import DynamicDesign
from bayesmort.models.dynamic.model import RevertingModel
from bayesmort.models.dynamic.process import Process, straight_line
from bayesmort.models.dynamic.reversion import FilterReversion
from bayesmort.models.priors import DefaultPrior, normal
from bayesmort.models.smooth_curves import add_smooth_curve, smooth_prior
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import DynamicFit

_SHIFT_MODES = 8


@dataclass(frozen=True, kw_only=True)
class ModifiedMilevskyPromislow(RevertingModel[DynamicFit]):
    """Section 1.10 of Rossa, Socha and Szymański (2018).

        log μ[x](t) = level[x] + trend[x] t + z[x](t)
        dz = reversion (shift[x] - z) dt + volatility[x] dw,    z(0) = 0

    Only z(0) = 0 tells the shift from the level, so it is learnt from the early years.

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
    Łódź University Press. Section 1.10.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("modified-mp").fit(data, seed=1, progress=False)
    >>> fit.parameters["shift"].dims
    ('age',)
    """

    name: ClassVar[str] = "modified-mp"

    def _design(self) -> DynamicDesign:
        process = ShiftedFilter(FilterReversion(self.reversion_by_age))
        return DynamicDesign(process=process, noise=self.noise, knots=self.knots)


@dataclass(frozen=True)
class ShiftedFilter(Process):
    """A line, and a filter that reverts to a level above or below it."""

    reversion: FilterReversion
    reverts_to_line = True

    def priors(self) -> dict[str, DefaultPrior]:
        mean_shift = normal("α: the level that the filter reverts to", 0, 0.2)
        return {**self.reversion.priors(), "mean_shift": mean_shift, **smooth_prior("shift", 0.2)}

    def variables(self) -> dict[str, Variable]:
        return {
            "shift": Variable("age", label="Shift of the log rate"),
            **self.reversion.variables(),
        }

    def add_parameters(self, curves: Curves) -> None:
        graph = curves.graph
        reversion = self.reversion.add(graph)
        mean_shift = graph.prior("mean_shift")
        shift = graph.keep("shift", mean_shift + add_smooth_curve(graph, "shift", _SHIFT_MODES))

        # The trend's prior is on the mean path's whole change, of which the filter gives a part.
        approach = _approach(shift, reversion, curves.times)
        trend = graph.keep("trend", curves.add_trend() - approach[:, -1] / curves.span)
        curves.add_level(rise=trend[:, None] * curves.times + approach)
        curves.add_volatility()

    def equation(self, values: Values, times: np.ndarray) -> Equation:
        mean = straight_line(values, times) + _approach(values["shift"], values["reversion"], times)
        drift_matrix = -values["reversion"][..., None, None]
        return Equation(mean, values["volatility"], drift_matrix)


def _approach(shift: Tensor, reversion: Tensor, times: np.ndarray) -> Tensor:
    """The filter's mean over (age, time), which goes from 0 towards the shift."""
    return -shift[:, None] * pt.expm1(-reversion[..., None] * times)
