"""The options of the classical models with switching years, and the hybrid Lee-Carter model."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.estimator import Estimates
from bayesmort.models.classical.recursive.estimator import ByAgeEstimator
from bayesmort.models.classical.recursive.lee_carter import DynamicLeeCarterEstimator, Walk
from bayesmort.models.classical.recursive.line_moments import Criterion
from bayesmort.models.classical.recursive.model import RecursionModel
from bayesmort.models.classical.recursive.regimes import HybridEstimator
from bayesmort.models.switching.candidates import Switches, SwitchOptions, check_switch_options
from bayesmort.support.arguments import check_choice, check_flag


@dataclass(frozen=True, kw_only=True)
class ClassicalHybrid(RecursionModel):
    """A classical model that has a recursion for each regime, and options for switching years."""

    switches: Switches = None
    max_switches: int | None = 2
    shortest_regime: int = 5

    def __post_init__(self) -> None:
        check_switch_options(self)
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class HybridWithMethods(ClassicalHybrid):
    """A hybrid model that the book estimates in several ways.

    The `method` named `steps` is the book's estimator "for realizations". The others fit moment
    equations: `moments` from the regime's start, and `stationary` their stationary solution.
    """

    method: str | None = "steps"
    joint: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("joint", self.joint)
        method = self._chosen_method()
        check_choice("method", method, ("steps", "moments", "stationary"))
        if self.joint and method != "moments":
            raise ValueError(f"joint=True needs method='moments', not {method!r}.")

    def _chosen_method(self) -> str | None:
        """The option `method`. A model that lets it be None says here what that stands for."""
        return self.method

    @abstractmethod
    def _by_steps(self) -> ByAgeEstimator:
        """One regime's estimator from the observed steps."""

    @abstractmethod
    def _by_moments(self, criterion: Criterion) -> ByAgeEstimator:
        """One regime's estimator from the moment equations."""

    def _estimator(self) -> HybridEstimator:
        method = self._chosen_method()
        if method == "steps":
            in_regime = self._by_steps()
        elif method == "stationary":
            in_regime = self._by_moments("stationary")
        else:
            in_regime = self._by_moments("joint" if self.joint else "first")
        return HybridEstimator(in_regime, SwitchOptions.of(self))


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
    max_switches : int or None, default 2
        The most years to take from the test, if their number is not given. None lets it grow with
        the series, as in the Bayesian hybrids.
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


class HybridLeeCarterEstimator(HybridEstimator):
    """Also reports one k for all the years, which moves by each regime's drift in turn."""

    def estimate(self, data: MortalityData) -> Estimates:
        parameters, notes, _ = super().estimate(data)
        years = xr.DataArray(data.years, {"year": data.years})
        # Over (year, regime): each regime's clock runs only between its first and last years.
        clocks = years.clip(parameters["first_year"], parameters["last_year"])
        k = (parameters["drift"] * clocks).sum("regime")
        return Estimates(parameters.assign(k=k - k.mean()), notes)
