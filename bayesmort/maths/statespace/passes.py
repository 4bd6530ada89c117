"""What the passes through a regime share: the model's arrays, a regime's start, and a year's step.

A pass is one run of a filter through the years. `last_regime` makes a backward one, and
`earlier_regimes` makes the forward ones from `begin_regime` and `step`. All are exact.

The model is that of `regimes`. The state has n entries. The first K are u, which is what the data
see, and all that a new regime inherits. The last R are the regime's slope:

    state ← restart (slope, u),    slope ~ N(0, slope_covariance)         where a regime begins
    state[t+1] = transition state[t] + N(0, variance_factor noise[t])     in each step

The noise reaches the state's q leading entries. The data see u + e, with a passing shock
e ~ N(0, shock_covariance) that is new in each year. The code relies on this structure:

- `restart` only copies entries of (slope, u), and sets the state's others to zero.
- `transition` keeps the slope. The other entries come in blocks of K, one for each knot, and one
  knot never reaches another. So the rows of the slope, and the entries between different knots, are
  fixed, and get no derivative.

The transition and the noise are of one *kind* for all regimes, or of one for each place that a
regime can take. A `Chain` serves one kind, and `of_kind` gives that of another.

A filter carries a message: the matrix of `messages`, with a constant 1 before the state. So its
`size` is n + 1, and the state's entry i has the place i + 1. Its entries have lanes, one for each
of several filters. `half` and `scratch` are working space, and `d_x` is the derivative by x.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from bayesmort.compiler.lanes import lane_sum
from bayesmort.compiler.subroutines import allocating_subroutine, subroutine
from bayesmort.maths.statespace.evidence import Evidence, absorb, add, with_roots
from bayesmort.maths.statespace.lane_products import ADD, FROM_BELOW, SYMMETRIC, multiply
from bayesmort.maths.statespace.messages import (
    FORWARD,
    Array,
    Sparse,
    transform,
    update,
    update_back,
)


class Chain(NamedTuple):
    """The state's Markov chain in one kind of regime, and its data, as the messages meet them.

    `sources` stands for `restart`. For each place in (1, state), it has the place in (1, slope, u)
    from which a new regime copies it, or -1 if it starts at zero.
    """

    data: Evidence  # (year, K + 1, K + 1): of (1, u), with the passing shock integrated out
    transition: Sparse  # of (1, state)
    transposed: Sparse  # its transpose
    noise: Array  # (step, q, q)
    slope_covariance: Array  # (R, R)
    sources: Array  # (n + 1,)
    all_transitions: Array  # (kind, n, n)
    all_noise: Array  # (kind, step, q, q)


class Derivatives(NamedTuple):
    """The derivatives by a chain's arrays and by the variance factors. Every pass adds to them.

    The second and third also have a first axis of kinds, until `derivatives_of_kind` picks one.
    """

    data: Array  # (year, K + 1, K + 1)
    half_transition: Array  # (n + 1, n + 1): half the derivative, and yet to be summed over lanes
    noise: Array  # (step, q, q)
    slope_covariance: Array  # (R, R)
    variance_factors: Array  # (regime,)


@allocating_subroutine
def new_chain(
    score: Array,
    information: Array,
    transition: Array,
    noise: Array,
    slope_covariance: Array,
    shock_covariance: Array,
    restart: Array,
) -> Chain:
    """That of the last kind. `score` and `information` are each year's evidence of u + e."""
    years, knots = score.shape
    size = len(restart) + 1
    data = np.zeros((years, knots + 1, knots + 1))
    for t in range(years):
        add(data[t, 1:, 1:], information[t, :, :], 1.0)
        for i in range(knots):
            data[t, 0, i + 1] = data[t, i + 1, 0] = -score[t, i]
    absorb(data, shock_covariance)

    sources = np.zeros(size, np.intp)
    for i in range(1, size):
        sources[i] = -1
        for j in range(restart.shape[1]):
            if restart[i - 1, j]:
                sources[i] = j + 1

    forward, backward = _both_ways(transition[-1])
    evidence = with_roots(data)
    return Chain(
        evidence, forward, backward, noise[-1], slope_covariance, sources, transition, noise
    )


@allocating_subroutine
def of_kind(chain: Chain, kind: int) -> Chain:
    """The chain with the transition and the noise of this kind."""
    forward, backward = _both_ways(chain.all_transitions[kind])
    return Chain(
        chain.data,
        forward,
        backward,
        chain.all_noise[kind],
        chain.slope_covariance,
        chain.sources,
        chain.all_transitions,
        chain.all_noise,
    )


@register_jitable
def derivatives_of_kind(d_chain: Derivatives, kind: int) -> Derivatives:
    """The derivatives to which a pass with this kind of chain adds."""
    return Derivatives(
        d_chain.data,
        d_chain.half_transition[kind],
        d_chain.noise[kind],
        d_chain.slope_covariance,
        d_chain.variance_factors,
    )


@allocating_subroutine
def _both_ways(transition: Array) -> tuple[Sparse, Sparse]:
    """The transition's fullest rows are its first, and those of its transpose are its last."""
    forward = _sparse(transition[:, :], SYMMETRIC | FROM_BELOW)
    backward = _sparse(transition[:, :].T, np.intp(SYMMETRIC))
    return forward, backward


@allocating_subroutine
def _sparse(transition: Array, form: int) -> Sparse:
    """[[1, 0], [0, transition]], which keeps the constant, as a sparse matrix."""
    size = len(transition) + 1
    entries = np.zeros((size, size + 1))
    places = np.zeros((size, size + 1), np.intp)
    entries[0, 1] = 1.0
    places[0, 0] = 1  # a row's first place counts its entries
    for i in range(1, size):
        for j in range(1, size):
            if transition[i - 1, j - 1] != 0:
                places[i, 0] += 1
                entries[i, places[i, 0]] = transition[i - 1, j - 1]
                places[i, places[i, 0]] = j
    return Sparse(entries, places, form)


@subroutine
def begin_regime(message: Array, inherited: Array, sources: Array, slope_covariance: Array) -> None:
    """Write one lane of a regime's first forward message, from the `inherited` one of (1, u).

    The weight and u's moments are copied as `restart` has it. The slope is independent of them,
    with a mean of zero and its prior covariance.
    """
    size = len(message)
    slopes = len(slope_covariance)
    for i in range(size):
        row = inherited_place(sources[i], slopes)
        for j in range(size):
            column = inherited_place(sources[j], slopes)
            message[i, j] = inherited[row, column] if row >= 0 and column >= 0 else 0.0
    add(message[-slopes:, -slopes:], slope_covariance[:, :], 1.0)


@subroutine
def begin_regime_back(
    d_message: Array, d_inherited: Array, sources: Array, d_slope_covariance: Array
) -> None:
    """Carry one lane of `d_message` back through `begin_regime`, adding to the other derivatives.

    The lane is left at zero, since nothing depends on what it held before the regime began.
    """
    size = len(d_message)
    slopes = len(d_slope_covariance)
    add(d_slope_covariance[:, :], d_message[-slopes:, -slopes:], 1.0)
    for i in range(size):
        row = inherited_place(sources[i], slopes)
        for j in range(size):
            column = inherited_place(sources[j], slopes)
            if row >= 0 and column >= 0:
                d_inherited[row, column] += d_message[i, j]
            d_message[i, j] = 0.0


@register_jitable
def inherited_place(source: int, slopes: int) -> int:
    """The place in (1, u) of the place `source` in (1, slope, u), where R is `slopes`.

    The constant keeps the place 0. The result is negative for what is not inherited: the slope, and
    the source -1.
    """
    return source - slopes if source > slopes else -abs(source)


@subroutine
def step(
    message: Array,
    earlier: Array,
    chain: Chain,
    t: int,
    variance_factor: float,
    half: Array,
    scratch: Array,
) -> None:
    """Write the forward message of the year t, from the `earlier` one of the year before.

    With T the transition, and with each lane's own `variance_factor`, the prediction is

        message = T earlier Tᵀ + variance_factor noise[t - 1]

    The year's data then update it.
    """
    transform(message, chain.transition, earlier, half)
    noise = chain.noise
    for i in range(noise.shape[1]):
        for j in range(noise.shape[1]):
            message[i + 1, j + 1] += variance_factor * noise[t - 1, i, j]
    update(message, chain.data.roots[t], FORWARD, scratch)


@subroutine
def step_back(
    d_message: Array,
    d_chain: Derivatives,
    message: Array,
    earlier: Array,
    chain: Chain,
    t: int,
    variance_factor: float,
    half: Array,
    scratch: Array,
) -> float:
    """Carry `d_message` back through `step`, in place, and add to `d_chain`.

    Returns each lane's derivative by its `variance_factor`. With D the derivative by the predicted
    message, that by `earlier` is Tᵀ D T, and that by T is 2 D T earlier.
    """
    update_back(d_message, d_chain.data[t], message, chain.data.matrices[t], FORWARD, scratch)
    noise = chain.noise
    d_noise = d_chain.noise
    d_variance_factor = 0.0
    for i in range(noise.shape[1]):
        for j in range(noise.shape[1]):
            d_noise[t - 1, i, j] += lane_sum(variance_factor * d_message[i + 1, j + 1])
            d_variance_factor += d_message[i + 1, j + 1] * noise[t - 1, i, j]
    transform(d_message, chain.transposed, d_message, half)  # which leaves D T in `half`
    add_to_d_transition(d_chain, half[:, :], earlier[:, :])
    return d_variance_factor


@subroutine
def add_to_d_transition(d_chain: Derivatives, left: Array, right: Array) -> None:
    """Add left @ right to `d_chain.half_transition`, but only where the transition may vary.

    That is in the rows before the slope's: in the slope's columns, and in those of the same knot.
    """
    half_d_transition = d_chain.half_transition
    knots = d_chain.data.shape[1] - 1
    first_slope = len(left) - len(d_chain.slope_covariance)
    moving = left[1:first_slope]
    multiply(half_d_transition[1:first_slope, first_slope:], moving, right[:, first_slope:], ADD)
    for i in range(1, first_slope):
        knot = (i - 1) % knots
        for j in range(1 + knot, first_slope, knots):
            total = 0.0
            for inner in range(len(left)):
                total += left[i, inner] * right[inner, j]
            half_d_transition[i, j] += total
