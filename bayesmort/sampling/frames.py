"""A frame in which a posterior is close to a standard normal, and where chains start in it.

A position holds the model's own unconstrained variables. NUTS moves in a frame's coordinates, of
which the position is a linear function.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from bayesmort.compiler.reference import DensityFunction, log_density_at
from bayesmort.sampling.modes import (
    LEAST_CURVATURE,
    curvature_columns,
    curvature_times,
    search_mode,
)

_EARLIER_DRAWS = 20  # the weight of a frame against the draws to which it is refitted
_ASIDE = 1e-3  # how far from the mode its curvature is taken


class Frame(NamedTuple):
    """Coordinates about an `origin`. Those marked `has_axis` move along the columns of `axes`.

    Each of the others moves its own entry of the position.
    """

    origin: np.ndarray
    axes: np.ndarray
    has_axis: np.ndarray

    @classmethod
    def about(cls, origin: np.ndarray) -> "Frame":
        """A frame without axes, whose coordinates are the position less the origin."""
        return cls(origin, np.zeros((len(origin), 0)), np.zeros(len(origin), dtype=bool))

    @property
    def moves(self) -> np.ndarray:
        """A row for each axis: what its coordinate adds to a position, besides itself."""
        moves = self.axes.T.copy()
        moves[:, self.has_axis] -= np.eye(len(moves))
        return moves

    def position_of(self, coordinates: np.ndarray) -> np.ndarray:
        """The position that these coordinates stand for. Both lie along the last axis."""
        position = coordinates[..., self.has_axis] @ self.moves
        position += self.origin
        position += coordinates
        return position


class Refit(NamedTuple):
    """A new frame, and the coordinates in it of the draws to which it was fitted."""

    frame: Frame
    coordinates: np.ndarray


def laplace_frame(
    density: DensityFunction,
    start: np.ndarray,
    has_axis: np.ndarray,
    least_curvature: float = LEAST_CURVATURE,
) -> Frame:
    """A frame about the mode, whose axes are scaled by the curvature there.

    An entry without an axis must be nearly standardised already. It follows the others by its
    regression on them, so that it need not catch up when they move. A poor frame costs time, not
    accuracy.
    """
    mode = search_mode(density, start, has_axis)
    # A mode may lie on a crease, as where a fuzzy model's k is 0. The curvature there is huge.
    beside = mode + _ASIDE * np.random.default_rng(0).standard_normal(len(mode))
    point = beside if np.isfinite(log_density_at(density, beside)) else mode

    # The covariance of the entries with axes, when the others follow them.
    curvature = curvature_columns(density, point, np.flatnonzero(has_axis))
    regression = _solved_among(~has_axis, curvature_times(density, point), -curvature)
    precision = curvature[has_axis] + curvature.T @ regression
    eigenvalues, eigenvectors = np.linalg.eigh((precision + precision.T) / 2)
    covariance = eigenvectors / np.maximum(np.abs(eigenvalues), least_curvature) @ eigenvectors.T

    # The symmetric root of the correlations keeps each axis near one parameter.
    sd = np.sqrt(covariance.diagonal())
    correlations = covariance / np.outer(sd, sd)
    root = sd[:, None] * _matrix_power(correlations, 0.5)
    axes = regression @ root
    axes[has_axis] = root
    return Frame(mode, axes, has_axis)


def refitted(frame: Frame, coordinates: np.ndarray, gradients: np.ndarray) -> Refit:
    """A frame for draws that were made in this one, and their coordinates in it.

    The `gradients` are by the draws' positions. Among the coordinates with axes, the new frame's
    covariance is the geometric mean of the draws' and of the inverse of the gradients'. That is
    exact for a normal posterior even from few draws. nutpie's own adaptation rests on the same
    idea, for one chain at a time.
    """
    draw_covariance = _shrunk_covariance(coordinates[:, frame.has_axis])
    gradient_covariance = _shrunk_covariance(gradients @ frame.axes)
    # The geometric mean of A and H² is H (H⁻¹ A H⁻¹)^½ H.
    half = _matrix_power(gradient_covariance, -0.5)
    inverse_half = np.linalg.inv(half)
    covariance = half @ _matrix_power(inverse_half @ draw_covariance @ inverse_half, 0.5) @ half
    root = _matrix_power(covariance, 0.5)

    centre = coordinates.mean(axis=0)
    new_frame = Frame(frame.position_of(centre), frame.axes @ root, frame.has_axis)
    new_coordinates = coordinates - centre
    along_axes = new_coordinates[:, frame.has_axis]
    new_coordinates[:, frame.has_axis] = np.linalg.solve(root, along_axes.T).T
    return Refit(new_frame, new_coordinates)


def jittered(density: DensityFunction, frame: Frame, seed: Any) -> np.ndarray:
    """Coordinates at which a chain starts: apart from the others, but where the priors allow."""
    rng = np.random.default_rng(seed)
    for reach in np.geomspace(1, 1e-3, 30):
        coordinates = reach * rng.uniform(-1, 1, len(frame.origin))
        if np.isfinite(log_density_at(density, frame.position_of(coordinates))):
            break
    return coordinates


def _shrunk_covariance(rows: np.ndarray) -> np.ndarray:
    """The rows' covariance, as if some more rows had borne out the earlier frame.

    In that frame's coordinates, those would have the identity as their covariance.
    """
    centred = rows - rows.mean(axis=0)
    sums_of_products = centred.T @ centred + _EARLIER_DRAWS * np.eye(rows.shape[1])
    return sums_of_products / (len(rows) + _EARLIER_DRAWS)


def _matrix_power(symmetric: np.ndarray, exponent: float) -> np.ndarray:
    """A power of a symmetric matrix, whose eigenvalues are first kept above 0."""
    eigenvalues, eigenvectors = np.linalg.eigh(symmetric)
    return eigenvectors * np.maximum(eigenvalues, 1e-12) ** exponent @ eigenvectors.T


def _solved_among(
    is_free: np.ndarray, times_curvature: Callable[[np.ndarray], np.ndarray], columns: np.ndarray
) -> np.ndarray:
    """Solve curvature @ x = column among the free entries, for each column. The others stay at 0.

    Conjugate gradients solve it roughly from products alone, so the matrix is never formed.
    """
    solutions = np.zeros(columns.shape)
    if not is_free.any():
        return solutions
    size = len(is_free)
    curvature = LinearOperator(
        (size, size), lambda move: is_free * times_curvature(move), dtype=float
    )
    for index, column in enumerate(columns.T):
        solution, _ = cg(curvature, is_free * column, rtol=0.02, maxiter=50)
        if solution @ column > 0:  # as it is wherever the curvature is positive
            solutions[:, index] = solution
    return solutions
