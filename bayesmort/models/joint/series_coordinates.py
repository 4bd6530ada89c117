"""The coordinates in which NUTS moves the weights of a departure. They change no posterior.

The weights are over (series, pattern, time). Each series has axes among its age patterns, and axes
among its times, along which both the prior and the data speak of each weight separately. Each
is then standardised, so neither a large member nor a small one makes a funnel with the sizes.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.coordinates import Location, Mapped, normal_posterior
from bayesmort.models.joint.evidence import Readings


class Axes(NamedTuple):
    """For each series, axes in the columns of `directions`, and the data's information on each."""

    information: np.ndarray
    directions: np.ndarray


def age_axes(readings: Readings, patterns: np.ndarray) -> Axes:
    """Among patterns over (age, pattern), whose weights are independent under the prior.

    The patterns may have a first axis of series.
    """
    information = patterns.swapaxes(-1, -2) * readings.by_age[:, None] @ patterns
    eigenvalues, directions = np.linalg.eigh(information)
    return Axes(np.maximum(eigenvalues, 0), directions)


def time_axes(readings: Readings, usual_covariance: np.ndarray) -> Axes:
    """Among the years, for a path whose level is free, under a prior with about this covariance."""
    root = np.linalg.cholesky(usual_covariance)
    eigenvalues, directions = np.linalg.eigh(root.T @ readings.year_information @ root)
    return Axes(np.maximum(eigenvalues, 0), root @ directions)


def one_time(series_count: int) -> Axes:
    """For weights that do not change over the years."""
    return Axes(np.ones((series_count, 1)), np.ones((series_count, 1, 1)))


class SeriesCoordinates:
    """weights[s] = of_ages[s] @ (mean + sd free[s]) @ of_times[s]ᵀ, for a prior mean of 0.

    Parameters
    ----------
    of_ages, of_times
        The axes.
    score
        Over (series, pattern, time): the data's log-likelihood's slope at weights of 0.
    prior_precision
        Over (series, axis of time): the prior's precision along each.
    gain
        By series, a factor of the axes' information, if that depends on other variables.
    """

    def __init__(
        self,
        of_ages: Axes,
        of_times: Axes,
        score: Tensor,
        prior_precision: Tensor,
        gain: Tensor = None,
    ) -> None:
        self._information = of_ages.information[:, :, None] * of_times.information[:, None]
        self._of_ages = of_ages.directions
        self._of_times = of_times.directions.swapaxes(1, 2)
        self.shape = self._information.shape
        self.size = self._information.size
        along_axes = pt.matmul(pt.matmul(self._of_ages.swapaxes(1, 2), score), of_times.directions)
        self.inputs = [
            along_axes,
            prior_precision,
            np.ones(len(of_ages[0])) if gain is None else gain,
        ]

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        mean, sd = self._location(*inputs)
        along_axes = mean + sd * free.reshape(self.shape)
        weights = pt.matmul(pt.matmul(self._of_ages, along_axes), self._of_times)
        pattern_count = self.shape[1]  # the axes of the ages are orthonormal
        log_volume = pattern_count * np.linalg.slogdet(self._of_times).logabsdet.sum()
        return Mapped(weights, pt.log(sd).sum() + log_volume)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._location(*inputs)
        by_age_axis = pt.matmul(self._of_ages.swapaxes(1, 2), value)
        along_axes = pt.matmul(by_age_axis, np.linalg.inv(self._of_times))
        return ((along_axes - mean) / sd).ravel()

    def _location(self, score: Tensor, prior_precision: Tensor, gain: Tensor) -> Location:
        information = gain[:, None, None] * self._information
        return normal_posterior(information, score, 0.0, prior_precision[:, None] ** -0.5)
