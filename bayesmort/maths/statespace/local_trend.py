"""Local trends: independent series, each a level with a constant trend and a slope that fades.

The adaptive models give this prior to the path of each of their age patterns. One series is

    value[t]   = level[t] + N(0, noise[t])
    level[t+1] = level[t] + slope[t] + trend + N(0, σ²_walk)
    slope[t+1] = decay slope[t] + N(0, (1 - decay²) σ²_slope)

    level[0] ~ N(0, σ²_first),    trend ~ N(0, σ²_trend),    slope[0] ~ N(0, σ²_slope)

where the second argument of N is a variance. So the slope is a stationary AR(1) process, and a
large σ²_first leaves the level vague. The arguments of the functions here are

    value        (series, time)
    noise        (series, time)    variances, which may differ from time to time
    variances    (series, part)    σ²_first, σ²_trend, σ²_slope and σ²_walk, as `PARTS` lists them
    decay                          one number for all the series

The density of the values integrates out the level, the slope and the trend. The Kalman filter of
`trend_filter` gives it from each time's prediction error v and the variance F of that error:

    log density = -Σ (log 2πF[t] + v[t]² / F[t]) / 2,    over all series and times

One backward pass gives the gradient, as `log_density` explains. Both are exact, and their cost is
linear in the times. `d_x` is the derivative of the log density by x.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmort.compiler.kernel import looped
from bayesmort.compiler.lanes import WIDTH, as_lanes
from bayesmort.maths.shared_past import past
from bayesmort.maths.statespace import trend_algebra as algebra
from bayesmort.maths.statespace.layout import as_contiguous
from bayesmort.maths.statespace.trend_blocks import (
    new_block,
    read_vector,
    take_logarithms,
    total,
    write_block,
)
from bayesmort.maths.statespace.trend_filter import (
    ERROR,
    GAIN,
    INVERSE_F,
    SLOPE,
    TREND,
    WALK,
    add_to_variances,
    filtered,
)

Array = np.ndarray
PARTS = ("first", "trend", "slope", "walk")
_LOG_TWO_PI = math.log(2 * math.pi)
_STATE_SIZE = 3  # level, slope and trend


class Density(NamedTuple):
    """The log density of all the series together, and its derivatives."""

    log_density: float
    d_value: Array  # (series, time)
    d_noise: Array  # (series, time)
    d_variances: Array  # (series, part)


class Prediction(NamedTuple):
    """A normal distribution for each value."""

    mean: Array  # (series, time)
    precision: Array  # (series, time)


class Continued(NamedTuple):
    """A draw of each series' future."""

    values: Array  # (series, later time)
    trend: Array  # by series, the constant trend that those values have


def density(value: Array, noise: Array, variances: Array, decay: float) -> Density:
    """The log density of the values and its derivatives: `log_density` for use from Python."""
    arrays = as_contiguous(value, noise, variances)
    return Density(*log_density(*arrays, np.array([decay], float)))


@looped
def log_density(
    value: Array, noise: Array, variances: Array, decay: Array
) -> tuple[float, Array, Array, Array]:
    """The fields of a `Density`, as a kernel for a PyMC graph. `decay` is an array of one entry.

    The derivatives come from Durbin and Koopman's r and N. The vector r is the derivative by the
    state's predicted mean, and the matrix N is minus the second derivative. Both are zero after
    the last time. With the T, e₁, v, F and gain g of `trend_filter`, a step back in time is

        r ← Tᵀ r                            N ← Tᵀ N T
        smoothing_error = v/F - g·r         precision = 1/F + g·N g
        r += smoothing_error e₁             N += precision e₁ e₁ᵀ - e₁ (N g)ᵀ - (N g) e₁ᵀ

    `precision` is that of value[t] given all the other values, and `smoothing_error` is that
    precision times the error with which they predict it. Then

        d_value[t] = -smoothing_error
        d_noise[t] = (smoothing_error² - precision) / 2

    The derivative by the state's predicted variance is (r rᵀ - N) / 2, and `d_variances` sums it.
    """
    log_densities = np.empty(value.shape)  # of each value, given the earlier ones
    d_value = np.empty(value.shape)
    d_noise = np.empty(value.shape)
    d_variances = np.empty(variances.shape)
    for first in range(0, len(value), WIDTH):
        value_block = new_block(value, first)
        noise_block = new_block(noise, first)
        variances_block = new_block(variances, first)
        log_density_block = np.empty(value_block.shape)
        value_lanes = as_lanes(value_block)
        noise_lanes = as_lanes(noise_block)
        variances_lanes = as_lanes(variances_block)

        # Forward: the filter, and -log F.
        updates = filtered(value_lanes, noise_lanes, variances_lanes, decay[0]).updates
        log_density_lanes = as_lanes(log_density_block)
        for t in range(len(log_density_lanes)):
            log_density_lanes[t] = updates[t, INVERSE_F]
        take_logarithms(log_density_block)

        # Backward. The filter is done with its three blocks, so the derivatives overwrite them.
        d_value_lanes = value_lanes
        d_noise_lanes = noise_lanes
        d_variances_lanes = variances_lanes
        r, N = algebra.zeros(variances_lanes[0])
        zero = r[0]
        for part in range(len(d_variances_lanes)):
            d_variances_lanes[part] = zero
        for t in range(len(log_density_lanes) - 1, -1, -1):
            error = updates[t, ERROR]
            inverse_F = updates[t, INVERSE_F]
            log_inverse_F = log_density_lanes[t]
            log_density_lanes[t] = 0.5 * (log_inverse_F - error * error * inverse_F - _LOG_TWO_PI)

            r = algebra.back(r, decay[0])
            N = algebra.matrix_back(N, decay[0])
            gain = read_vector(updates, t, GAIN)
            N_gain = algebra.times(N, gain)
            smoothing_error = error * inverse_F - algebra.dot(gain, r)
            precision = inverse_F + algebra.dot(gain, N_gain)
            d_value_lanes[t] = -smoothing_error
            d_noise_lanes[t] = 0.5 * (smoothing_error * smoothing_error - precision)

            r = algebra.plus_level(r, smoothing_error)
            N = algebra.plus_border(N, (0.5 * precision - N_gain[0], -N_gain[1], -N_gain[2]))
            # N - r rᵀ is -2 times the derivative. The factor is applied once, after the loop.
            add_to_variances(d_variances_lanes, algebra.plus_outer(N, -1.0, r, r), decay[0], t)
        for part in range(len(d_variances_lanes)):
            d_variances_lanes[part] *= -0.5

        write_block(log_densities, first, log_density_block)
        write_block(d_value, first, value_block)
        write_block(d_noise, first, noise_block)
        write_block(d_variances, first, variances_block)
    return total(log_densities), d_value, d_noise, d_variances


def given_the_rest(value: Array, noise: Array, variances: Array, decay: float) -> Prediction:
    """The mean and precision of each value, given all the others of its series.

    Both follow from the gradient, by the equations in `log_density`.
    """
    joint = density(value, noise, variances, decay)
    precision = joint.d_value**2 - 2 * joint.d_noise
    return Prediction(value + joint.d_value / precision, precision)


def continued(
    value: Array, noise: Array, variances: Array, decay: float, rng: np.random.Generator
) -> Continued:
    """Draw the values that follow each series, over (series, later time).

    `noise` covers the later times as well, and so sets their number. The last state is drawn given
    the values, and the model's equations carry it on.
    """
    past_times = value.shape[1]
    moments = _last_states(*as_contiguous(value, noise[:, :past_times], variances), decay)
    state_mean = moments[:, :_STATE_SIZE].T
    state_variance = moments[:, _STATE_SIZE:].T.reshape(_STATE_SIZE, _STATE_SIZE, -1)
    scores = past(rng).standard_normal(state_mean.shape)
    state = state_mean + _correlated(state_variance, scores)
    _, _, trend = state
    return Continued(_carried_on(state, noise[:, past_times:], variances, decay, rng), trend)


def simulated(noise: Array, variances: Array, decay: float, rng: np.random.Generator) -> Array:
    """Draw whole series from the model, over (series, time), with levels that set out from 0."""
    slope, trend = rng.normal(0, np.sqrt(variances[:, [SLOPE, TREND]].T))
    return _carried_on(np.array([np.zeros_like(slope), slope, trend]), noise, variances, decay, rng)


def covariances(count: int, decay: float) -> Array:
    """The covariance of `count` levels if one part's variance is 1, over (part, time, time).

    The levels' own covariance is the sum of these four matrices, each times its part's variance.
    """
    t = np.arange(count)
    sum_of_earlier = np.tri(count, k=-1)
    slope_correlation = decay ** np.abs(t[:, None] - t)
    from_first = np.ones((count, count))
    from_trend = np.outer(t, t)
    from_slope = sum_of_earlier @ slope_correlation @ sum_of_earlier.T
    from_walk = sum_of_earlier @ sum_of_earlier.T
    return np.array([from_first, from_trend, from_slope, from_walk])


def _carried_on(
    state: Array, noise: Array, variances: Array, decay: float, rng: np.random.Generator
) -> Array:
    """The values at the times of `noise`, which follow this level, slope and trend by series."""
    level, slope, trend = state
    walk_sd = np.sqrt(variances[:, WALK])
    slope_sd = np.sqrt((1 - decay**2) * variances[:, SLOPE])
    noise_sd = np.sqrt(noise.T)
    path = np.empty_like(noise_sd)
    for t in range(len(path)):
        noise_score, walk_score, slope_score = rng.standard_normal(state.shape)
        level = level + slope + trend + walk_sd * walk_score
        slope = decay * slope + slope_sd * slope_score
        path[t] = level + noise_sd[t] * noise_score
    return path.T


@looped
def _last_states(value: Array, noise: Array, variances: Array, decay: float) -> Array:
    """The last state given the values. A series' row has the mean, and then the variance's rows."""
    length = _STATE_SIZE + _STATE_SIZE * _STATE_SIZE
    moments = np.empty((len(value), length))
    moments_block = np.empty((length, WIDTH))
    moments_lanes = as_lanes(moments_block)
    for first in range(0, len(value), WIDTH):
        value_lanes = as_lanes(new_block(value, first))
        noise_lanes = as_lanes(new_block(noise, first))
        variances_lanes = as_lanes(new_block(variances, first))
        _, mean, variance = filtered(value_lanes, noise_lanes, variances_lanes, decay)
        for row, vector in enumerate((mean, *variance)):
            start = _STATE_SIZE * row
            moments_lanes[start], moments_lanes[start + 1], moments_lanes[start + 2] = vector
        write_block(moments, first, moments_block)
    return moments


def _correlated(covariance: Array, scores: Array) -> Array:
    """Give standard normal `scores` over (row, series) a `covariance` over (row, column, series).

    They are multiplied by its Cholesky factor, which is worked out here since it may be singular.
    """
    values = np.zeros(scores.shape)
    for pivot, score in enumerate(scores):
        variance = covariance[pivot, pivot]
        column = covariance[pivot] / np.sqrt(np.where(variance > 0, variance, np.inf))
        values += column * score
        covariance = covariance - column[:, None] * column
    return values
