"""Shocks that last for one year. The data see u + e, with e ~ N(0, shocks) anew in each year.

They are integrated out of each year's score and information, so the state need not carry them.
"""

import numpy as np

from bayesmort.statespace.messages import (
    BACKWARD,
    Array,
    add,
    compiled,
    update,
    update_back,
)


@compiled
def absorb(score: Array, information: Array, shocks: Array) -> float:
    """Turn evidence on u + e into evidence on u, in place. Returns the log-likelihood's change."""
    total, none = 0.0, np.zeros(len(shocks))
    for t in range(len(score)):
        total += update(score[t], information[t], shocks, none, BACKWARD)
    return total


@compiled
def absorb_back(
    score: Array, information: Array, shocks: Array, by_score: Array, by_information: Array
) -> Array:
    """Takes the evidence after `absorb`, and carries the derivatives by it back, in place.

    Returns the derivative by `shocks`.
    """
    by_shocks, none = np.zeros(shocks.shape), np.zeros(len(shocks))
    for t in range(len(score)):
        S = np.zeros(shocks.shape)
        add(S, by_information[t], 2.0)
        slopes = update_back(score[t], information[t], shocks, none, BACKWARD, 1.0, by_score[t], S)
        add(by_shocks, slopes[1], 1.0)
        add(S, by_information[t], -2.0)
        add(by_information[t], S, 0.5)
    return by_shocks


def given_the_data(
    score: Array, information: Array, shocks: Array, means: Array, variances: Array
) -> tuple[Array, Array]:
    """From u's moments in each year to those of u + e. Takes the evidence after `absorb`."""
    kept = np.eye(len(shocks)) - shocks @ information
    mean = (kept @ means[..., None])[..., 0] + score @ shocks
    return mean, kept @ variances @ kept.mT + kept @ shocks
