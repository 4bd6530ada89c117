"""Spreads for a series of crisp values, from its residuals. Missing values are NaN.

There are two ways: the narrowest band that holds the residuals (`least_fuzziness` and
`linear_spread`), and a membership fitted to their histogram (`nasibov_peker` and
`histogram_spreads`).
"""

import numpy as np
from scipy.optimize import linprog

from bayesmort.maths.fuzzy.exponential import Exponential


def check_least_grade(name: str, grade: object) -> None:
    """Refuse a membership that no band can give to all its observations, which is 1 or more."""
    if not (isinstance(grade, int | float) and 0 <= grade < 1):
        raise ValueError(f"{name} must be at least 0 and below 1, not {grade!r}.")


def regression_residuals(values: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """The residuals of `values` from their least-squares line in `regressor`."""
    design = _line_design(regressor)
    is_observed = ~np.isnan(values)
    coefficients, *_ = np.linalg.lstsq(design[is_observed], values[is_observed], rcond=None)
    return values - design @ coefficients


def least_fuzziness(
    needed: np.ndarray, basis: np.ndarray, positive: np.ndarray | None = None
) -> np.ndarray:
    """The coefficients s of the narrowest spreads `basis @ s`, by Tanaka's criterion.

    They solve the linear programme

        minimise Σ basis @ s,    subject to basis @ s ≥ needed, positive @ s ≥ 0 and s ≥ 0

    Parameters
    ----------
    needed
        The least spread at each point. A point with NaN is left out.
    basis
        Over (point, coefficient).
    positive
        Further rows, whose product with s may not be negative.
    """
    is_observed = ~np.isnan(needed)
    costs = basis[is_observed].sum(axis=0)
    constraints = basis[is_observed]
    lower_limits = needed[is_observed]
    if positive is not None:
        constraints = np.vstack([constraints, positive])
        lower_limits = np.pad(lower_limits, (0, len(constraints) - len(lower_limits)))
    # SciPy takes upper limits, so both sides change their sign.
    solution = linprog(costs, A_ub=-constraints, b_ub=-lower_limits, method="highs")
    return np.maximum(solution.x, 0)


def linear_spread(needed: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """The narrowest spreads s₀ + s₁ `regressor` that are at least `needed`, with s₀, s₁ ≥ 0."""
    basis = _line_design(regressor)
    return basis @ least_fuzziness(needed, basis)


def nasibov_peker(midpoints: np.ndarray, frequencies: np.ndarray) -> Exponential:
    """Nasibov and Peker's (2011) exponential membership for a frequency table.

    The centre is the mode, and a class's grade p is its frequency over the mode's. Each side's
    spread is fitted by least squares to

        ln(-ln p) = 2 ln |midpoint - centre| - 2 ln spread

    An empty class, or one that ties with the mode, has no such logarithm and is passed over. A side
    without any other class has a NaN spread.
    """
    centre = midpoints[np.argmax(frequencies)]
    grades = frequencies / np.max(frequencies)
    has_logarithm = (grades > 0) & (grades < 1)
    offsets = midpoints[has_logarithm] - centre
    # Each class alone implies a log spread, and least squares takes their mean.
    log_spreads = np.log(np.abs(offsets)) - np.log(-np.log(grades[has_logarithm])) / 2

    def spread_of(is_on_side: np.ndarray) -> float:
        return np.exp(log_spreads[is_on_side].mean()) if is_on_side.any() else np.nan

    return Exponential(centre, left=spread_of(offsets < 0), right=spread_of(offsets > 0))


def histogram_spreads(residuals: np.ndarray) -> np.ndarray:
    """The left and the right spread of a sample: `nasibov_peker`'s, in Sturges's classes.

    A side that the classes leave open takes the spread of a normal curve with the same variance.
    """
    sample = residuals[~np.isnan(residuals)]
    if np.ptp(sample) < 1e-12:
        return np.zeros(2)
    frequencies, edges = np.histogram(sample, "sturges")
    midpoints = (edges[1:] + edges[:-1]) / 2
    number = nasibov_peker(midpoints, frequencies)
    normal_spread = np.sqrt(2) * sample.std()
    return np.nan_to_num([number.left, number.right], nan=normal_spread)


def _line_design(regressor: np.ndarray) -> np.ndarray:
    """The columns of a straight line: ones for the intercept, and then the regressor."""
    return np.column_stack([np.ones(len(regressor)), regressor])
