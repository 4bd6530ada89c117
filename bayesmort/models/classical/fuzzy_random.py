"""The fuzzy-random Lee-Carter model as its paper estimates it."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import linprog

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical import bilinear
from bayesmort.models.classical.estimator import Estimates
from bayesmort.models.classical.lee_carter import LeeCarterEstimator
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.lee_carter.surface import triangular_surface
from bayesmort.models.variables import Variable
from bayesmort.support.arguments import check_choice

_SPREADS = ("a_left", "a_right", "b_left", "b_right")


@dataclass(frozen=True, kw_only=True)
class ClassicalFuzzyRandomLeeCarter(bilinear.BilinearModel):
    """Andrés-Sánchez and Puchades's (2019) estimator.

        log m̃[x, t] = ã[x] + b̃[x] k[t],    where ã and b̃ are triangular fuzzy numbers

    The centres are classical Lee-Carter's. At each age a linear programme finds the narrowest
    spreads that hold every observation, and they are then divided by 1 - α′.

    Parameters
    ----------
    alpha : float, optional
        The least membership α′ that observations are to have, at least 0 and below 1. By default
        each age takes the one that maximises the regression's credibility.
    method : {"sums", "svd"}, default "sums"
        `sums` takes k as the sum over the ages and b by regression on it, which is the paper's
        (3a) to (3c). `svd` takes the first singular vectors.
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k, which is fitted by maximum likelihood. The default is the random
        walk with drift. Forecasts resample its residuals.
    replicates : int, default 4000
        The number of forecast paths.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Andrés-Sánchez, J. and Puchades, L. G. (2019). A fuzzy-random extension of the Lee-Carter
    mortality prediction model. International Journal of Computational Intelligence Systems 12(2),
    775-794.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("classical-fuzzy-random-lc").fit(data)
    >>> at_65 = fit.parameters.sel(age=65)
    >>> [round(at_65[name].item(), 3) for name in ("a", "a_left", "a_right")]
    [-3.585, 0.073, 0.083]
    """

    name: ClassVar[str] = "classical-fuzzy-random-lc"
    method: str = "sums"
    alpha: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, bilinear.METHODS)
        is_membership = isinstance(self.alpha, int | float) and 0 <= self.alpha < 1
        if self.alpha is not None and not is_membership:
            raise ValueError(f"alpha must be at least 0 and below 1, not {self.alpha!r}.")

    def _estimator(self) -> "FuzzyRandomEstimator":
        return FuzzyRandomEstimator(method=self.method, arima=self.arima, alpha=self.alpha)


@dataclass(frozen=True, kw_only=True)
class FuzzyRandomEstimator(LeeCarterEstimator):
    """Lee-Carter's estimator, and then each age's spreads of a and b from its residuals."""

    alpha: float | None

    def variables(self) -> dict[str, Variable]:
        return super().variables() | variables_named(*_SPREADS, "alpha")

    def estimate(self, data: MortalityData) -> Estimates:
        centres, notes, _ = super().estimate(data)
        a, b, k = (centres[name].values for name in ("a", "b", "k"))
        log_rates, _ = raw_log_rates(data)
        residuals = log_rates - a[:, None] - np.outer(b, k)

        spreads = np.zeros((len(data.ages), len(_SPREADS)))
        alphas = np.zeros(len(data.ages))
        for age_index, by_year in enumerate(residuals):
            is_observed = ~np.isnan(by_year)
            if not is_observed.any():
                continue
            narrowest = narrowest_spreads(by_year[is_observed], k[is_observed], b[age_index])
            spreads[age_index] = narrowest.spreads
            if self.alpha is None:
                alphas[age_index] = most_credible_alpha(narrowest.band, by_year[is_observed])
            else:
                alphas[age_index] = self.alpha

        widened = spreads.T / (1 - alphas)
        by_name = {name: ("age", by_age) for name, by_age in zip(_SPREADS, widened, strict=True)}
        return Estimates(centres.assign(by_name | {"alpha": ("age", alphas)}), notes)

    def surface(self, draws: xr.Dataset, paths: np.ndarray) -> Triangular:
        by_age = {name: draws[name].values for name in ("a", "b", *_SPREADS)}
        return triangular_surface(by_age | {"k": paths})


class NarrowestSpreads(NamedTuple):
    """One age's `a_left`, `a_right`, `b_left` and `b_right`, and their band about the centres."""

    spreads: np.ndarray
    band: Triangular


def narrowest_spreads(residuals: np.ndarray, k: np.ndarray, b: float) -> NarrowestSpreads:
    """The spreads whose band holds one age's residuals, with the least total width.

    They solve a linear programme, in which b̃ keeps the sign of b.
    """
    # With each spread alone at 1, the band's rows are the spreads' coefficients in each year.
    a_left, a_right, b_left, b_right = np.eye(len(_SPREADS))[:, :, None]
    coefficients = Triangular(0.0, a_left, a_right) + Triangular(0.0, b_left, b_right) * k
    most_b_left = b if b >= 0 else None
    most_b_right = -b if b < 0 else None
    solution = linprog(
        (coefficients.left + coefficients.right).sum(axis=1),
        A_ub=-np.hstack([coefficients.left, coefficients.right]).T,
        b_ub=np.concatenate([residuals, -residuals]),
        bounds=[(0, None), (0, None), (0, most_b_left), (0, most_b_right)],
        method="highs",
    )
    spreads = np.maximum(solution.x, 0)
    band = Triangular(0.0, spreads @ coefficients.left, spreads @ coefficients.right)
    return NarrowestSpreads(spreads, band)


def most_credible_alpha(band: Triangular, residuals: np.ndarray) -> float:
    """The α′ that maximises the credibility of the band, once that is divided by 1 - α′.

    With μ the residuals' grades, c = Σμ/width is the credibility and p = Σ(1 - μ)/width its
    shortfall. Then α′ = (1 - c/p)/2 if c < p, and otherwise 0.
    """
    width = band.left + band.right
    has_width = width > 1e-12
    grades = band.membership(residuals)[has_width]
    credibility = np.sum(grades / width[has_width])
    shortfall = np.sum((1 - grades) / width[has_width])
    return float(1 - credibility / shortfall) / 2 if credibility < shortfall else 0.0
