"""The likelihood summed over all sets of switching years, with its gradient.

One backward pass covers the last regime, wherever it begins. A forward pass from each start covers
every end of an earlier regime. So the cost grows with the square of the years, and the sum is exact
for sets of up to two unknown years, and for any given years.

A third unknown switch follows a mixture of states, one for each place of the first. The mixture is
replaced by the normal with its moments, as in Kim's filter, which keeps the cost quadratic.

`allowed[m, s, e]` is 1 where regime m may run from s to e, and another may follow. `priors[n]` is
the log prior probability of one set of n years.
"""

import math

import numpy as np

from bayesmort.statespace.messages import (
    FORWARD,
    Array,
    add,
    add_vector,
    block,
    compiled,
    update,
    update_back,
)
from bayesmort.statespace.passes import (
    Chain,
    backward,
    backward_back,
    forward,
    forward_step_back,
    restart_back,
    zeros_like,
)
from bayesmort.statespace.passing_shocks import absorb, absorb_back

# A set with less than this share of the likeliest one's weight is left out of the gradient. It
# stays in the value, so NUTS samples the exact posterior all the same.
_NEGLIGIBLE = 2e-3


@compiled
def terms(c: Chain, priors: Array, allowed: Array) -> tuple:
    """Log weights: of no switch; and over (m, s, e), of the data up to a regime's end, and of all
    the data if the next regime is the last. Then the tapes."""
    (most, years, _), k = allowed.shape, c.score.shape[1]
    wanted = np.zeros(years)
    wanted[0] = priors[0] > -np.inf
    for m, s, e in np.ndindex(allowed.shape):
        if allowed[m, s, e] and priors[m + 1] > -np.inf:
            wanted[e] = 1
    constants, scores, informations, tape = backward(c, wanted)
    ended, closed = np.full(allowed.shape, -np.inf), np.full(allowed.shape, -np.inf)
    weights = np.full((most + 1, years), -np.inf)
    means, variances = np.zeros((most + 1, years, k)), np.zeros((most + 1, years, k, k))
    weights[0, 0] = 0
    for m, s in np.ndindex(most, years):
        stop = _last_end(allowed[m, s])
        if stop and weights[m, s] > -np.inf:
            states = forward(c, m, means[m, s], variances[m, s], s, stop)
            for e in range(s + 1, stop + 1):
                if allowed[m, s, e]:
                    so_far, mean, variance = states[e - s]
                    weight = ended[m, s, e] = weights[m, s] + so_far
                    if m + 1 < most:
                        weights[m + 1, e] = _merge(
                            weights[m + 1, e],
                            means[m + 1, e],
                            variances[m + 1, e],
                            weight,
                            mean,
                            variance,
                        )
                    if priors[m + 1] > -np.inf:
                        mean, variance = block(mean, variance, 0, 0, k, k)
                        rest = update(mean, variance, informations[e], scores[e], FORWARD)
                        closed[m, s, e] = weight + rest + constants[e] + priors[m + 1]
    starts, last = (weights, means, variances), (wanted, scores, informations, tape)
    return priors[0] + constants[0], ended, closed, starts, last


@compiled
def log_likelihood(
    score: Array,
    information: Array,
    transition: Array,
    noise: Array,
    spread: Array,
    variances: Array,
    priors: Array,
    shocks: Array,
    restart: Array,
    allowed: Array,
    negligible: float = _NEGLIGIBLE,
) -> tuple[float, Array, Array, Array, Array, Array, Array, Array, Array]:
    """The sum, and its derivative by each array up to `shocks`. The copies fix one layout."""
    c = Chain(
        score.copy(),
        information.copy(),
        transition.copy(),
        noise.copy(),
        spread.copy(),
        variances.copy(),
        restart.copy(),
    )
    passing = absorb(c.score, c.information, shocks.copy())
    total, by, by_priors = _with_gradient(c, priors.copy(), allowed.copy(), negligible)
    by_shocks = absorb_back(c.score, c.information, shocks.copy(), by.score, by.information)
    return (total + passing, *by[:6], by_priors, by_shocks)


@compiled
def _with_gradient(
    c: Chain, priors: Array, allowed: Array, negligible: float
) -> tuple[float, Chain, Array]:
    unswitched, ended, closed, starts, (wanted, scores, informations, tape) = terms(
        c, priors, allowed
    )
    (most, years, _), k, n = allowed.shape, c.score.shape[1], len(c.transition)
    total = best = unswitched
    for term in closed.ravel():
        if term != -np.inf:
            total, best = np.logaddexp(total, term), max(best, term)
    least, kept = best + math.log(negligible), unswitched
    for term in closed.ravel():  # the gradient's parts nearly cancel, so the weights must sum to 1
        if term > least:
            kept = np.logaddexp(kept, term)
    by, by_priors, (weights, means, variances) = zeros_like(c), np.zeros(most + 1), starts
    shares, rs, Ss = np.zeros(weights.shape), np.zeros(means.shape), np.zeros(variances.shape)
    by_constant, by_score, by_information = np.zeros(years), np.zeros((years, k)), Ss[0].copy()
    by_priors[0] = by_constant[0] = math.exp(unswitched - kept)
    for m in range(most - 1, -1, -1):
        for s in range(years):
            stop = 0
            for e in range(s + 1, years):
                if allowed[m, s, e] and m + 1 < most and shares[m + 1, e] != 0:
                    onward = math.exp(ended[m, s, e] - weights[m + 1, e]) * abs(shares[m + 1, e])
                    stop = e if onward > 1e-12 else stop
                stop = e if closed[m, s, e] > least else stop
            if not stop:
                continue
            states = forward(c, m, means[m, s], variances[m, s], s, stop)
            weight, r, S = 0.0, np.zeros(n), np.zeros((n, n))
            for e in range(stop, s, -1):
                _, mean, variance = states[e - s]
                if allowed[m, s, e] and shares[m + 1, e] != 0:
                    share = math.exp(ended[m, s, e] - weights[m + 1, e])
                    merged = (means[m + 1, e], variances[m + 1, e], rs[m + 1, e], Ss[m + 1, e])
                    weight += share * (
                        shares[m + 1, e] + _merge_back(*merged, share, mean, variance, r, S)
                    )
                if closed[m, s, e] > least:
                    share = math.exp(closed[m, s, e] - kept)
                    mean, variance = block(mean, variance, 0, 0, k, k)
                    update(mean, variance, informations[e], scores[e], FORWARD)
                    own, own_S = np.zeros(k), np.zeros((k, k))
                    slopes = update_back(
                        mean, variance, informations[e], scores[e], FORWARD, share, own, own_S
                    )
                    add_vector(by_score[e], slopes[0], 1.0)
                    add(by_information[e], slopes[1], 2.0)
                    add_vector(r, own, 1.0)
                    add(S, own_S, 1.0)
                    weight += share
                    by_constant[e] += share
                    by_priors[m + 1] += share
                r, S = forward_step_back(c, by, m, states, e - s, e, weight, r, S)
            r, S = restart_back(c, by, r, S)
            shares[m, s] = weight
            add_vector(rs[m, s], r, 1.0)
            add(Ss[m, s], S, 1.0)
    backward_back(c, by, wanted, tape, by_constant, by_score, by_information)
    return total, by, by_priors


@compiled
def _last_end(ends: Array) -> int:
    for e in range(len(ends) - 1, 0, -1):
        if ends[e]:
            return e
    return 0


@compiled
def _merge(
    weight: float, mean: Array, variance: Array, added: float, other: Array, other_variance: Array
) -> float:
    """Add a normal to a mixture's moments, in place. Returns the mixture's new log weight."""
    total = np.logaddexp(weight, added)
    share = math.exp(added - total)
    for i in range(len(mean)):
        for j in range(len(mean)):
            apart = (1 - share) * (other[i] - mean[i]) * (other[j] - mean[j])
            variance[i, j] += share * (other_variance[i, j] + apart - variance[i, j])
    for i in range(len(mean)):
        mean[i] += share * (other[i] - mean[i])
    return total


@compiled
def _merge_back(
    mean: Array,
    variance: Array,
    mixed_r: Array,
    mixed_S: Array,
    share: float,
    part: Array,
    part_variance: Array,
    r: Array,
    S: Array,
) -> float:
    """Add to one part's r and S. Returns the derivative by its share, through the moments."""
    slope = 0.0
    for i in range(len(mean)):
        gap, pull = part[i] - mean[i], 0.0
        for j in range(len(mean)):
            pull += mixed_S[i, j] * (part[j] - mean[j])
            slope += mixed_S[i, j] * (part_variance[i, j] - variance[i, j]) / 2
        slope += gap * (mixed_r[i] + pull / 2)
        r[i] += share * (mixed_r[i] + pull)
    add(S, mixed_S, share)
    return slope
