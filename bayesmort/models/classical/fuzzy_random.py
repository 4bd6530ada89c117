"""The fuzzy-random Lee-Carter model as its paper estimates it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr
from scipy.optimize import linprog

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.fuzzification import check_least_grade
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.models.classical import bilinear
from bayesmort.models.classical.estimator import Estimates, listing_note
from bayesmort.models.classical.lee_carter import LeeCarterEstimator
from bayesmort.models.classical.variables import variables_named
from bayesmort.models.lee_carter.surface import triangular_surface
from bayesmort.models.variables import Variable
from bayesmort.support.arguments import check_choice, check_flag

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
        The least membership α′ that observations are to have, at least 0 and below 1. It is the
        level that other papers call h. By default it is the one number that maximises the
        regression's credibility over all the cells, as in step 3 of the paper's section 4.1.
    alpha_by_age : bool, default False
        Whether each age takes the α′ that maximises the credibility of its own cells instead.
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
    alpha_by_age: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, bilinear.METHODS)
        check_flag("alpha_by_age", self.alpha_by_age)
        if self.alpha is not None:
            check_least_grade("alpha", self.alpha)
        if self.alpha is not None and self.alpha_by_age:
            raise ValueError("Give alpha or alpha_by_age, not both: the second estimates alpha.")

    def _estimator(self) -> "FuzzyRandomEstimator":
        return FuzzyRandomEstimator(
            method=self.method, arima=self.arima, alpha=self.alpha, alpha_by_age=self.alpha_by_age
        )


@dataclass(frozen=True, kw_only=True)
class FuzzyRandomEstimator(LeeCarterEstimator):
    """Lee-Carter's estimator, and then each age's spreads of a and b from its residuals."""

    alpha: float | None
    alpha_by_age: bool

    def variables(self) -> dict[str, Variable]:
        return super().variables() | variables_named(*_SPREADS, "alpha")

    def estimate(self, data: MortalityData) -> Estimates:
        centres, notes, _ = super().estimate(data)
        a, b, k = (centres[name].values for name in ("a", "b", "k"))
        log_rates, _ = raw_log_rates(data)
        residuals = log_rates - a[:, None] - np.outer(b, k)

        narrowest = np.array(
            [
                narrowest_spreads(by_year, k, slope)
                for by_year, slope in zip(residuals, b, strict=True)
            ]
        )
        alphas = self._alphas(narrowest, k, residuals)
        spreads = dict(zip(_SPREADS, narrowest.T / (1 - alphas), strict=True))

        towards_zero = np.where(b >= 0, spreads["b_left"], spreads["b_right"])
        crosses_zero = towards_zero > np.abs(b) * (1 + 1e-9)
        notes += listing_note(
            "Ages at which dividing by 1 - alpha lets the fuzzy b take both signs",
            data.ages[crosses_zero],
        )
        by_age = {name: ("age", curve) for name, curve in (spreads | {"alpha": alphas}).items()}
        return Estimates(centres.assign(by_age), notes)

    def _alphas(self, narrowest: np.ndarray, k: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """α′ at each age, from the narrowest spreads over (age, spread)."""
        age_count = len(residuals)
        if self.alpha is not None:
            return np.full(age_count, float(self.alpha))
        if not self.alpha_by_age:
            return np.full(age_count, most_credible_alpha(_band(narrowest, k), residuals))
        by_age = zip(narrowest, residuals, strict=True)
        return np.array(
            [most_credible_alpha(_band(spreads, k), by_year) for spreads, by_year in by_age]
        )

    def surface(self, draws: xr.Dataset, paths: np.ndarray) -> Triangular:
        by_age = {name: draws[name].values for name in ("a", "b", *_SPREADS)}
        return triangular_surface(by_age | {"k": paths})


def narrowest_spreads(residuals: np.ndarray, k: np.ndarray, b: float) -> np.ndarray:
    """One age's `a_left`, `a_right`, `b_left` and `b_right`, whose band holds its residuals.

    They solve a linear programme for the least total width, in which b̃ keeps the sign of b.
    Missing residuals are left out.
    """
    is_observed = ~np.isnan(residuals)
    if not is_observed.any():
        return np.zeros(len(_SPREADS))
    residuals = residuals[is_observed]
    # With each spread alone at 1, the band's rows are the spreads' coefficients in each year.
    coefficients = _band(np.eye(len(_SPREADS)), k[is_observed])
    most_b_left = b if b >= 0 else None
    most_b_right = -b if b < 0 else None
    solution = linprog(
        (coefficients.left + coefficients.right).sum(axis=1),
        A_ub=-np.hstack([coefficients.left, coefficients.right]).T,
        b_ub=np.concatenate([residuals, -residuals]),
        bounds=[(0, None), (0, None), (0, most_b_left), (0, most_b_right)],
        method="highs",
    )
    return np.maximum(solution.x, 0)


def _band(spreads: np.ndarray, k: np.ndarray) -> Triangular:
    """ã + b̃ k less its centre, over (..., year), from the four spreads along the last axis."""
    a_left, a_right, b_left, b_right = spreads.T[..., None]
    return Triangular(0.0, a_left, a_right) + Triangular(0.0, b_left, b_right) * k


def most_credible_alpha(band: Triangular, residuals: np.ndarray) -> float:
    """The α′ that maximises the credibility of the band, once that is divided by 1 - α′.

    With μ the residuals' grades, c = Σμ/width is the credibility and p = Σ(1 - μ)/width its
    shortfall. Then α′ = (1 - c/p)/2 if c < p, and otherwise 0. Missing residuals are left out.
    """
    width = band.left + band.right
    is_counted = (width > 1e-12) & ~np.isnan(residuals)
    grades = band.membership(residuals)[is_counted]
    credibility = np.sum(grades / width[is_counted])
    shortfall = np.sum((1 - grades) / width[is_counted])
    return float(1 - credibility / shortfall) / 2 if credibility < shortfall else 0.0
