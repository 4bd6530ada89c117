"""A frame in which a posterior is close to a standard normal, and where chains start in it."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from bayesmort.inference.reference import DensityFunction

_LEAST_CURVATURE = 0.5  # bounds the width of a direction in which the posterior is flat


def laplace_frame(density: DensityFunction, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and axes scaled by the curvature there. A poor frame costs time, not accuracy."""

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = density(point)
        return (-value, -slope) if np.isfinite(value) else (np.inf, np.zeros_like(slope))

    def curvature(point: np.ndarray) -> np.ndarray:
        slopes = np.array([loss(point + step)[1] for step in 1e-6 * np.eye(len(point))])
        differences = (slopes - loss(point)[1]) / 1e-6
        return (differences + differences.T) / 2

    with np.errstate(all="ignore"):
        mode = minimize(
            loss, start, jac=True, method="BFGS", options={"maxiter": 400, "gtol": 0.1}
        ).x
    sizes, directions = np.linalg.eigh(curvature(mode))
    if not (sizes > 0).all() or (loss(mode)[1] @ directions) ** 2 @ (1 / sizes) > 0.1:
        options = {"maxiter": 60, "gtol": 0.01}  # Newton's steps cost more, and seldom stall
        mode = minimize(
            loss, mode, jac=True, hess=curvature, method="trust-exact", options=options
        ).x
        sizes, directions = np.linalg.eigh(curvature(mode))
    covariance = directions / np.maximum(np.abs(sizes), _LEAST_CURVATURE) @ directions.T
    # The symmetric root of the correlations keeps each axis near one parameter.
    sd = np.sqrt(covariance.diagonal())
    sizes, directions = np.linalg.eigh(covariance / np.outer(sd, sd))
    return mode, sd[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-12)) @ directions.T


def in_frame(density: DensityFunction, origin: np.ndarray, axes: np.ndarray) -> DensityFunction:
    """The density at `origin + axes @ position`."""

    def framed(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(origin + axes @ position)
        return value, gradient @ axes

    return framed


def jittered(density: DensityFunction, centre: np.ndarray, seed: Any) -> np.ndarray:
    """Chains start apart, unless that takes them where the priors forbid."""
    rng = np.random.default_rng(seed)
    for reach in np.geomspace(1, 1e-3, 30):
        point = centre + reach * rng.uniform(-1, 1, len(centre))
        if np.isfinite(density(point)[0]):
            break
    return point
