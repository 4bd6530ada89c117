"""The Vasiček model."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import VOLATILITY_TREND_PRIORS, Curves
from bayesmort.models.dynamic.design import DynamicDesign
from bayesmort.models.dynamic.model import RevertingModel
from bayesmort.models.dynamic.process import Process
from bayesmort.models.dynamic.reversion import BY_AGE_PRIOR, REVERSION, add_shape_over_age
from bayesmort.models.dynamic.scales import RateScale
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import DynamicFit
from bayesmort.support.arguments import check_flag

LONG_RUN = Variable("age", label="Long-run rate (per person-year)", log_axis=True)


@dataclass(frozen=True, kw_only=True)
class Vasicek(RevertingModel[DynamicFit]):
    """Section 1.7 of Rossa, Socha and Szymański (2018). The rate can fall below zero.

        dμ = reversion[x] (long_run[x] - μ) dt + volatility[x] dw,    μ(0) = exp(level[x])

    Parameters
    ----------
    modified : bool, default False
        Multiplies the volatility by exp(volatility_trend[x] t).
    reversion_by_age : bool, default False
        Lets the speed of reversion, κ₀, vary smoothly over age.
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
    Łódź University Press. Section 1.7.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("vasicek").fit(data, seed=1, progress=False)
    >>> fit.parameters["long_run"].dims
    ('age',)
    """

    name: ClassVar[str] = "vasicek"
    modified: bool = False

    def _design(self) -> DynamicDesign:
        process = RevertingRate(self.modified, self.reversion_by_age)
        return DynamicDesign(process=process, noise=self.noise, knots=self.knots)


class MeanPath(NamedTuple):
    """By age, the parameters of the rate's mean, and its logarithm averaged over the years."""

    reversion: Tensor
    long_run: Tensor
    mean_log_rate: Tensor


@dataclass(frozen=True)
class RevertingRate(Process):
    """A rate that reverts to a long-run level. If it `is_modified`, its volatility has a trend."""

    is_modified: bool
    reverts_by_age: bool
    scale = RateScale()

    def __post_init__(self) -> None:
        check_flag("modified", self.is_modified)

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = "κ at an age without a trend; falling rates revert faster, so that θ > 0"
        priors = {"base_reversion": log_normal(meaning, 0.02, 0.8)}
        if self.reverts_by_age:
            priors |= BY_AGE_PRIOR
        return priors | VOLATILITY_TREND_PRIORS if self.is_modified else priors

    def variables(self) -> dict[str, Variable]:
        return {"reversion": REVERSION, "long_run": LONG_RUN}

    def add_parameters(self, curves: Curves) -> None:
        mean_path = add_mean_path(curves, self.reverts_by_age)
        curves.add_volatility(pt.exp(mean_path.mean_log_rate), is_trending=self.is_modified)

    def equation(self, values: Values, times: np.ndarray) -> Equation:
        long_run = values["long_run"][:, None]
        first_gap = (pt.exp(values["level"]) - values["long_run"])[:, None]
        return Equation(
            mean=long_run + first_gap * pt.exp(-values["reversion"][:, None] * times),
            volatility=values["volatility"],
            drift_matrix=-values["reversion"][:, None, None],
            growth=values["volatility_trend"] if self.is_modified else None,
        )

    def regime_parameters(
        self, draws: xr.Dataset, added_drift: xr.DataArray, step: int
    ) -> dict[str, xr.DataArray]:
        share_closed_in_a_step = -np.expm1(-step * draws["reversion"])
        return {"long_run": draws["long_run"] + added_drift * step / share_closed_in_a_step}


def add_mean_path(curves: Curves, reverts_by_age: bool) -> MeanPath:
    """Keep `reversion`, `level` and `long_run`.

    One age's data give κ (θ - μ), but not the reversion κ and the long run θ apart. So κ is tied to
    the age's trend, and θ is what takes the mean from the first year's rate to the last year's.
    If it `reverts_by_age`, the κ₀ to which κ is tied is smooth over age, and not one number.
    """
    graph = curves.graph
    trend = curves.add_trend()
    base = graph.prior("base_reversion")
    if reverts_by_age:
        base = base * add_shape_over_age(graph)
    reversion = graph.keep("reversion", (pt.sqrt(trend**2 + 4 * base**2) - trend) / 2)

    span = curves.span
    long_run_over_first = pt.expm1((trend + reversion) * span) / pt.expm1(reversion * span)
    decay = pt.exp(-reversion[:, None] * curves.times)
    rise = pt.log(long_run_over_first[:, None] * (1 - decay) + decay)
    level = curves.add_level(rise)
    long_run = graph.keep("long_run", pt.exp(level) * long_run_over_first)
    return MeanPath(reversion, long_run, level + rise.mean(axis=1))
