"""The first two moments of each model, and the book's criterion that fits them to one series.

The book is Rossa, Socha and Szymański (2018). Time counts steps from a regime's first year, and all
speeds and volatilities are for one step. Every function gives the moments at `count` steps.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from bayesmort.models.classical.recursive.recursion import Series


class Moments(NamedTuple):
    """The expected value and the expected square, by step."""

    mean: np.ndarray
    square: np.ndarray


class Unknown(NamedTuple):
    """Where the search for a parameter starts, and its bounds."""

    start: float
    lowest: float = -np.inf
    highest: float = np.inf


def fit_both_moments(
    equations: Callable[..., Moments],
    unknowns: Sequence[Unknown],
    series: Series,
    unit: float = 1.0,
) -> np.ndarray:
    """The unknowns that minimise the book's criterion, in which v is a value of the series:

        Σ (E[v] - v)² + (E[v²] - v²)²

    `equations` takes the count of steps, and then the unknowns. If the values are small, give them
    as multiples of a `unit`, in which the search's tolerances make sense. The minimum is the same.
    """
    steps, values = series

    def errors(guess: np.ndarray) -> np.ndarray:
        mean, square = equations(steps[-1] + 1, *guess)
        return np.r_[mean[steps] - values, unit * (square[steps] - values**2)]

    start, lowest, highest = np.transpose(unknowns)
    return least_squares(errors, start, bounds=(lowest, highest)).x


def of_stationary_filters(count: int, level: float, trend: float, variance: float) -> Moments:
    """A log rate about a line, with a constant variance: (3.5.12) and (3.5.15).

    The book's constant c₀ is level² + variance.
    """
    mean = level + trend * np.arange(count)
    return Moments(mean, square=mean**2 + variance)


def of_one_filter(
    count: int, level: float, trend: float, beta: float, q: float, zeta: float = 0.0
) -> Moments:
    """A log rate y with a filter z: (3.6.16) to (3.6.19), or without ζ (3.5.21) to (3.5.24).

    β is the filter's speed, q the volatility and ζ its trend. Each `lfilter` runs one of these
    recursions, from the book's starting values:

        E[z²][t+1] = (1 - 2β) E[z²][t] + exp(2ζt),                  from 1
        E[yz][t+1] = (1 - β) E[yz][t] + q (exp(ζt) - β E[z²][t]),   from 0
        E[y²][t+1] = E[y²][t] + 2 trend E[y][t] - 2βq E[yz][t] + q²,   from level²

    They are as printed. Itô's formula would have exp(2ζt) in place of exp(ζt), and as a factor of
    q². Only the line is kept from a fit of them.
    """
    steps = np.arange(count)
    mean = level + trend * steps
    noise = np.exp(zeta * steps)
    filter_square = lfilter([1], [1, 2 * beta - 1], np.r_[1, noise[:-1] ** 2])
    product = lfilter([0, 1], [1, beta - 1], q * (noise - beta * filter_square))
    growth = 2 * trend * mean - 2 * beta * q * product + q**2
    return Moments(mean, square=level**2 + lfilter([0, 1], [1, -1], growth))


def of_shifted_filter(
    count: int, level: float, trend: float, shift: float, sigma: float, *, beta: float
) -> Moments:
    """A log rate whose filter goes from 0 to `shift`: the solution of (3.7.6) to (3.7.10).

    Their discrete form (3.7.20) leaves out -β E[z], and with it the whole effect of the shift.
    """
    steps = np.arange(count)
    mean = level + trend * steps - shift * np.expm1(-beta * steps)
    variance = sigma**2 * integral_of_decay(2 * beta, steps)
    return Moments(mean, square=mean**2 + variance)


def of_two_filters(
    count: int,
    level: float,
    trend: float,
    slow_beta: float,
    fast_beta: float,
    slow_sigma: float,
    fast_sigma: float,
    *,
    correlation: float,
) -> Moments:
    """A log rate with two filters, which start at 0 and have q = 1.

    It solves (3.8.7) to (3.8.15) if the `correlation` of their Wiener processes is 1, and (3.8.31)
    to (3.8.39) if it is 0.
    """
    steps = np.arange(count)
    mean = level + trend * steps
    slow_variance = slow_sigma**2 * integral_of_decay(2 * slow_beta, steps)
    fast_variance = fast_sigma**2 * integral_of_decay(2 * fast_beta, steps)
    shared_noise = correlation * slow_sigma * fast_sigma
    covariance = shared_noise * integral_of_decay(slow_beta + fast_beta, steps)
    return Moments(mean, square=mean**2 + slow_variance + fast_variance + 2 * covariance)


def of_reverting_rate(
    count: int,
    first_rate: float,
    kappa: float,
    theta: float,
    variance: float,
    zeta: float = 0.0,
    *,
    has_square_root: bool,
) -> Moments:
    """A rate μ: (3.4.15) to (3.4.18), or with ζ (3.4.31) to (3.4.34). `variance` is σ².

        E[μ][t+1] = (1 - κ) E[μ][t] + κθ,                                    from first_rate
        E[μ²][t+1] = (1 - 2κ) E[μ²][t] + 2κθ E[μ][t] + σ² exp(2ζt) f[t],     from first_rate²

    f is E[μ] if `has_square_root`, and otherwise 1.
    """
    steps = np.arange(count)
    mean = theta + (first_rate - theta) * (1 - kappa) ** steps
    noise = variance * np.exp(2 * zeta * steps) * (mean if has_square_root else 1)
    inflow = 2 * kappa * theta * mean + noise
    return Moments(mean, lfilter([1], [1, 2 * kappa - 1], np.r_[first_rate**2, inflow[:-1]]))


def integral_of_decay(speed: np.ndarray | float, time: np.ndarray | float) -> np.ndarray:
    """∫ exp(-speed u) du from 0 to `time`.

    If `speed` is the sum of two filters' speeds, this is the covariance that one Wiener process
    gives them in that time.
    """
    return -np.expm1(-speed * time) / speed
