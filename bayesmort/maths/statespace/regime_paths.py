"""Random paths of a system with regimes, given the switching years, for a batch of parameter draws.

`regimes` states the model, with its K knots, its n entries of the state, the q of them that noise
reaches, and the R of the slope. A path's values are mean + loading (u + e), where u lasts and the
passing shock e does not. They leave out the noise of observation. The draws are exact.

Every array has a first axis of draws, before the axes that are given here, and each draw has its
own `Schedule`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmort.maths.shared_past import normals, past
from bayesmort.maths.statespace import regime_smoother
from bayesmort.maths.statespace.layout import as_contiguous
from bayesmort.maths.statespace.regimes import RegimeSystem, Schedule, evidence_of


class Path(NamedTuple):
    """A path for each draw: its states, and the values that they give at all ages."""

    states: np.ndarray  # (time, n)
    values: np.ndarray  # (age, time)
    passing: np.ndarray  # (age, time): loading e, the part of the values that lasts for one year


class _Innovations(NamedTuple):
    """All that is random in a path, and where the regimes begin."""

    is_start: np.ndarray  # (step,): whether a regime begins with it
    variance_factors: np.ndarray  # (step,): the squared volatility factor
    kinds: np.ndarray  # (step,): of the transition and the noise
    slopes: np.ndarray  # (step, R), of which only those at a start are used
    lasting: np.ndarray  # (step, q): the state's shocks
    passing: np.ndarray  # (time, K): e


def simulate(system: RegimeSystem, schedules: Sequence[Schedule], rng: np.random.Generator) -> Path:
    """Draw paths from the equation alone."""
    steps = system.noise.shape[2]
    innovations = _draw_innovations(system, schedules, rng, past_steps=0)
    states = _zero_states(system)
    _propagate(states, system, innovations, range(steps))
    return _path(system, states, innovations.passing)


def conditional(
    system: RegimeSystem,
    schedules: Sequence[Schedule],
    value: np.ndarray,
    precision: np.ndarray,
    rng: np.random.Generator,
) -> Path:
    """Draw paths given the data over (age, year), by Durbin and Koopman's simulation smoother.

    A path and data are drawn from the equation. The path is then moved by the smoothed mean that
    the real data less the drawn ones give. Times after the last year of data are simulated onward.
    """
    years = value.shape[2]
    steps = system.noise.shape[2]
    knots = system.loading.shape[2]

    # A path and data from the equation, up to the last year of data.
    innovations = _draw_innovations(system, schedules, rng, past_steps=years - 1)
    passing = innovations.passing
    states = _zero_states(system)
    _propagate(states, system, innovations, range(years - 1))
    signal = states[:, :years, :knots] + passing[:, :years]
    noise = past(rng).standard_normal(value.shape) / np.sqrt(np.where(precision > 0, precision, 1))
    simulated = system.mean[..., :years] + system.loading @ signal.mT + noise

    # The smoother moves the states in place, and its errors move the passing shocks.
    evidence = evidence_of(system.loading, value - simulated, precision)
    arrays = as_contiguous(
        evidence.score,
        evidence.information,
        system.transition,
        system.noise,
        system.slope_covariance,
        system.shock_covariance,
        system.restart,
        innovations.variance_factors,
    )
    errors = np.zeros(signal.shape)
    regime_smoother.smooth(*arrays, innovations.kinds, innovations.is_start, states, errors)
    passing[:, :years] += errors @ system.shock_covariance

    _propagate(states, system, innovations, range(years - 1, steps))
    return _path(system, states, passing)


def standard_shocks(system: RegimeSystem, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal values over (age, step), correlated across ages as the system's shocks."""
    knots = system.loading.shape[2]
    covariance = system.noise[:, -1, -1, :knots, :knots]  # of the last step's shocks to u
    variance_by_age = ((system.loading @ covariance) * system.loading).sum(axis=2, keepdims=True)
    shocks = _normal(covariance, steps, rng, past_count=0)
    return system.loading @ shocks.mT / np.sqrt(variance_by_age)


def _draw_innovations(
    system: RegimeSystem, schedules: Sequence[Schedule], rng: np.random.Generator, past_steps: int
) -> _Innovations:
    """Draw all of them. Those of the first `past_steps` are past, in the sense of `shared_past`."""
    draws, _, steps = system.noise.shape[:3]
    is_start = np.zeros((draws, steps), bool)
    variance_factors = np.empty((draws, steps))
    kinds = np.empty((draws, steps), np.intp)
    for draw, schedule in enumerate(schedules):
        kinds[draw] = system.kinds_of(schedule.places_by_step)
        is_start[draw, schedule.bounds[:-1]] = True
        variance_factors[draw] = schedule.by_step

    # A kind's shocks differ only in their scale, so the first step's correlation serves them all.
    sd = np.sqrt(system.noise.diagonal(axis1=3, axis2=4))
    correlation = system.noise[:, :, 0] / (sd[:, :, 0, :, None] * sd[:, :, 0, None, :])
    scores = normals(rng, (draws, steps, sd.shape[-1]), past_steps, axis=1)
    by_kind = scores[:, None] @ _root(correlation).mT * sd
    in_own_kind = np.take_along_axis(by_kind, kinds[:, None, :, None], axis=1)[:, 0]
    lasting = in_own_kind * np.sqrt(variance_factors)[..., None]
    slopes = _normal(system.slope_covariance, steps, rng, past_steps)
    passing = _normal(system.shock_covariance, steps + 1, rng, past_steps + 1)
    return _Innovations(is_start, variance_factors, kinds, slopes, lasting, passing)


def _zero_states(system: RegimeSystem) -> np.ndarray:
    """States over (time, n), for `_propagate` to fill from the second time on."""
    draws, _, steps = system.noise.shape[:3]
    return np.zeros((draws, steps + 1, system.transition.shape[-1]))


def _propagate(
    states: np.ndarray, system: RegimeSystem, innovations: _Innovations, steps: range
) -> None:
    """Write the states that follow these steps."""
    knots = system.loading.shape[2]
    shocked = system.noise.shape[-1]
    every_draw = np.arange(len(states))
    transition = system.transition[:, 0]
    for t in steps:
        state = states[:, t, :, None]
        is_start = innovations.is_start[:, t]
        if is_start.any():
            slope = innovations.slopes[:, t, :, None]
            restarted = system.restart @ np.concatenate([slope, state[:, :knots]], axis=1)
            state = np.where(is_start[:, None, None], restarted, state)
        if system.transition.shape[1] > 1:
            transition = system.transition[every_draw, innovations.kinds[:, t]]
        states[:, t + 1] = (transition @ state)[..., 0]
        states[:, t + 1, :shocked] += innovations.lasting[:, t]


def _path(system: RegimeSystem, states: np.ndarray, passing: np.ndarray) -> Path:
    """The path at all ages, from the states and the passing shocks at the knots."""
    knots = system.loading.shape[2]
    passing_by_age = system.loading @ passing.mT
    lasting_by_age = system.loading @ states[..., :knots].mT
    return Path(states, system.mean + lasting_by_age + passing_by_age, passing_by_age)


def _normal(
    covariance: np.ndarray, count: int, rng: np.random.Generator, past_count: int
) -> np.ndarray:
    """Normal vectors over (count, entry), of which the first `past_count` are past."""
    draws, entries, _ = covariance.shape
    return normals(rng, (draws, count, entries), past_count, axis=1) @ _root(covariance).mT


def _root(covariance: np.ndarray) -> np.ndarray:
    """A matrix that gives the covariance, which may be singular, when times its own transpose."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))[..., None, :]
