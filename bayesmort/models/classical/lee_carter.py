"""Lee-Carter by least squares, or by maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical import bilinear, period_index
from bayesmort.models.classical.cohort.estimator import CohortEstimator
from bayesmort.models.classical.estimator import Estimates, Estimator
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.cohort.structure import Structure
from bayesmort.models.constraint import constraint_for, constraint_notes
from bayesmort.models.lee_carter.surface import crisp_surface
from bayesmort.models.variables import Variable
from bayesmort.support.arguments import check_choice, check_count


@dataclass(frozen=True, kw_only=True)
class ClassicalLeeCarter(bilinear.BilinearModel):
    """Lee and Carter's (1992) estimator: `a` is the mean log rate, and b k fits what remains.

        log m[x, t] = a[x] + b[x] k[t],    Σb = 1, Σk = 0
        k[t] = k[t-1] + drift + volatility ε[t]

    Parameters
    ----------
    method : {"svd", "sums", "poisson"}, default "svd"
        `svd` takes the first singular vectors. `sums` takes k as the sum over the ages and b by
        regression on it, which is (3a) to (3c) of Andrés-Sánchez and Puchades (2019). `poisson`
        maximises the Poisson likelihood of the deaths, after Brouhns, Denuit and Vermunt (2002).
    clip : int, default 0
        With the method `poisson`, so many of the oldest and the youngest cohorts get no weight.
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
    Łódź University Press. Section 1.5 states the model.

    Andrés-Sánchez, J. and Puchades, L. G. (2019). A fuzzy-random extension of the Lee-Carter
    mortality prediction model. International Journal of Computational Intelligence Systems 12(2),
    775-794.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-lc").fit(data)
    >>> fit.parameters["b"].sel(age=[0, 40, 80]).values.round(3).tolist()
    [0.081, 0.039, 0.023]
    >>> round(fit.parameters["drift"].item(), 2)
    -0.42
    """

    name: ClassVar[str] = "classical-lc"
    method: str = "svd"
    clip: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, (*bilinear.METHODS, "poisson"))
        check_count("clip", self.clip, least=0)
        object.__setattr__(self, "clip", int(self.clip))
        if self.clip and self.method != "poisson":
            raise ValueError(f"clip needs method='poisson', not {self.method!r}.")

    def _estimator(self) -> "LeeCarterEstimator":
        if self.method == "poisson":
            return PoissonEstimator(method=self.method, arima=self.arima, clip=self.clip)
        return LeeCarterEstimator(method=self.method, arima=self.arima)


@dataclass(frozen=True, kw_only=True)
class LeeCarterEstimator(Estimator):
    """a, b and k by least squares, and then the ARIMA process of k."""

    method: str
    arima: tuple[int, int, int]

    def variables(self) -> dict[str, Variable]:
        return variables_named("a", "b", "k")

    @property
    def years_needed(self) -> int:
        return period_index.years_needed(self.arima)

    def estimate(self, data: MortalityData) -> Estimates:
        log_rates, notes = raw_log_rates(data)
        estimable = bilinear.estimable(data)
        factors = bilinear.factors(log_rates[estimable.has_b][:, estimable.has_k], self.method)
        b = np.interp(data.ages, data.ages[estimable.has_b], factors.b)
        k = bilinear.through_gaps(factors.k, estimable.has_k)

        constraint = constraint_for(b)
        scale = constraint @ b
        b = b / scale
        k = (k - k.mean()) * scale
        a = bilinear.levels(data, log_rates, b, k)

        coords = {"age": data.ages, "year": data.years}
        centres = xr.Dataset({"a": ("age", a), "b": ("age", b), "k": ("year", k)}, coords)
        process = period_index.estimate(k, estimable.has_k, self.arima)
        notes += estimable.notes + constraint_notes(constraint)
        return Estimates(centres.merge(process), notes)

    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> Triangular:
        return self.surface(draws, period_index.fitted_paths(draws, replicates))

    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> Triangular:
        has_k = bilinear.years_with_data(data)
        paths = period_index.projected_paths(draws, has_k, horizon, replicates, rng)
        return self.surface(draws, paths)

    def surface(self, draws: xr.Dataset, paths: np.ndarray) -> Triangular:
        """The log rates along these paths of k, which are over (year, draw)."""
        return crisp_surface({"a": draws["a"].values, "b": draws["b"].values, "k": paths})


@dataclass(frozen=True, kw_only=True)
class PoissonEstimator(LeeCarterEstimator):
    """a, b and k by maximum likelihood, as the simplest member of the age-period-cohort family."""

    clip: int

    def estimate(self, data: MortalityData) -> Estimates:
        structure = Structure(has_level=True, shapes=(None,))
        member = CohortEstimator(
            model_name=ClassicalLeeCarter.name, structure=structure, link="log", clip=self.clip
        )
        maximum = member.maximum(data)
        k = maximum.values["k"]
        process = period_index.estimate(k, bilinear.years_with_data(data), self.arima)
        return Estimates(maximum.centres(structure).merge(process), maximum.notes, maximum.criteria)
