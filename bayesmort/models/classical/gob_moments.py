"""One age's estimates from the discrete moment equations of the Giacometti-Ortobelli-Bertocchi
model: (3.6.16) to (3.6.22) of Rossa, Socha and Szymański (2018)."""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from bayesmort.models.classical.recursion import MEMORY, Estimates, Pairs, volatility

# Of β, q and ζ in a step. Above β = ½, Euler's step can make the filter's variance negative.
_START, _LOWEST, _HIGHEST = (0.1, 0.1, 0.0), (0.01, 0.0, -0.2), (0.5, np.inf, 0.2)


def estimate(pairs: Pairs, *, joint: bool) -> Estimates:
    """The line, and then the filter from the moments of the departures from it."""
    times, at = np.unique(np.r_[pairs.time - pairs.step, pairs.time], return_index=True)
    values, steps = np.r_[pairs.before, pairs.after][at], (times / pairs.step).round().astype(int)
    change, level = np.polyfit(steps, values, 1)
    if joint:
        level, change = least_squares(
            lambda p: (moments(steps[-1] + 1, *p)[:, steps] - [values, values**2]).ravel(),
            [level, change, *_START],
            bounds=([-np.inf, -np.inf, *_LOWEST], [np.inf, np.inf, *_HIGHEST]),
        ).x[:2]
    line = level + change * pairs.time / pairs.step
    before, after = pairs.before - line + change, pairs.after - line
    memory = np.clip(before @ after / max(before @ before, 1e-300), *MEMORY)
    found = {
        "level": level,
        "trend": change / pairs.step,
        "reversion": -np.log(memory) / pairs.step,
        **volatility(after - memory * before, pairs, trending=True),
    }
    return Estimates(found, memory in MEMORY)


def moments(
    count: int, level: float, trend: float, beta: float, q: float, zeta: float
) -> np.ndarray:
    """The log rate's first two moments at `count` steps, from the book's starting values."""
    steps = np.arange(count)
    mean, noise = level + trend * steps, np.exp(zeta * steps)
    filter_square = lfilter([1], [1, 2 * beta - 1], np.r_[1, noise[:-1] ** 2])
    product = lfilter([0, 1], [1, beta - 1], q * (noise - beta * filter_square))
    growth = 2 * trend * mean - 2 * beta * q * product + q**2
    return np.array([mean, level**2 + lfilter([0, 1], [1, -1], growth)])
