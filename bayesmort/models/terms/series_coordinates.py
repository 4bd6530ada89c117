"""The coordinates in which NUTS moves a stationary series. They change no posterior.

A series that is smooth under its prior, and of which the data say little, needs axes to suit both.
So they are made for the AR(1) process that explains the data best, and each is then scaled by its
variance under the actual coefficients.
"""

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import toeplitz

from bayesmort.models.coordinates import Evidence, Standardised, normal_posterior
from bayesmort.models.terms.path import Steps

_MEMORIES = (0.0, -0.4, 0.4, 0.7, 0.85, 0.93, 0.97, 0.99)
_SIZES = np.geomspace(1e-3, 0.2, 24)  # of the shocks, for a unit of 1
_VAGUE_MEAN = 0.02
_SLIGHT = 1e-9


def likeliest_root(evidence: Evidence, unit: float) -> np.ndarray:
    """The root of the covariance of the likeliest AR(1) process, for shocks of size 1.

    The evidence's score must be an array. The series may have any mean.
    """
    with_mean = evidence.through(np.c_[np.ones(evidence.size), np.eye(evidence.size)])
    about_mean = with_mean.without_first(np.array([(_VAGUE_MEAN * unit) ** -2]))

    def log_evidence(root: np.ndarray) -> float:
        on_shocks = about_mean.through(root)
        eigenvalues, rotation = np.linalg.eigh(on_shocks.information)
        variances = (unit * _SIZES[:, None]) ** 2
        shrinkage = 1 + variances * np.maximum(eigenvalues, 0)
        fit = variances * (on_shocks.score @ rotation) ** 2 / shrinkage
        return (fit - np.log(shrinkage)).sum(axis=1).max() / 2

    lags = np.arange(evidence.size)
    roots = [np.linalg.cholesky(toeplitz(memory**lags) / (1 - memory**2)) for memory in _MEMORIES]
    return max(roots, key=log_evidence)


def series_coordinates(evidence: Evidence, steps: Steps, root: np.ndarray) -> Standardised:
    """Their axes are independent under the data, and under a prior that has this `root`."""
    information = evidence.through(root).information
    _, rotation = np.linalg.eigh(information + _tie_break(information, root))
    eigenvalues = (rotation * (information @ rotation)).sum(axis=0)
    axes = root @ rotation
    from_values = np.linalg.inv(axes)
    by_lag = np.array([np.correlate(row, row, "full")[evidence.size - 1 :] for row in from_values])
    by_lag[:, 1:] *= 2
    location = normal_posterior(
        information=np.maximum(eigenvalues, 0),
        score=evidence.score @ axes,
        prior_mean=steps.mean * from_values.sum(axis=1),
        prior_sd=steps.sd * pt.sqrt(pt.dot(by_lag, steps.autocovariance)),
    )
    return Standardised(evidence.size, location, axes)


def _tie_break(information: np.ndarray, root: np.ndarray) -> np.ndarray:
    """A slight roughness, which gives the series' mean an axis of its own if the data miss it.

    The mean's variance grows without bound as the memory nears 1. Were it shared among several
    axes that the data miss, they would be tied together there, and NUTS would diverge.
    """
    changes = np.diff(root, axis=0)
    return _SLIGHT * information.diagonal().mean() * changes.T @ changes
