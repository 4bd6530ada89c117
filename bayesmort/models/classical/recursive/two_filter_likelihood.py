"""The restricted likelihood (REML) of a line plus two stationary filters, at one age.

The filters' sum has the variance v, and at a lag of h steps the correlation

    (1 - s) φ₁ʰ + s φ₂ʰ

The plain likelihood would ignore that the fitted line takes up some of the slow filter, and so
would make that filter too fast.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.optimize import minimize
from scipy.special import expit, logit

from bayesmort.models.classical.recursive.recursion import MEMORY_BOUNDS, Series

_BOUNDS = np.array([MEMORY_BOUNDS, MEMORY_BOUNDS, (0.01, 0.99)])  # of a `Decay`


class Decay(NamedTuple):
    """How the correlation falls with the lag: φ₁, φ₂/φ₁ and s."""

    slow_memory: float
    relative_memory: float
    fast_share: float

    @property
    def is_on_bound(self) -> bool:
        return bool(np.isclose(self, _BOUNDS.T, atol=1e-3).any())


class Profile(NamedTuple):
    """The likeliest v under one decay, and the deviance there, up to a constant."""

    variance: float
    deviance: float


def likeliest_decay(departures: Series) -> Decay:
    """There can be several maxima, so one search begins at a short memory and one at a long one.

    They move in the logits, since the likelihood is steep near the bounds.
    """

    def deviance(logits: np.ndarray) -> float:
        return profile(departures, Decay(*expit(logits))).deviance

    searches = []
    for slow_memory in (0.5, 0.95):
        grid = logit([(slow_memory, *others) for others in product([0.1, 0.5, 0.9], repeat=2)])
        start = min(grid, key=deviance)
        searches.append(minimize(deviance, start, bounds=logit(_BOUNDS), method="L-BFGS-B"))
    best = min(searches, key=lambda search: search.fun)
    return Decay(*expit(best.x))


def profile(departures: Series, decay: Decay) -> Profile:
    """With R the correlations of the n known years, and X the line's design:

        v = the generalised sum of squares about the line / (n - 2)
        deviance = (n - 2) log v + log |R| + log |Xᵀ R⁻¹ X|

    Each filter's own correlations have a tridiagonal inverse, Q₁ or Q₂. That gives R's inverse at a
    cost in proportion to n:

        R⁻¹ = Q₂ M⁻¹ Q₁,    where M = (1 - s) Q₂ + s Q₁
    """
    steps, values = departures
    slow = _Precision.of_filter(decay.slow_memory, steps)
    fast = _Precision.of_filter(decay.slow_memory * decay.relative_memory, steps)
    mixed = (1 - decay.fast_share) * fast.bands + decay.fast_share * slow.bands
    root = cholesky_banded(mixed, check_finite=False)
    log_determinant = 2 * np.log(root[1]).sum() - slow.log_determinant - fast.log_determinant

    columns = np.column_stack([np.ones(len(steps)), steps, values])
    solved = cho_solve_banded((root, False), slow.times(columns), check_finite=False)
    products = fast.times(columns).T @ solved  # of X and the values, through R⁻¹
    design_determinant = np.linalg.det(products[:2, :2])
    sum_of_squares = np.linalg.det(products) / design_determinant

    freedom = len(values) - 2
    variance = max(sum_of_squares / freedom, 1e-100)  # the log rates may lie on their line
    deviance = freedom * np.log(variance) + log_determinant + np.log(design_determinant)
    return Profile(variance, deviance)


class _Precision(NamedTuple):
    """A symmetric tridiagonal matrix. `bands` has its upper diagonal, after a 0, and its main."""

    bands: np.ndarray
    log_determinant: float

    @classmethod
    def of_filter(cls, memory: float, steps: np.ndarray) -> "_Precision":
        """The inverse of one filter's correlations at these steps, which may have gaps."""
        with_next = memory ** np.diff(steps)
        unexplained = 1 - with_next**2
        bands = np.zeros((2, len(steps)))
        bands[0, 1:] = -with_next / unexplained
        bands[1] = 1
        bands[1, 1:] += with_next**2 / unexplained
        bands[1, :-1] += with_next**2 / unexplained
        return cls(bands, log_determinant=-np.log(unexplained).sum())

    def times(self, columns: np.ndarray) -> np.ndarray:
        """Its product with a matrix."""
        off_diagonal = self.bands[0, 1:, None]
        multiplied = self.bands[1, :, None] * columns
        multiplied[1:] += off_diagonal * columns[:-1]
        multiplied[:-1] += off_diagonal * columns[1:]
        return multiplied
