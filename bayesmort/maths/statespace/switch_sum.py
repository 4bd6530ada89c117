"""The likelihood summed over all sets of switching years, with its gradient.

`regimes` states the model, with its lasting departure u and its passing shock e. The data come as
each year's `score` over (year, K) and `information` over (year, K, K). What is computed is their
likelihood ratio against u + e = 0:

    log Σ prior(set) E[ Π exp(score[t]·v[t] - v[t]·information[t] v[t] / 2) | set ],    v = u + e

The sum is over the sets of switching years, the product over the years, and the mean over the
states and the passing shocks. The sets are described by

    allowed[m, s, e]       1 where the regime m, counted from 0, may run from the year s to e, and
                           another may follow. Each such start is 0, or an end of the regime before.
    log_prior[i]           the log prior probability of any one set of i switching years
    variance_factors[m]    the squared volatility factor of the regime m. The last regime, whichever
                           that is, has the last entry instead.

The transition and the noise have a first axis of kinds. It has one entry for all regimes, or is
laid out as the variance factors are.

A filter for each set would cost too much. But a regime passes nothing on to the next except u in
the switching year. So the sets can share their filters:

1. `passes.new_chain` integrates the passing shocks out of each year's data.
2. `last_regime` makes one backward pass. For every year e at once, it gives later[e](u): the
   likelihood of the data after e, if the last regime begins then from u.
3. `earlier_regimes` makes a forward pass for each (m, s) at which an earlier regime can begin.
   For every end e at once, it gives a normal distribution of u[e], and a weight: the likelihood of
   the data up to e, summed over the ways to reach (m, s). The regime m + 1 inherits both.
4. If instead the last regime follows, the set is closed, with m + 1 switches. In logarithms,

       closed[m, s, e] = log_prior[m + 1] + log weight + log E[later[e](u[e])]
       unswitched = log_prior[0] + log later[0](0)

5. The result is log(exp(unswitched) + Σ exp(closed)), plus the term of the first year, which is the
   same for all sets.

So with two or more unknown years the cost grows with the square of the years. With one, or with
given years, each regime has one start, and the filters' cost grows in proportion to the years.

The sum is exact for sets of up to two unknown years, and for any given years.
A third unknown switch ends a regime that inherits a mixture of
states, one for each place of the first. `mixtures` replaces that by the normal with its moments, as
in Kim's filter, which keeps the cost quadratic.

The gradient is the chain rule through these steps, in reverse. It is exact for the sum as computed,
and every set is in it. `d_x` is the derivative of the result by x.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmort.compiler.jit import cached_njit
from bayesmort.compiler.lanes import lane_sum
from bayesmort.compiler.subroutines import allocating_subroutine
from bayesmort.maths.statespace.earlier_regimes import (
    new_tape,
    plan_passes,
    run_passes,
    run_passes_back,
)
from bayesmort.maths.statespace.evidence import absorb_back, add
from bayesmort.maths.statespace.last_regime import last_regime, last_regime_back
from bayesmort.maths.statespace.messages import Array, lanes_of_zeros
from bayesmort.maths.statespace.passes import Derivatives, derivatives_of_kind, new_chain


class Weights(NamedTuple):
    """The terms of the sum, in logarithms and less a constant.

    The arrays are over (m, s, e), as `allowed` is, and are -inf where it is 0. A set can be drawn
    backward from its posterior: the regime before the last by `closed`, and then each earlier one
    by `ended`.
    """

    unswitched: float  # of all the data, with no switch
    ended: Array  # of the data up to the regime's end, without the prior
    closed: Array  # of all the data, if the next regime is the last


class Sum(NamedTuple):
    """Names for the results of `log_likelihood`. A derivative has the shape of its array."""

    log_likelihood: float
    d_score: Array
    d_information: Array
    d_transition: Array  # zero for the entries that `passes` takes as fixed
    d_noise: Array
    d_slope_covariance: Array
    d_variance_factors: Array
    d_log_prior: Array
    d_shock_covariance: Array


@cached_njit(nogil=True, error_model="numpy")
def log_likelihood(
    score: Array,
    information: Array,
    transition: Array,
    noise: Array,
    slope_covariance: Array,
    variance_factors: Array,
    log_prior: Array,
    shock_covariance: Array,
    restart: Array,
    allowed: Array,
) -> tuple[float, Array, Array, Array, Array, Array, Array, Array, Array]:
    """The fields of `Sum`: the result, and its derivative by each array but the last two.

    The corner [0, 0] of a matrix of evidence is -2 times its log likelihood at u = 0, as `messages`
    explains. That is how the first year is read, in which u is zero.
    """
    chain = new_chain(
        score, information, transition, noise, slope_covariance, shock_covariance, restart
    )
    plan = plan_passes(allowed, log_prior, variance_factors, len(transition))
    last = last_regime(chain, variance_factors[-1], plan.earliest)
    years, knots = score.shape
    size = len(chain.sources)
    tape = new_tape(plan, size, years)
    ended = np.zeros(allowed.shape)
    closed = np.zeros(allowed.shape)
    inherited = run_passes(ended, closed, chain, plan, last, log_prior, allowed, tape)
    unswitched = log_prior[0] - last.later.matrices[0, 0, 0] / 2
    total, d_log_prior = _total(unswitched, closed)

    # Back through the forward passes, the backward pass, and the passing shocks.
    d_chain = Derivatives(
        data=np.zeros(chain.data.matrices.shape),
        half_transition=lanes_of_zeros(len(transition), size),
        noise=np.zeros(noise.shape),
        slope_covariance=np.zeros(slope_covariance.shape),
        variance_factors=np.zeros(len(variance_factors)),
    )
    d_later = run_passes_back(d_chain, closed, total, chain, plan, last, allowed, inherited, tape)
    d_later[0, 0, 0] -= d_log_prior[0] / 2  # through `unswitched`
    d_last_chain = derivatives_of_kind(d_chain, len(transition) - 1)
    last_regime_back(d_later, d_last_chain, last, chain, variance_factors[-1], plan.earliest)
    d_chain.data[0, 0, 0] = -0.5  # through the term of the first year, which no pass meets
    d_shock_covariance = np.zeros(shock_covariance.shape)
    absorb_back(d_chain.data, chain.data.matrices, shock_covariance, d_shock_covariance)

    # Out of the messages' form, in which the score stands twice and with a minus sign.
    d_score = np.zeros(score.shape)
    d_information = np.zeros(information.shape)
    for t in range(years):
        add(d_information[t, :, :], d_chain.data[t, 1:, 1:], 1.0)
        for i in range(knots):
            d_score[t, i] = -2 * d_chain.data[t, 0, i + 1]
    d_transition = np.zeros(transition.shape)
    for kind in range(len(transition)):
        for i in range(1, size):
            for j in range(1, size):
                d_transition[kind, i - 1, j - 1] = 2 * lane_sum(d_chain.half_transition[kind, i, j])

    first_year_deviance = chain.data.matrices[0, 0, 0]
    return (
        total - first_year_deviance / 2,
        d_score,
        d_information,
        d_transition,
        d_chain.noise,
        d_chain.slope_covariance,
        d_chain.variance_factors,
        d_log_prior,
        d_shock_covariance,
    )


@cached_njit(nogil=True, error_model="numpy")
def weigh(
    score: Array,
    information: Array,
    transition: Array,
    noise: Array,
    slope_covariance: Array,
    variance_factors: Array,
    log_prior: Array,
    shock_covariance: Array,
    restart: Array,
    allowed: Array,
    unswitched: Array,
    ended: Array,
    closed: Array,
) -> None:
    """Write the `Weights` of several draws. Each array but `allowed` has a first axis of draws."""
    tape = lanes_of_zeros(np.intp(1), restart.shape[1] + 1)  # no gradient, so one year will do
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
        plan = plan_passes(allowed, log_prior[draw], variance_factors[draw], transition.shape[1])
        last = last_regime(chain, variance_factors[draw, -1], plan.earliest)
        run_passes(ended[draw], closed[draw], chain, plan, last, log_prior[draw], allowed, tape)
        unswitched[draw] = log_prior[draw, 0] - last.later.matrices[0, 0, 0] / 2


@allocating_subroutine
def _total(unswitched: float, closed: Array) -> tuple[float, Array]:
    """log(exp(unswitched) + Σ exp(closed)), and the share of each number of switches in that sum.

    The shares are posterior probabilities, and are also the derivatives by `log_prior`.
    """
    largest = unswitched
    for term in closed.flat:
        largest = max(largest, term)
    by_count = np.zeros(len(closed) + 1)
    whole = by_count[0] = math.exp(unswitched - largest)
    for m in range(len(closed)):
        for term in closed[m].flat:
            if term != -np.inf:
                by_count[m + 1] += math.exp(term - largest)
        whole += by_count[m + 1]
    for count in range(len(by_count)):
        by_count[count] /= whole
    return largest + math.log(whole), by_count
