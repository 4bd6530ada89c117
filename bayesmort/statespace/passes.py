"""Filters through one regime, forward and backward, with their derivatives in reverse.

The state's first K entries u are what the data see, and all that a new regime inherits:

    state[s] = restart (slope, u),    slope ~ N(0, spread)           where a regime begins
    state[t+1] = transition state[t] + shock,    shock ~ N(0, factor² noise[t])

The shocks reach the state's leading entries. Each year's data are a `score` and an `information`.
"""

from typing import NamedTuple

import numpy as np

from bayesmort.statespace.messages import (
    BACKWARD,
    FORWARD,
    Array,
    add,
    add_vector,
    block,
    compiled,
    transform,
    transform_back,
    update,
    update_back,
)


class Chain(NamedTuple):
    """The arrays above, or the derivatives by them. `variances` are the squared factors."""

    score: Array  # (year, K)
    information: Array  # (year, K, K)
    transition: Array  # (n, n)
    noise: Array  # (step, q, q)
    spread: Array  # (R, R), for a slope of R entries
    variances: Array  # (regime,)
    restart: Array  # (n, R + K)


@compiled
def zeros_like(c: Chain) -> Chain:
    return Chain(
        np.zeros(c.score.shape),
        np.zeros(c.information.shape),
        np.zeros(c.transition.shape),
        np.zeros(c.noise.shape),
        np.zeros(c.spread.shape),
        np.zeros(c.variances.shape),
        np.zeros(c.restart.shape),
    )


@compiled
def forward(c: Chain, regime: int, mean: Array, variance: Array, start: int, stop: int) -> list:
    """From u's moments in the year `start`: each year's log-likelihood so far, and its state."""
    k, slopes = c.score.shape[1], len(c.spread)
    mean, variance = block(mean, variance, 0, slopes, k, slopes + k)
    add(variance, c.spread, 1.0)
    mean, variance = transform(c.restart, mean, variance)
    tape = [(0.0, mean, variance)]
    for t in range(start + 1, stop + 1):
        mean, variance = transform(c.transition, mean, variance)
        add(variance, c.noise[t - 1], c.variances[regime])
        term = update(mean, variance, c.information[t], c.score[t], FORWARD)
        tape.append((tape[-1][0] + term, mean, variance))
    return tape


@compiled
def forward_step_back(
    c: Chain, by: Chain, regime: int, tape: list, at: int, t: int, weight: float, r: Array, S: Array
) -> tuple[Array, Array]:
    """Undo the step into the year `t`, which is at the place `at` on the tape."""
    (_, mean, variance), (_, earlier, earlier_variance) = tape[at], tape[at - 1]
    slopes = update_back(mean, variance, c.information[t], c.score[t], FORWARD, weight, r, S)
    add_vector(by.score[t], slopes[0], 1.0)
    add(by.information[t], slopes[1], 1.0)
    _noise_back(c, by, regime, t - 1, S, 0.5)
    return transform_back(c.transition, earlier, earlier_variance, r, S, by.transition)


@compiled
def restart_back(c: Chain, by: Chain, r: Array, S: Array) -> tuple[Array, Array]:
    """The derivatives by the moments that `forward` began with."""
    k = c.score.shape[1]
    r, S = transform(c.restart.T.copy(), r, S)
    add(by.spread, S, 0.5)
    return block(r, S, len(c.spread), 0, k, k)


@compiled
def backward(c: Chain, wanted: Array) -> tuple[Array, Array, Array, list]:
    """What the rest of the data say of u, if the last regime begins in a `wanted` year.

    By year: a constant, a score and an information. Then the tape.
    """
    (years, k), n = c.score.shape, len(c.transition)
    constants, scores, informations = np.zeros(years), np.zeros((years, k)), np.zeros((years, k, k))
    reverse, inherit, none = c.transition.T.copy(), c.restart.T.copy(), np.zeros(n)
    score, information, total = np.zeros(n), np.zeros((n, n)), 0.0
    tape = [(score, information, score, information) for _ in range(years)]
    for t in range(years - 2, np.argmax(wanted) - 1, -1):
        add_vector(score, c.score[t + 1], 1.0)
        add(information, c.information[t + 1], 1.0)
        total += update(score, information, _last_noise(c, t), none, BACKWARD)
        tape[t] = (score, information, score, information)
        score, information = transform(reverse, score, information)
        if wanted[t]:
            both, both_information = transform(inherit, score, information)
            constants[t] = total + update(both, both_information, c.spread, none, BACKWARD)
            tape[t] = (tape[t][0], tape[t][1], both, both_information)
            own = block(both, both_information, len(c.spread), 0, k, k)
            add_vector(scores[t], own[0], 1.0)
            add(informations[t], own[1], 1.0)
    return constants, scores, informations, tape


@compiled
def backward_back(
    c: Chain, by: Chain, wanted: Array, tape: list, weights: Array, rs: Array, Ss: Array
) -> None:
    """Takes the derivatives by the three arrays of `backward`."""
    (years, k), n = c.score.shape, len(c.transition)
    reverse, none, by_reverse = c.transition.T.copy(), np.zeros(n), np.zeros((n, n))
    weight, r, S = 0.0, np.zeros(n), np.zeros((n, n))
    for t in range(np.argmax(wanted), years - 1):
        score, information, both, both_information = tape[t]
        if wanted[t] and weights[t] != 0:  # a NaN weight must not reach a year with no tape
            own, own_S = block(rs[t], Ss[t], 0, len(c.spread), k, len(both))
            slopes = update_back(
                both, both_information, c.spread, none, BACKWARD, weights[t], own, own_S
            )
            add(by.spread, slopes[1], 1.0)
            own, own_S = transform(c.restart, own, own_S)
            weight += weights[t]
            add_vector(r, own, 1.0)
            add(S, own_S, 1.0)
        r, S = transform_back(reverse, score, information, r, S, by_reverse)
        slopes = update_back(score, information, _last_noise(c, t), none, BACKWARD, weight, r, S)
        _noise_back(c, by, len(c.variances) - 1, t, slopes[1], 1.0)
        add_vector(by.score[t + 1], r, 1.0)
        add(by.information[t + 1], S, 0.5)
    add(by.transition, by_reverse.T.copy(), 1.0)


@compiled
def smooth(c: Chain, bounds: Array) -> tuple[Array, Array]:
    """The state's mean in each year, and u's second moment, if regimes run between `bounds`."""
    (years, k), n, by = c.score.shape, len(c.transition), zeros_like(c)
    tapes = [forward(c, 0, np.zeros(k), np.zeros((k, k)), bounds[0], bounds[1])]
    for regime in range(1, len(bounds) - 1):
        _, mean, variance = tapes[-1][-1]
        tapes.append(forward(c, regime, mean, variance, bounds[regime], bounds[regime + 1]))
    means, r, S = np.zeros((years, n)), np.zeros(k), np.zeros((k, k))
    for regime in range(len(tapes) - 1, -1, -1):
        tape, (r, S) = tapes[regime], block(r, S, 0, 0, k, n)
        for at in range(len(tape) - 1, 0, -1):
            t = bounds[regime] + at
            add_vector(means[t], tape[at][1], 1.0)
            add_vector(means[t], np.dot(tape[at][2], r), 1.0)
            r, S = forward_step_back(c, by, regime, tape, at, t, 1.0, r, S)
        r, S = restart_back(c, by, r, S)
    return means, -2 * by.information


@compiled
def _last_noise(c: Chain, step: int) -> Array:
    noise = np.zeros(c.noise.shape[1:])
    add(noise, c.noise[step], c.variances[-1])
    return noise


@compiled
def _noise_back(c: Chain, by: Chain, regime: int, step: int, slope: Array, factor: float) -> None:
    add(by.noise[step], slope, factor * c.variances[regime])
    total = 0.0
    for i in range(c.noise.shape[1]):
        for j in range(c.noise.shape[1]):
            total += slope[i, j] * c.noise[step, i, j]
    by.variances[regime] += factor * total
