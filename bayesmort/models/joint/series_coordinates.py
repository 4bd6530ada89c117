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

_LEAST_INFORMATION = 1e-9


class Axes(NamedTuple):
    """For each series, axes in the columns of `directions`, and the data's information on each."""

    information: np.ndarray
    directions: np.ndarray


class LevelPrior(NamedTuple):
    """That of the series' levels: `patterns` over (age, any), whose weights have this `spread`."""

    patterns: np.ndarray
    spread: Tensor  # by series


class SeriesCoordinates:
    """weights[s] = of_ages[s] @ (mean + sd free[s]) @ of_times[s]ᵀ.

    The axes of the ages are orthonormal. `location` is over (series, axis of ages, axis of times).
    """

    def __init__(self, of_ages: np.ndarray, of_times: np.ndarray, location: Location) -> None:
        self._of_ages = of_ages
        self._of_times = of_times.swapaxes(1, 2)
        self.shape = (*of_ages.shape[:2], of_times.shape[1])
        self.size = int(np.prod(self.shape))
        self.inputs = location

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        mean, sd = inputs
        along_axes = mean + sd * free.reshape(self.shape)
        weights = pt.matmul(pt.matmul(self._of_ages, along_axes), self._of_times)
        pattern_count = self.shape[1]
        log_volume = pattern_count * np.linalg.slogdet(self._of_times).logabsdet.sum()
        return Mapped(weights, pt.log(sd).sum() + log_volume)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = inputs
        by_age_axis = pt.matmul(self._of_ages.swapaxes(1, 2), value)
        along_axes = pt.matmul(by_age_axis, np.linalg.inv(self._of_times))
        return ((along_axes - mean) / sd).ravel()


def time_axes(readings: Readings, usual_covariance: np.ndarray) -> Axes:
    """Among the years, for a path whose level is free, under a prior with about this covariance."""
    root = np.linalg.cholesky(usual_covariance)
    eigenvalues, directions = np.linalg.eigh(root.T @ readings.year_information @ root)
    return Axes(np.maximum(eigenvalues, 0), root @ directions)


def lasting_coordinates(
    readings: Readings, patterns: np.ndarray, score: Tensor, sd: Tensor, gain: Tensor = 1.0
) -> SeriesCoordinates:
    """For the weights of patterns that do not change, whose prior has an `sd` for each series.

    The `score` over (series, pattern) is the slope of the data's log-likelihood at weights of 0.
    Their information is `gain` times that of the readings, over (series, 1).
    """
    information, directions = _age_axes(readings, patterns)
    along_axes = (directions * score[..., None]).sum(axis=1)
    mean, posterior_sd = normal_posterior(gain * information, along_axes, 0.0, sd[:, None])
    one_time = np.ones((len(directions), 1, 1))
    location = Location(mean[..., None], posterior_sd[..., None])
    return SeriesCoordinates(directions, one_time, location)


def moving_coordinates(
    readings: Readings,
    patterns: np.ndarray,
    of_years: Axes,
    prior_precision: Tensor,
    level: LevelPrior | None,
) -> SeriesCoordinates:
    """For the weights of patterns in each year, with the series' levels integrated out.

    `prior_precision` is over (series, axis of the years). Without a `level`, any is as likely.
    """
    of_ages = _age_axes(readings, patterns)
    curves = (patterns @ of_ages.directions).swapaxes(1, 2)  # over (series, axis, age)
    information = of_ages.information[:, :, None] * of_years.information[:, None]
    score = curves @ readings.change_score @ of_years.directions
    if level is not None:
        # A weight's mean over the years is read with the noise of the data, and with the level.
        to_weight = curves / of_ages.information[..., None]
        reading = (to_weight * readings.level_score[:, None]).sum(axis=2)
        overlap = ((to_weight * readings.by_age[:, None] @ level.patterns) ** 2).sum(axis=2)
        precision = 1 / (1 / of_ages.information + level.spread[:, None] ** 2 * overlap)
        axis_means = readings.year_shares[:, None] @ of_years.directions
        information = precision[..., None] * axis_means**2 + information
        score = precision[..., None] * (reading[..., None] * axis_means) + score
    location = normal_posterior(information, score, 0.0, prior_precision[:, None] ** -0.5)
    return SeriesCoordinates(of_ages.directions, of_years.directions, location)


def _age_axes(readings: Readings, patterns: np.ndarray) -> Axes:
    """Among patterns over (age, pattern), whose weights are independent under the prior.

    The patterns may have a first axis of series.
    """
    information = patterns.swapaxes(-1, -2) * readings.by_age[:, None] @ patterns
    eigenvalues, directions = np.linalg.eigh(information)
    return Axes(np.maximum(eigenvalues, _LEAST_INFORMATION), directions)
