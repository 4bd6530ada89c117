"""The least change to equal weights that gives draws stated means and deviations.

Of all the weights that meet the conditions, these have the least relative entropy. They are

    weight ∝ exp(Σ λ z + μ (z² - 1)),    z = (value - mean) / deviation

with a λ and a μ for each condition. Those minimise the logarithm of the weights' sum, which is
convex. If the draws are normal, the values then have the stated normal distribution, and all else
keeps its distribution given them.

Robertson, Tallman and Whiteman (2005), Forecasting using relative entropy.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

_TOLERANCE = 1e-4  # in the mean of z, and in that of z²


def tilted_weights(scores: np.ndarray) -> np.ndarray | None:
    """Weights under which each row of `scores` has a mean of 0 and a variance of 1.

    The scores are over (condition, draw). It is None if no weights can do that.
    """
    moments = np.vstack([scores, scores**2 - 1])
    # On one scale, so that the search is as easy for a narrow condition as for a wide one.
    features = moments / np.maximum(moments.std(axis=1, keepdims=True), 1e-300)

    def loss(multipliers: np.ndarray) -> tuple[float, np.ndarray]:
        log_weights = multipliers @ features
        return logsumexp(log_weights), features @ softmax(log_weights)

    def curvature(multipliers: np.ndarray) -> np.ndarray:
        weights = softmax(multipliers @ features)
        centred = features - (features @ weights)[:, None]
        return centred * weights @ centred.T

    with np.errstate(all="ignore"):
        search = minimize(
            loss,
            np.zeros(len(features)),
            jac=True,
            hess=curvature,
            method="trust-exact",
            options={"gtol": 1e-10, "maxiter": 200},
        )
    weights = softmax(search.x @ features)
    return weights if (np.abs(moments @ weights) < _TOLERANCE).all() else None


def effective_count(weights: np.ndarray) -> float:
    """Kish's number of equally weighted draws that these are worth."""
    return float(1 / (weights**2).sum())


def resampled_positions(
    weights: np.ndarray, sort_key: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """As many positions as there are weights, each taken in proportion to its weight.

    They are taken at even steps along the draws in the order of `sort_key`, whose distribution is
    so kept almost exactly. They are then shuffled.
    """
    order = np.argsort(sort_key)
    count = len(weights)
    steps = (np.arange(count) + 0.5) / count
    return rng.permutation(order[np.searchsorted(weights[order].cumsum(), steps)])
