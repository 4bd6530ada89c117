"""The book's estimators for models whose parameters change at switching years."""

from dataclasses import dataclass
from typing import ClassVar

import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.estimator import Estimates
from bayesmort.models.classical.recursive.estimator import RecursionEstimator
from bayesmort.models.classical.recursive.gob_moments import LineByMoments
from bayesmort.models.classical.recursive.lee_carter import DynamicLeeCarterEstimator, Walk
from bayesmort.models.classical.recursive.model import RecursionModel
from bayesmort.models.classical.recursive.regimes import HybridEstimator
from bayesmort.models.switching.candidates import Switches, SwitchOptions, check_switch_options
from bayesmort.support.arguments import check_flag


@dataclass(frozen=True, kw_only=True)
class ClassicalHybrid(RecursionModel):
    """A classical model that has a recursion for each regime, and options for switching years."""

    switches: Switches = None
    max_switches: int = 2
    shortest_regime: int = 5

    def __post_init__(self) -> None:
        check_switch_options(self)
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridLeeCarter(ClassicalHybrid):
    """Section 3.3.3 of Rossa, Socha and Szymański (2018), DLCH: moments of each age's steps in
    each regime. The switching years are taken as known, and forecasts hold the last regime.

        log m[x, t] = log m[x, t-1] + trend[l, x] + volatility[l, x] ε[x, t]    in the regime l

    The fit also has Lee-Carter's a and b for each regime, where trend[l] = b[l] drift[l]. Its k is
    a broken line, with the slope drift[l] in the regime l.

    Parameters
    ----------
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. Unless the years are
        given, they are those that the JL test picks at the most ages.
    max_switches : int, default 2
        The most years to take from the test, if their number is not given.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    noise : {"common", "independent"}, default "common"
        Whether all ages have the same ε in a forecast, as under the book's single w(t), or each age
        its own.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.3.3, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-lc", switches=[1995]).fit(data)
    >>> fit.parameters["last_year"].values.astype(int).tolist()
    [1995, 2012]
    >>> fit.parameters["trend"].sel(age=65).values.round(3).tolist()
    [-0.004, -0.032]
    """

    name: ClassVar[str] = "classical-hybrid-lc"

    def _estimator(self) -> HybridEstimator:
        in_regime = DynamicLeeCarterEstimator(Walk(), self.noise)
        return HybridLeeCarterEstimator(in_regime, SwitchOptions.of(self))


@dataclass(frozen=True, kw_only=True)
class ClassicalHybridGiacomettiOrtobelliBertocchi(ClassicalHybrid):
    """Section 3.6.5 of Rossa, Socha and Szymański (2018), DGOBHM: the moment equations, fitted at
    each age in each regime. The switching years are taken as known, and forecasts follow the last
    regime's line.

    Each regime has its own parameters, and counts t from its first year:

        log m[x, t] = level[x] + trend[x] t + z[x, t]
        z[x, t] = exp(-reversion[x]) z[x, t-1] + volatility[x] exp(volatility_trend[x] t) ε[x, t]

    The line is fitted first, and then the filter z to the departures from it.

    Parameters
    ----------
    joint : bool, default False
        Whether the line is fitted to the second moments too, as the book's criterion has it.
    switches : int or iterable of int, optional
        The years in which regimes end, such as [1966, 1991], or their number. Unless the years are
        given, they are those that the JL test picks at the most ages.
    max_switches : int, default 2
        The most years to take from the test, if their number is not given.
    shortest_regime : int, default 5
        In years. It does not bind given years.
    noise : {"common", "independent"}, default "common"
        Whether all ages have the same ε in a forecast, as under the book's single w(t), or each age
        its own.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Section 3.6.5, and section 3.2 for the JL test.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-hybrid-gob", switches=[1995]).fit(data)
    >>> fit.parameters["trend"].sel(age=65).values.round(3).tolist()
    [-0.004, -0.034]
    """

    name: ClassVar[str] = "classical-hybrid-gob"
    joint: bool = False

    def __post_init__(self) -> None:
        check_flag("joint", self.joint)
        super().__post_init__()

    def _estimator(self) -> HybridEstimator:
        in_regime = RecursionEstimator(LineByMoments(is_joint=self.joint), self.noise)
        return HybridEstimator(in_regime, SwitchOptions.of(self))


class HybridLeeCarterEstimator(HybridEstimator):
    """Also reports one k for all the years, which moves by each regime's drift in turn."""

    def estimate(self, data: MortalityData) -> Estimates:
        parameters, notes, _ = super().estimate(data)
        years = xr.DataArray(data.years, {"year": data.years})
        # Over (year, regime): each regime's clock runs only between its first and last years.
        clocks = years.clip(parameters["first_year"], parameters["last_year"])
        k = (parameters["drift"] * clocks).sum("regime")
        return Estimates(parameters.assign(k=k - k.mean()), notes)
