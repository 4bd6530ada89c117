"""The steps of correlated walks: their law, and the coordinates in which NUTS moves them.

The steps are over (path, step). Those of one year are normal, with the means `drifts` and the
covariance L Lᵀ. `root` holds the rows of that lower triangle L, end to end.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths import triangles
from bayesmort.models.coordinates import Evidence, Law, Mapped


def law_of_joint_steps(drifts: Tensor, root: Tensor, shape: tuple[int, int]) -> Law:
    """Years are independent."""
    path_count, step_count = shape

    def distribution(drifts: Tensor, root: Tensor) -> Tensor:
        shocks = pm.Normal.dist(shape=shape)
        return drifts[:, None] + pt.stack(triangles.times_lower(_rows(root, path_count), shocks))

    def log_density(steps: Tensor, drifts: Tensor, root: Tensor) -> Tensor:
        rows = _rows(root, path_count)
        shocks = triangles.solve_lower(rows, [steps[i] - drifts[i] for i in range(path_count)])
        log_scale = sum(pt.log(row[-1]) + np.log(2 * np.pi) / 2 for row in rows)
        return -sum((shock**2).sum() for shock in shocks) / 2 - step_count * log_scale

    return Law(distribution, [drifts, root], log_density)


class JointStepCoordinates:
    """They standardise all the paths' steps together, given the drifts and the root.

    One path at a time would not do. Where two have nearly the same factor by age, or nearly the
    same shocks, the data on one would fix the other, and the density would have a false mode.

    The data speak of the same waves in time for every path. So the steps are rotated onto those
    waves, and each wave has a small normal posterior over the paths.

    `evidence` is on all the steps, path by path, and `usual_sds` are a guess at their sizes.
    """

    def __init__(
        self, evidence: Evidence, usual_sds: np.ndarray, drifts: Tensor, root: Tensor
    ) -> None:
        self.size = evidence.size
        self._path_count = len(usual_sds)
        self._shape = (self._path_count, self.size // self._path_count)
        blocks = evidence.information.reshape(*self._shape, *self._shape)
        _, self._waves = np.linalg.eigh(np.einsum("isit,i->st", blocks, usual_sds**2))
        rotation = np.kron(np.eye(self._path_count), self._waves)
        on_waves = evidence.through(rotation)
        blocks = on_waves.information.reshape(*self._shape, *self._shape)
        self._information = np.einsum("iwjw->ijw", blocks)

        # The little that ties one wave to another is left out. The score makes up for it, so that
        # at the usual sizes the posterior mean is right.
        untied = np.einsum("ijw,wv->iwjv", self._information, np.eye(self._shape[1]))
        prior_precision = np.diag(usual_sds.repeat(self._shape[1]) ** -2.0)
        correction = np.linalg.solve(
            on_waves.information + prior_precision,
            untied.reshape(self.size, self.size) + prior_precision,
        )
        self.inputs = [evidence.score @ (rotation @ correction), drifts, root]

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        posterior_root, centre = self._posterior(*inputs)
        scores = free.reshape(self._shape)
        shifted = [part + scores[i] for i, part in enumerate(centre)]
        on_waves = pt.stack(triangles.solve_upper(posterior_root, shifted))
        log_jacobian = -sum(pt.log(row[-1]).sum() for row in posterior_root)
        return Mapped(pt.dot(on_waves, self._waves.T), log_jacobian)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        posterior_root, centre = self._posterior(*inputs)
        shifted = triangles.times_upper(posterior_root, pt.dot(value, self._waves))
        return (pt.stack(shifted) - pt.stack(centre)).ravel()

    def _posterior(
        self, score: Tensor, drifts: Tensor, root: Tensor
    ) -> tuple[triangles.Triangle, list[Tensor]]:
        """By wave, the root C of the posterior's precision, and Cᵀ times its mean."""
        paths = range(self._path_count)
        rows = _rows(root, self._path_count)

        def prior_precision_times(vector: list[Tensor]) -> list[Tensor]:
            return triangles.solve_upper(rows, triangles.solve_lower(rows, vector))

        prior_precision = [prior_precision_times(list(unit)) for unit in np.eye(len(paths))]
        posterior_root = triangles.cholesky(
            [
                [prior_precision[i][j] + self._information[i, j] for j in paths[: i + 1]]
                for i in paths
            ]
        )
        pull = prior_precision_times([drifts[i] for i in paths])
        scores = score.reshape(self._shape)
        total_score = [scores[i] + pull[i] * self._waves.sum(axis=0) for i in paths]
        return posterior_root, triangles.solve_lower(posterior_root, total_score)


def _rows(root: Tensor, path_count: int) -> triangles.Triangle:
    return [[root[i * (i + 1) // 2 + j] for j in range(i + 1)] for i in range(path_count)]
