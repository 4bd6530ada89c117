"""The coordinates in which NUTS moves the weights of a departure. They change no posterior.

The weights are over (series, pattern, time). Each series has axes among its age patterns, and axes
among its times, along which both the prior and the data speak of each weight separately. Each
is then standardised, so neither a large member nor a small one makes a funnel with the sizes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.coordinates import Location, Mapped, normal_posterior
from bayesmort.models.joint.evidence import Readings
from bayesmort.models.joint.stacked_products import turned

_LEAST_INFORMATION = 1e-9
# Where the levels are as small as this, a path's mean must stand in for them, and needs an axis.
_SMALL_SPREAD = 0.03


class Axes(NamedTuple):
    """For each series, axes in the columns of `directions`, and the data's information on each."""

    information: np.ndarray
    directions: np.ndarray


class LevelPrior(NamedTuple):
    """That of the series' levels: `patterns` over (age, any), whose weights have this `spread`."""

    patterns: np.ndarray
    spread: Tensor  # by series


class PathPrior(NamedTuple):
    """What the coordinates need of the prior of a weight's path over the years.

    Attributes
    ----------
    usual_root
        Over (year, column): a root of its covariance, at usual values of its parameters.
    tie_break
        By column of that root, a number. The axes keep apart those columns that differ in it by
        more than the data's information, since the parameters will stretch them unequally.
    precision_along
        Takes axes over (series, pattern, axis, year), and gives its precision along each.
    """

    usual_root: np.ndarray
    tie_break: np.ndarray
    precision_along: Callable[[np.ndarray], Tensor]


class SeriesCoordinates:
    """From scores to weights: a `location`, then each path's axes, and then those of the ages.

    Parameters
    ----------
    of_ages
        Over (series, pattern, axis). They are orthonormal.
    of_times
        Over (series, axis of ages, axis, time).
    location
        Over (series, axis of ages, axis of times).
    """

    def __init__(self, of_ages: np.ndarray, of_times: np.ndarray, location: Location) -> None:
        self._of_ages = of_ages
        self._of_times = of_times
        self.shape = of_times.shape[:3]
        self.size = int(np.prod(self.shape))
        self.inputs = location

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        mean, sd = inputs
        along_axes = mean + sd * free.reshape(self.shape)
        paths = turned(along_axes, self._of_times)
        weights = turned(paths.swapaxes(1, 2), self._of_ages.swapaxes(1, 2)).swapaxes(1, 2)
        log_volume = np.linalg.slogdet(self._of_times).logabsdet.sum()
        return Mapped(weights, pt.log(sd).sum() + log_volume)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = inputs
        paths = pt.matmul(self._of_ages.swapaxes(1, 2), value)
        along_axes = pt.matmul(paths[:, :, None], np.linalg.inv(self._of_times))[:, :, 0]
        return ((along_axes - mean) / sd).ravel()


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
    one_time = np.ones((*information.shape, 1, 1))
    location = Location(mean[..., None], posterior_sd[..., None])
    return SeriesCoordinates(directions, one_time, location)


def moving_coordinates(
    readings: Readings, patterns: np.ndarray, prior: PathPrior, level: LevelPrior | None
) -> SeriesCoordinates:
    """For the weights of patterns in each year, with the series' levels integrated out.

    Without a prior for the `level`, any is as likely.
    """
    of_ages = _age_axes(readings, patterns)
    on_paths = of_ages.information[..., None, None] * readings.year_information[:, None]
    curves = (patterns @ of_ages.directions).swapaxes(1, 2)  # over (series, axis, age)
    on_rotation = on_paths
    if level is not None:
        # A weight's mean over the years is read with the noise of the data, and with the level.
        to_weight = curves / of_ages.information[..., None]
        overlap = ((to_weight * readings.by_age[:, None] @ level.patterns) ** 2).sum(axis=2)
        on_mean = 1 / (1 / of_ages.information + _SMALL_SPREAD**2 * overlap)
        shares = readings.year_shares[:, None, :, None]
        on_rotation = on_paths + on_mean[..., None, None] * shares * shares.swapaxes(2, 3)
    root = prior.usual_root
    _, rotation = np.linalg.eigh(root.T @ on_rotation @ root + np.diag(prior.tie_break))
    of_times = (root @ rotation).swapaxes(2, 3)

    information = np.maximum((of_times @ on_paths * of_times).sum(axis=3), 0)
    score = (of_times * (curves @ readings.change_score)[:, :, None]).sum(axis=3)
    if level is not None:
        reading = (to_weight * readings.level_score[:, None]).sum(axis=2)
        precision = 1 / (1 / of_ages.information + level.spread[:, None] ** 2 * overlap)
        axis_means = (of_times * readings.year_shares[:, None, None]).sum(axis=3)
        information = precision[..., None] * axis_means**2 + information
        score = precision[..., None] * (reading[..., None] * axis_means) + score
    prior_sd = 1 / pt.sqrt(prior.precision_along(of_times))
    location = normal_posterior(information, score, 0.0, prior_sd)
    return SeriesCoordinates(of_ages.directions, of_times, location)


def _age_axes(readings: Readings, patterns: np.ndarray) -> Axes:
    """Among patterns over (age, pattern), whose weights are independent under the prior.

    The patterns may have a first axis of series.
    """
    information = patterns.swapaxes(-1, -2) * readings.by_age[:, None] @ patterns
    eigenvalues, directions = np.linalg.eigh(information)
    return Axes(np.maximum(eigenvalues, _LEAST_INFORMATION), directions)
