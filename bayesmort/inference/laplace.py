"""A frame in which a posterior is close to a standard normal."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

_LEAST_CURVATURE = 0.5  # bounds the width of a direction in which the posterior is flat


def laplace_frame(
    density: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and axes scaled by the curvature there. A poor frame costs time, not accuracy."""

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = density(point)
        return (-value, -slope) if np.isfinite(value) else (np.inf, np.zeros_like(slope))

    def curvature(point: np.ndarray) -> np.ndarray:
        slopes = np.array([loss(point + step)[1] for step in 1e-6 * np.eye(len(point))])
        differences = (slopes - loss(point)[1]) / 1e-6
        return (differences + differences.T) / 2

    options = {"maxiter": 60, "gtol": 0.01}
    mode = minimize(loss, start, jac=True, hess=curvature, method="trust-exact", options=options).x
    sizes, directions = np.linalg.eigh(curvature(mode))
    covariance = directions / np.maximum(np.abs(sizes), _LEAST_CURVATURE) @ directions.T
    # The symmetric root of the correlations keeps each axis near one parameter.
    sd = np.sqrt(covariance.diagonal())
    sizes, directions = np.linalg.eigh(covariance / np.outer(sd, sd))
    return mode, sd[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-12)) @ directions.T
