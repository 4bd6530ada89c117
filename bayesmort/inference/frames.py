"""A frame in which a posterior is close to a standard normal, and where chains start in it."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from bayesmort.inference.modes import curvature_times, search_mode
from bayesmort.inference.reference import DensityFunction

_LEAST_CURVATURE = 0.5  # bounds the width of a direction in which the posterior is flat


class Frame(NamedTuple):
    """Coordinates about an `origin`. Those marked `has_axis` move along the columns of `axes`.

    Each of the others moves its own entry of the position.
    """

    origin: np.ndarray
    axes: np.ndarray
    has_axis: np.ndarray

    @classmethod
    def about(cls, origin: np.ndarray) -> "Frame":
        return cls(origin, np.zeros((len(origin), 0)), np.zeros(len(origin), dtype=bool))

    def position_of(self, coordinates: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        position = coordinates[..., self.has_axis] @ self.axes.T
        position += self.origin
        np.add(position, coordinates, out=position, where=~self.has_axis)
        return position


def laplace_frame(density: DensityFunction, start: np.ndarray, has_axis: np.ndarray) -> Frame:
    """The mode, and axes scaled by the curvature there. A poor frame costs time, not accuracy.

    An entry without an axis must be nearly standardised already. It follows the others by its
    regression on them, so that it need not catch up when they move.
    """
    mode = search_mode(density, start, has_axis)
    times = curvature_times(density, mode)
    columns = np.column_stack([times(unit) for unit in _units(has_axis)])
    regression = _solved_among(~has_axis, times, -columns)
    precision = columns[has_axis] + columns.T @ regression
    sizes, directions = np.linalg.eigh((precision + precision.T) / 2)
    covariance = directions / np.maximum(np.abs(sizes), _LEAST_CURVATURE) @ directions.T

    # The symmetric root of the correlations keeps each axis near one parameter.
    sd = np.sqrt(covariance.diagonal())
    sizes, directions = np.linalg.eigh(covariance / np.outer(sd, sd))
    root = sd[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-12)) @ directions.T
    axes = regression @ root
    axes[has_axis] = root
    return Frame(mode, axes, has_axis)


def jittered(density: DensityFunction, frame: Frame, seed: Any) -> np.ndarray:
    """Coordinates at which a chain starts: apart from the others, but where the priors allow."""
    rng = np.random.default_rng(seed)
    for reach in np.geomspace(1, 1e-3, 30):
        coordinates = reach * rng.uniform(-1, 1, len(frame.origin))
        if np.isfinite(density(frame.position_of(coordinates))[0]):
            break
    return coordinates


def _units(is_chosen: np.ndarray) -> np.ndarray:
    return 1.0 * (np.flatnonzero(is_chosen)[:, None] == np.arange(len(is_chosen)))


def _solved_among(is_free: np.ndarray, times: Any, columns: np.ndarray) -> np.ndarray:
    """Each column, divided by the curvature among the free entries. The others are left at 0."""
    solutions, size = np.zeros(columns.shape), len(is_free)
    if is_free.any():
        curvature = LinearOperator((size, size), lambda move: is_free * times(move), dtype=float)
        for index, column in enumerate(columns.T):
            solution, _ = cg(curvature, is_free * column, rtol=0.02, maxiter=50)
            if solution @ column > 0:  # as it is wherever the curvature is positive
                solutions[:, index] = solution
    return solutions
