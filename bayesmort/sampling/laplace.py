"""Laplace's approximation: the posterior as a normal distribution, in the sampler's coordinates.

Its precision is the curvature at the mode. Its mean starts at the mode, and is then moved to where
the gradient is 0 on average over the distribution (van Niekerk and Rue, 2024). That corrects most
of the bias of a skewed posterior, such as that of a variance.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular

from bayesmort.compiler.reference import DensityFunction, StartError, log_density_at
from bayesmort.compiler.target import DensityRows, Target
from bayesmort.errors import APPROXIMATE
from bayesmort.sampling.modes import LEAST_CURVATURE, curvature_columns, search_mode, unit_vector
from bayesmort.sampling.sampler import Run, Sampler, is_entry_of
from bayesmort.support.garbage import collector_paused

DRAWS = 500  # in each of the chains, which here only arrange independent draws
_MOST_NEWTON_STEPS = 4
# In posterior deviations, from where the search ends to where its slope points.
_MOST_DISTANCE = 0.3
_PAIRS = 50  # of opposite draws, over which the mean is corrected
_MEAN_STEPS = 3  # of that correction
_MOST_STANDARD_CURVATURE = 3  # of an entry that should be a standard normal
_MOST_MISFIT = 0.5  # see `_misfit`. On real data it is seldom above 0.2.
_STEEP = 1e4  # a curvature above this may come from a corner
_MOST_REDRAWS = 30


class _Normal(NamedTuple):
    mean: np.ndarray
    root: np.ndarray  # upper triangular. The precision is rootᵀ root.

    def departures(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws less the mean, in rows."""
        scores = rng.standard_normal((count, len(self.mean)))
        return solve_triangular(self.root, scores.T, overwrite_b=True, check_finite=False).T

    def newton_step(self, gradient: np.ndarray) -> np.ndarray:
        """The move that would bring this gradient to 0, if the density had this precision."""
        return cho_solve((self.root, False), gradient, check_finite=False)


class _Mode(NamedTuple):
    normal: _Normal
    fault: str  # why the normal's mean is no proper mode. It is empty if it is one.


class _Curvature(NamedTuple):
    root: np.ndarray  # as in `_Normal`
    is_positive: bool  # if not, the root is that of a matrix that was made so


class _Correction(NamedTuple):
    normal: _Normal
    misfit: float  # of the normal before its correction


def approximate(sampler: Sampler, model: pm.Model) -> Run:
    """Independent draws from the approximation, arranged as the sampler's chains would be.

    The attributes of `sample_stats` say whether the mode is a proper one.
    """
    with collector_paused(), np.errstate(all="ignore"):
        target = Target(model)
        rng = np.random.default_rng(sampler.seed)
        has_axis = sampler.has_axis(model, target.shapes)
        best_point = search_mode(target.density, target.start, has_axis)
        mode = _refined_mode(target.density, best_point)
        correction = _with_corrected_mean(target, mode.normal, rng)
        positions = _allowed_draws(target, correction.normal, sampler.chains * sampler.draws, rng)
        posterior = target.variables(positions.reshape(sampler.chains, sampler.draws, -1))
    fault = mode.fault
    if not fault and not correction.misfit < _MOST_MISFIT:
        fault = "the density around the point that was found is far from normal"
    is_checked = is_entry_of(sampler.checked_by_laplace, model, target.shapes)
    curvatures = (mode.normal.root[:, is_checked] ** 2).sum(axis=0)
    if not fault and (curvatures > _MOST_STANDARD_CURVATURE).any():
        fault = "the mode is no guide to these data, as where the populations share few years"
    attrs = {"method": "laplace", "fault": fault, "misfit": correction.misfit}
    statistics = xr.Dataset(coords=posterior[["chain", "draw"]].coords, attrs=attrs)
    posterior = posterior.assign_attrs(warning=APPROXIMATE)
    return Run({"posterior": posterior, "sample_stats": statistics})


def _refined_mode(density: DensityFunction, point: np.ndarray) -> _Mode:
    """Take Newton's steps from the point until it is a proper mode, or say why it is none."""
    for _ in range(_MOST_NEWTON_STEPS):
        log_density, gradient = density(point)
        curvature = _curvature(density, point)
        normal = _Normal(point, curvature.root)
        step = normal.newton_step(gradient)
        if _has_corner(density, normal):
            return _Mode(normal, "the density has a corner at its peak, as from a Laplace prior")
        squared_distance = gradient @ step
        if curvature.is_positive and squared_distance < _MOST_DISTANCE**2:
            return _Mode(normal, fault="")
        higher_point = _higher_point(density, point, step, log_density)
        if higher_point is None:
            break
        point = higher_point
    if curvature.is_positive:
        fault = "the density still rises where the search ended, as at the edge of a prior"
    else:
        fault = "the density is flat or curves upwards in some direction"
    return _Mode(normal, fault)


def _higher_point(
    density: DensityFunction, point: np.ndarray, step: np.ndarray, log_density: float
) -> np.ndarray | None:
    """The point after the largest share of the step that raises its log density, if any does."""
    for share in np.geomspace(1, 1e-3, 10):
        candidate = point + share * step
        if log_density_at(density, candidate) > log_density:
            return candidate
    return None


def _has_corner(density: DensityFunction, normal: _Normal) -> bool:
    """Whether any of the normal's steep curvatures comes from a corner of the density.

    Across a corner, a difference of the gradient gives a huge curvature that does not last. One
    deviation from its peak, a normal's log density has fallen by a half, but this one hardly has.
    """
    peak = log_density_at(density, normal.mean)
    curvatures = (normal.root**2).sum(axis=0)
    for entry in np.flatnonzero(curvatures > _STEEP).tolist():
        deviation = unit_vector(len(curvatures), entry) / np.sqrt(curvatures[entry])
        falls = [peak - log_density_at(density, normal.mean + side * deviation) for side in (-1, 1)]
        if np.mean(falls) < 0.1:
            return True
    return False


def _curvature(density: DensityFunction, point: np.ndarray) -> _Curvature:
    """The Cholesky root of minus the Hessian. If that is not positive, it is first made so."""
    curvature = curvature_columns(density, point, np.arange(len(point)))
    curvature = (curvature + curvature.T) / 2
    try:
        return _Curvature(cholesky(curvature), is_positive=True)
    except LinAlgError:
        eigenvalues, eigenvectors = np.linalg.eigh(curvature)
        sizes = np.abs(eigenvalues)
        least_size = max(LEAST_CURVATURE, 1e-12 * sizes.max())
        made_positive = eigenvectors * np.maximum(sizes, least_size) @ eigenvectors.T
        return _Curvature(cholesky(made_positive), is_positive=False)


def _with_corrected_mean(target: Target, normal: _Normal, rng: np.random.Generator) -> _Correction:
    """The normal after steps that raise the mean log density of its draws, and its misfit."""
    one_of_each_pair = normal.departures(_PAIRS, rng)
    departures = np.concatenate([one_of_each_pair, -one_of_each_pair])
    at_draws = target.density.at_each(normal.mean + departures)
    misfit = _misfit(target.density, normal, departures, at_draws.log_densities)
    if not np.isfinite(_mean_gradient(at_draws)).all():
        return _Correction(normal, misfit)

    share = 1.0
    for _ in range(_MEAN_STEPS):
        mean = normal.mean + share * normal.newton_step(_mean_gradient(at_draws))
        at_moved_draws = target.density.at_each(mean + departures)
        is_higher = at_moved_draws.log_densities.mean() > at_draws.log_densities.mean()
        if is_higher and np.isfinite(_mean_gradient(at_moved_draws)).all():
            normal = normal._replace(mean=mean)
            at_draws = at_moved_draws
        else:
            share /= 3
    return _Correction(normal, misfit)


def _mean_gradient(at_draws: DensityRows) -> np.ndarray:
    return at_draws.gradients.mean(axis=0)


def _misfit(
    density: DensityFunction, normal: _Normal, departures: np.ndarray, log_densities: np.ndarray
) -> float:
    """The error in the normal's log density that a tenth of its draws exceed, per coordinate.

    `log_densities` are the posterior's, at the normal's mean plus each of the `departures`.
    """
    falls = log_density_at(density, normal.mean) - log_densities
    expected_falls = ((departures @ normal.root.T) ** 2).sum(axis=1) / 2
    errors = np.abs(falls - expected_falls)[np.isfinite(log_densities)]
    if not errors.size:
        return np.inf
    return float(np.quantile(errors, 0.9) / len(normal.mean))


def _allowed_draws(
    target: Target, normal: _Normal, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws from the normal, in rows. Those that a prior forbids are drawn again."""
    positions = np.empty((0, len(normal.mean)))
    for _ in range(_MOST_REDRAWS):
        candidates = normal.mean + normal.departures(count, rng)
        positions = np.concatenate([positions, candidates[target.is_allowed(candidates)]])
        if len(positions) >= count:
            return positions[:count]
    raise StartError(
        "Laplace's approximation lies almost wholly outside the bounds of a prior. "
        'Fit with method="nuts".'
    )
