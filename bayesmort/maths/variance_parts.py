"""The sizes of the independent normal parts whose sum some readings are.

The readings have a mean of 0, and the covariance

    known + Σ diag(size[p]) shape[p] diag(size[p]),    log size[p] = loadings[p] @ scores

where each part p has a size for each reading, and the *scores* are standard normal beforehand.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.optimize import minimize

_SCORE_BOUNDS = (-6, 6)  # which keep a trial step's covariance within reach of rounding


class Part(NamedTuple):
    """`shape` is its covariance if all scores are 0. `loadings` is over (reading, score)."""

    shape: np.ndarray
    loadings: np.ndarray


def likeliest_scores(readings: np.ndarray, known: np.ndarray, parts: Sequence[Part]) -> np.ndarray:
    """The mode of the scores' posterior, as reached from 0."""
    score_count = parts[0].loadings.shape[1]
    search = minimize(
        loss,
        np.zeros(score_count),
        args=(readings, known, parts),
        method="L-BFGS-B",
        jac=True,
        bounds=[_SCORE_BOUNDS] * score_count,
        options={"ftol": 1e-5},
    )
    return search.x


def loss(
    scores: np.ndarray, readings: np.ndarray, known: np.ndarray, parts: Sequence[Part]
) -> tuple[float, np.ndarray]:
    """Minus the log posterior of the scores, but for a constant, and its gradient."""
    sizes = [np.exp(part.loadings @ scores) for part in parts]
    covariance = known.copy()
    for part, size in zip(parts, sizes, strict=True):
        covariance += size[:, None] * part.shape * size

    root = cholesky(covariance, lower=True)
    lower_half, _ = lapack.dpotri(root, lower=True)
    precision = lower_half + np.tril(lower_half, -1).T
    weighted = precision @ readings
    log_likelihood = -readings @ weighted / 2 - np.log(root.diagonal()).sum()

    twice_d_covariance = np.outer(weighted, weighted) - precision
    d_scores = np.zeros(len(scores))
    for part, size in zip(parts, sizes, strict=True):
        d_log_size = size * ((twice_d_covariance * part.shape) @ size)
        d_scores += d_log_size @ part.loadings
    return scores @ scores / 2 - log_likelihood, scores - d_scores
