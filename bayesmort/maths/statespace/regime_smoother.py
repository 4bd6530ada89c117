"""The mean of the state given all the data, once the switching years are known.

The model is that of `regimes`, and its arrays are as in `passes`. A forward pass gives each year's
filtered mean m and variance P. Then Durbin and Koopman's r, the derivative of the later data's
log-likelihood by that mean, goes backward from zero:

    smoothed[t] = m[t] + P[t] r
    error[t] = score[t] - information[t] (u of smoothed[t])
    r ← transitionᵀ (r + error[t]),    and then back through `restart` if a regime began this step

Here the score and the information are those of u, with the passing shock integrated out. The mean
of the year's passing shock is then shock_covariance error[t]. All of this is exact.

Messages and vectors have a constant 1 before the state, so that its entry i has the place i + 1.
"""

import numpy as np

from bayesmort.compiler.jit import cached_njit
from bayesmort.compiler.lanes import NARROW_WIDTH, as_narrow_lanes, one_lane
from bayesmort.compiler.subroutines import allocating_subroutine
from bayesmort.maths.statespace.messages import Array, lanes_of_zeros, new_scratch
from bayesmort.maths.statespace.passes import (
    Chain,
    begin_regime,
    inherited_place,
    new_chain,
    of_kind,
    step,
)


@cached_njit(nogil=True, error_model="numpy")
def smooth(
    score: Array,
    information: Array,
    transition: Array,
    noise: Array,
    slope_covariance: Array,
    shock_covariance: Array,
    restart: Array,
    variance_factors: Array,
    kinds: Array,
    is_start: Array,
    means: Array,
    errors: Array,
) -> None:
    """Add to the `means` over (year, n) and write the `errors` over (year, K), for several draws.

    Every array has a first axis of draws. Those up to `restart` are as for `passes.new_chain`. The
    next three are by step: the squared volatility factor, the kind of transition, and whether a
    regime begins with the step.
    """
    for draw in range(len(score)):
        chain = new_chain(
            score[draw],
            information[draw],
            transition[draw],
            noise[draw],
            slope_covariance[draw],
            shock_covariance[draw],
            restart[draw],
        )
        messages = _filter(chain, variance_factors[draw], kinds[draw], is_start[draw])
        filtered = one_lane(messages, 0)
        _smooth_backward(means[draw], errors[draw], filtered, chain, kinds[draw], is_start[draw])


@allocating_subroutine
def _filter(chain: Chain, variance_factors: Array, kinds: Array, is_start: Array) -> Array:
    """Each year's forward message. There is one filter, so only the first lane is used."""
    years = len(chain.data.matrices)
    size = len(chain.sources)
    messages = lanes_of_zeros(years, size)
    spare = lanes_of_zeros(np.intp(2), size)  # a restarted message, and working space
    factor = np.zeros((1, NARROW_WIDTH))
    scratch = new_scratch(size)
    for t in range(1, years):
        earlier = messages[t - 1]
        if is_start[t - 1]:
            chain = of_kind(chain, kinds[t - 1])
            begin_regime(
                one_lane(spare[0], 0), one_lane(earlier, 0), chain.sources, chain.slope_covariance
            )
            earlier = spare[0]
        factor[0, 0] = variance_factors[t - 1]
        step(messages[t], earlier, chain, t, as_narrow_lanes(factor)[0], spare[1], scratch)
    return messages


@allocating_subroutine
def _smooth_backward(
    means: Array, errors: Array, messages: Array, chain: Chain, kinds: Array, is_start: Array
) -> None:
    """Run the module's equations for one draw, from the last year to the first."""
    data = chain.data.matrices
    years = len(data)
    size = len(chain.sources)
    knots = errors.shape[1]
    slopes = len(chain.slope_covariance)
    r = np.zeros(size)
    smoothed = np.zeros(size)
    moved_r = np.zeros(size)
    for t in range(years - 1, -1, -1):
        # smoothed = m + P r.
        for i in range(1, size):
            smoothed[i] = messages[t, i, 0]
            for j in range(1, size):
                smoothed[i] += messages[t, i, j] * r[j]
            means[t, i - 1] += smoothed[i]

        # r += error. The first column of the data's evidence is minus the score.
        for i in range(1, knots + 1):
            error = -data[t, i, 0]
            for j in range(1, knots + 1):
                error -= data[t, i, j] * smoothed[j]
            errors[t, i - 1] = error
            r[i] += error
        if t == 0:
            break

        # r ← transitionᵀ r. Where a regime began, each entry goes to the u that it was a copy of.
        if t == years - 1 or is_start[t]:  # the step to this year is its regime's last
            chain = of_kind(chain, kinds[t - 1])
        entries = chain.transposed.entries
        places = chain.transposed.places
        for i in range(1, size):
            moved_r[i] = 0.0
            for term in range(1, places[i, 0] + 1):
                moved_r[i] += entries[i, term] * r[places[i, term]]
        for i in range(1, size):
            r[i] = 0.0
        for i in range(1, size):
            place = inherited_place(chain.sources[i], slopes) if is_start[t - 1] else i
            if place > 0:
                r[place] += moved_r[i]
