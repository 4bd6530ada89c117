"""The forward passes through every regime but the last, and their derivatives in reverse.

There is one pass for each regime m and each year s in which it can begin. It is a Kalman filter,
whose message holds a weight and the state's moments (see `messages`). It starts from
inherited[m, s], a message of (1, u), which for the first regime has the weight 1 and u = 0. It then
takes the steps of `passes`. In each year e for which `allowed[m, s, e]`, the regime may end:

    ended[m, s, e] = the message's log weight
    inherited[m + 1, e] gains the message, as a part of its mixture
    closed[m, s, e] = log_prior[m + 1] + the log weight after an update by later[e]

`later` is the evidence from `last_regime`, and `switch_sum` explains the other arrays. Only the
mixture is approximate, and only if it has several parts: see `mixtures`.

The passes from different starts meet the same transition, noise and data in a year. So they run in
groups of `NARROW_WIDTH`, each pass in a lane of the group's message, from the group's first start
to its last end. A lane idles before its start and after its end, and nothing depends on it then.
If each regime has its own kind of transition, a group holds the passes of one regime alone.

The derivatives need the messages again, in reverse order. They are kept on a tape: an array over
(position, n + 1, n + 1), with a position for each year of each group. If that would take too much
memory, the tape is a shorter ring, and the groups that it has lost are run again.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmort.compiler.lanes import NARROW_WIDTH, as_narrow_lanes, lane_value, one_lane
from bayesmort.compiler.subroutines import allocating_subroutine, subroutine
from bayesmort.maths.statespace.last_regime import LastRegime
from bayesmort.maths.statespace.messages import (
    Array,
    lanes_of_zeros,
    log_weight_after,
    log_weight_back,
    new_scratch,
)
from bayesmort.maths.statespace.mixtures import merge, merge_back
from bayesmort.maths.statespace.passes import (
    Chain,
    Derivatives,
    begin_regime,
    begin_regime_back,
    derivatives_of_kind,
    of_kind,
    step,
    step_back,
)

_TAPE_BYTES = 2**24
_FLOAT_BYTES = 8

# The columns of a plan's `spans`.
_FIRST_YEAR = 0
_LAST_YEAR = 1


class Plan(NamedTuple):
    """The forward passes, in an order in which each follows those that it inherits from.

    A lane that is not used starts in the last year, and so never ends.
    """

    regimes: Array  # (group, lane): m
    starts: Array  # (group, lane): s
    spans: Array  # (group, 2): its first and last year
    kinds: Array  # (group,): of its transition and noise
    variance_factors: Array  # (group,), in lanes
    length: int  # of a tape with each year of each group
    earliest: int  # year in which the last regime can begin


@allocating_subroutine
def plan_passes(allowed: Array, log_prior: Array, variance_factors: Array, kind_count: int) -> Plan:
    """Give a lane to each (m, s) that has an allowed end, in the order of m and then of s."""
    most_switches, years, _ = allowed.shape
    most_groups = most_switches * years // NARROW_WIDTH + kind_count
    regimes = np.zeros((most_groups, NARROW_WIDTH), np.intp)
    starts = np.zeros((most_groups, NARROW_WIDTH), np.intp)
    factors = np.zeros((most_groups, NARROW_WIDTH))
    spans = np.zeros((most_groups, 2), np.intp)
    kinds = np.zeros(most_groups, np.intp)
    lanes_filled = 0
    earliest = years - 1 if log_prior[0] == -np.inf else 0
    for m in range(most_switches):
        for s in range(years):
            last_end = 0  # for none
            for e in range(s + 1, years):
                if allowed[m, s, e]:
                    last_end = e
                    if log_prior[m + 1] != -np.inf:
                        earliest = min(earliest, e)
            if last_end:
                group = lanes_filled // NARROW_WIDTH
                lane = lanes_filled % NARROW_WIDTH
                regimes[group, lane] = m
                starts[group, lane] = s
                kinds[group] = min(m, kind_count - 1)
                factors[group, lane] = variance_factors[m]
                spans[group, _FIRST_YEAR] = min(spans[group, _FIRST_YEAR], s) if lane else s
                spans[group, _LAST_YEAR] = max(spans[group, _LAST_YEAR], last_end)
                lanes_filled += 1
        ends_a_group = kind_count > 1 or m == most_switches - 1
        while ends_a_group and lanes_filled % NARROW_WIDTH:  # its unused lanes
            starts[lanes_filled // NARROW_WIDTH, lanes_filled % NARROW_WIDTH] = years - 1
            lanes_filled += 1
    groups = lanes_filled // NARROW_WIDTH
    length = 0
    for group in range(groups):
        length += spans[group, _LAST_YEAR] - spans[group, _FIRST_YEAR] + 1
    return Plan(regimes, starts, spans[:groups], kinds, as_narrow_lanes(factors), length, earliest)


@allocating_subroutine
def new_tape(plan: Plan, size: int, years: int) -> Array:
    """A tape for messages of this size. `run_passes_back` needs room for one group at least."""
    affordable = _TAPE_BYTES // (_FLOAT_BYTES * NARROW_WIDTH * size**2)
    length = min(plan.length, max(affordable, years))
    return as_narrow_lanes(np.empty((length, size, size, NARROW_WIDTH)))


@allocating_subroutine
def run_passes(
    ended: Array,
    closed: Array,
    chain: Chain,
    plan: Plan,
    last: LastRegime,
    log_prior: Array,
    allowed: Array,
    tape: Array,
) -> Array:
    """Write `ended` and `closed`, and return `inherited`, which is over (m, s, K + 1, K + 1).

    The `tape` may have any length, and keeps the latest messages.
    """
    most_switches, years, _ = allowed.shape
    size = len(chain.sources)
    inherited_size = chain.data.matrices.shape[1]
    inherited = np.zeros((most_switches, years, inherited_size, inherited_size))
    for m in range(most_switches):
        for s in range(years):
            inherited[m, s, 0, 0] = -np.inf if m else 0.0  # a later regime's mixture starts empty
            for e in range(years):
                ended[m, s, e] = closed[m, s, e] = -np.inf

    half = lanes_of_zeros(np.intp(1), size)[0]
    scratch = new_scratch(size)
    position = np.intp(0)
    for group in range(len(plan.spans)):
        its_chain = of_kind(chain, plan.kinds[group])
        for t in range(plan.spans[group, _FIRST_YEAR], plan.spans[group, _LAST_YEAR] + 1):
            _advance(tape, position, its_chain, plan, group, t, half, scratch)
            message = tape[position % len(tape)]
            position += 1
            is_weighed = False  # all the lanes are weighed at once, when the first needs it
            log_weights = 0.0
            for lane in range(NARROW_WIDTH):
                m = plan.regimes[group, lane]
                s = plan.starts[group, lane]
                if s == t:
                    begin_regime(
                        one_lane(message, lane),
                        inherited[m, t, :, :],
                        chain.sources,
                        chain.slope_covariance,
                    )
                if not allowed[m, s, t]:
                    continue

                # The regime may end here, and be followed by an earlier regime or by the last.
                ended[m, s, t] = lane_value(message[0, 0], lane) / 2
                if m + 1 < most_switches:
                    merge(inherited[m + 1, t], one_lane(message, lane))
                if log_prior[m + 1] != -np.inf:
                    if not is_weighed:
                        log_weights = log_weight_after(message, last.later.roots[t], scratch)
                        is_weighed = True
                    closed[m, s, t] = log_prior[m + 1] + lane_value(log_weights, lane)
    return inherited


@allocating_subroutine
def run_passes_back(
    d_chain: Derivatives,
    closed: Array,
    total: float,
    chain: Chain,
    plan: Plan,
    last: LastRegime,
    allowed: Array,
    inherited: Array,
    tape: Array,
) -> Array:
    """Go back through `run_passes`: add to `d_chain`, and return the derivative by `last.later`.

    The derivatives are those of `total`, the logarithm of the whole sum. That by a term of `closed`
    is its share of the sum, exp(closed - total).
    """
    most_switches = len(allowed)
    size = len(chain.sources)
    position = plan.length  # on the tape, of the first year of the group in hand
    d_inherited = np.zeros(inherited.shape)
    d_later = np.zeros(inherited.shape[1:])
    spare = lanes_of_zeros(np.intp(2), size)
    scratch = new_scratch(size)
    d_message = spare[0]
    half = spare[1]
    later_roots = last.later.roots
    updated = lanes_of_zeros(np.intp(1), later_roots.shape[1])[0]
    shares = np.zeros((1, NARROW_WIDTH))
    for group in range(len(plan.spans) - 1, -1, -1):
        first = plan.spans[group, _FIRST_YEAR]
        stop = plan.spans[group, _LAST_YEAR] + 1
        position -= stop - first
        its_chain = of_kind(chain, plan.kinds[group])
        d_its_chain = derivatives_of_kind(d_chain, plan.kinds[group])
        if position < plan.length - len(tape):
            _run_again(tape, position, its_chain, plan, group, inherited, half, scratch)
        for t in range(stop - 1, first - 1, -1):
            message = tape[(position + t - first) % len(tape)]

            # Through the sets that close in this year.
            is_any_closed = False
            for lane in range(NARROW_WIDTH):
                m = plan.regimes[group, lane]
                s = plan.starts[group, lane]
                shares[0, lane] = math.exp(closed[m, s, t] - total)
                is_any_closed |= shares[0, lane] != 0
            if is_any_closed:
                d_closed = as_narrow_lanes(shares)[0]
                log_weight_back(
                    d_message, d_later[t], message, later_roots[t], d_closed, updated, scratch
                )

            # Through the regimes that begin or end in it. A lane may inherit from those before it.
            for lane in range(NARROW_WIDTH - 1, -1, -1):
                m = plan.regimes[group, lane]
                s = plan.starts[group, lane]
                d_lane = one_lane(d_message, lane)
                if s == t:
                    begin_regime_back(
                        d_lane, d_inherited[m, t], chain.sources, d_chain.slope_covariance
                    )
                if allowed[m, s, t] and m + 1 < most_switches:
                    part = one_lane(message, lane)
                    merge_back(d_lane, part, d_inherited[m + 1, t], inherited[m + 1, t])

            # Through the step that led to it.
            if t > first:
                earlier = tape[(position + t - first - 1) % len(tape)]
                factor = plan.variance_factors[group]
                d_factor = step_back(
                    d_message, d_its_chain, message, earlier, its_chain, t, factor, half, scratch
                )
                for lane in range(NARROW_WIDTH):
                    m = plan.regimes[group, lane]
                    d_chain.variance_factors[m] += lane_value(d_factor, lane)
    return d_later


@subroutine
def _advance(
    tape: Array,
    position: int,
    chain: Chain,
    plan: Plan,
    group: int,
    t: int,
    half: Array,
    scratch: Array,
) -> None:
    """Write a group's message for the year t at this `position` on the tape.

    It is zero in the group's first year. The caller then begins the regimes that start in t.
    """
    message = tape[position % len(tape)]
    earlier = tape[(position - 1) % len(tape)]
    if t > plan.spans[group, _FIRST_YEAR]:
        step(message, earlier, chain, t, plan.variance_factors[group], half, scratch)
    else:
        for i in range(len(message)):
            for j in range(len(message)):
                message[i, j] = 0.0


@subroutine
def _run_again(
    tape: Array,
    position: int,
    chain: Chain,
    plan: Plan,
    group: int,
    inherited: Array,
    half: Array,
    scratch: Array,
) -> None:
    """Put back on the tape, from this `position` on, a group that later ones have overwritten."""
    first = plan.spans[group, _FIRST_YEAR]
    for t in range(first, plan.spans[group, _LAST_YEAR] + 1):
        _advance(tape, position + t - first, chain, plan, group, t, half, scratch)
        message = tape[(position + t - first) % len(tape)]
        for lane in range(NARROW_WIDTH):
            m = plan.regimes[group, lane]
            s = plan.starts[group, lane]
            if s == t:
                begin_regime(
                    one_lane(message, lane),
                    inherited[m, t, :, :],
                    chain.sources,
                    chain.slope_covariance,
                )
