"""The Cox-Ingersoll-Ross model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.maths.statespace import paths, square_root
from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import Curves
from bayesmort.models.dynamic.design import DynamicDesign
from bayesmort.models.dynamic.model import RevertingModel
from bayesmort.models.dynamic.vasicek import RevertingRate, add_mean_path
from bayesmort.models.setting import Setting
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import SquareRootFit


@dataclass(frozen=True, kw_only=True)
class CoxIngersollRoss(RevertingModel[SquareRootFit]):
    """Section 1.7 of Rossa, Socha and Szymański (2018).

        dμ = reversion[x] (long_run[x] - μ) dt + volatility[x] √μ dw,    μ(0) = exp(level[x])

    In the likelihood, μ under the root is replaced by its mean. That makes the path normal, and
    keeps its mean and autocovariance exact. Forecasts step with the root itself.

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
    >>> fit = bm.model("cir").fit(data, seed=1, progress=False)
    >>> fit.feller_probability.dims
    ('age',)
    """

    name: ClassVar[str] = "cir"
    modified: bool = False

    def _design(self) -> DynamicDesign:
        process = SquareRootRate(self.modified, self.reversion_by_age)
        return SquareRootDesign(process=process, noise=self.noise, knots=self.knots)


class SquareRootRate(RevertingRate):
    """A reverting rate whose noise has a variance in proportion to the rate's mean."""

    def variables(self) -> dict[str, Variable]:
        feller_ratio = Variable("age", label="2κθ / σ²", log_axis=True)
        return super().variables() | {"feller_ratio": feller_ratio}

    def add_parameters(self, curves: Curves) -> None:
        mean_path = add_mean_path(curves, self.reverts_by_age)
        root_of_rate = pt.exp(0.5 * mean_path.mean_log_rate)
        volatility = curves.add_volatility(root_of_rate, is_trending=self.is_modified)
        highest = volatility.at_start * pt.exp(pt.maximum(volatility.growth, 0) * curves.span)
        curves.graph.keep("feller_ratio", 2 * mean_path.reversion * mean_path.long_run / highest**2)

    def equation(self, values: Values, times: np.ndarray) -> Equation:
        """A step's `intensity` is the mean rate during it, weighted as its shocks are."""
        equation = super().equation(values, times)
        growth = values["volatility_trend"] if self.is_modified else 0.0
        memory = square_root.step_weights(values["reversion"], growth, times[1]).memory
        long_run = values["long_run"][:, None]
        intensity = long_run + (equation.mean[:, :-1] - long_run) * memory[:, None]
        return equation._replace(intensity=intensity)


class SquareRootDesign(DynamicDesign):
    """Its forecasts start from the normal path's last value, and step with the root itself."""

    fit_class = SquareRootFit

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Triangular:
        knots = self.knots_in(setting)
        starts = []
        shocks = []
        for system, observed in self.systems(setting, draws):
            path = paths.conditional(system, knots, observed.value, observed.precision, rng)
            starts.append(np.maximum(path[:, -1], 0))
            shocks.append(paths.standard_shocks(system, knots, horizon, rng))

        step = setting.data.periods.step
        growth = volatility_growth(draws)
        last_time = step * (len(setting.data.years) - 1)
        rates = square_root.continued(
            np.stack(starts, axis=-1),
            draws["reversion"].values,
            draws["long_run"].values,
            draws["volatility"].values * np.exp(growth * last_time),
            growth,
            step,
            np.stack(shocks, axis=-1),
        )
        return Triangular(self.process.scale.log_rates(rates))


def volatility_growth(draws: xr.Dataset) -> np.ndarray | float:
    """The yearly change in the log volatility, which is 0 unless the model is modified."""
    return draws["volatility_trend"].values if "volatility_trend" in draws else 0.0
