"""A system whose trend and volatility change from one regime to the next.

A regime starts from the value that the last one reached, with a slope that is drawn afresh. Any
mean-reverting components of the equation, which the book calls filters, start again at zero. The
regime's innovations are the system's, times a factor. With the fields of `RegimeSystem`, the data
at all ages in the year t are

    value[t] = mean[t] + loading (u[t] + e[t]) + N(0, 1 / precision[t])

u is the lasting departure from the mean at the K knots (see `system.Knots`), and is zero in the
first year. e ~ N(0, shock_covariance) is a passing shock, which is new in each year. A cell without
precision is missing. u is the first K of the state's n entries, and the slope is the last R:

    state ← restart (slope, u),    slope ~ N(0, slope_covariance)         where a regime begins
    state[t+1] = transition state[t] + N(0, variance_factor noise[t])     in each step

`noise` is the covariance of the innovations, which reach the first q entries. The variance factor
is the regime's own, and does not touch e. `with_regimes` builds these matrices.

A regime has a *place*: first, second, ..., or last. Its variance factor is that of its place. The
transition and the noise come in *kinds*: one for all regimes, or one for each place.

For `hybrid-lc` the state is just (u, slope), and they come to

    u[t+1] = u[t] + step slope_loading slope + N(0, variance_factor step ρ)

where `step` is in years, `slope_loading` takes the slope to a yearly change at each knot, and ρ is
the correlation of the knots' Wiener processes.

Years are counted from 0. A switching year is the last of its regime, and the next regime begins
from its state. So a regime that runs from s to e makes the steps to the years s + 1, ..., e.

Given the switching years, the model is linear and normal. `log_likelihood` integrates out the
states and the passing shocks, and sums over the switching years, by the method of `switch_sum`.
That is exact for given years, and for up to two unknown ones.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import block_diag

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Kernel
from bayesmort.maths.statespace import switch_sum
from bayesmort.maths.statespace.held_out import HeldOut
from bayesmort.maths.statespace.layout import as_contiguous
from bayesmort.maths.statespace.system import Knots, System

_SUM = Kernel(switch_sum.log_likelihood, differentiable=8)  # all but `restart` and `allowed`


class RegimeSystem(NamedTuple):
    """The arrays of the model above, as graphs or as numbers.

    `variance_factors` has the squared volatility factor of the first regime, the second, ..., and
    finally of the last, whichever that is. `log_prior[i]` is the log prior probability of any one
    set of i switching years. In a batch, each array has a further first axis of draws.
    """

    mean: Tensor  # (age, time)
    loading: Tensor  # (age, K)
    transition: Tensor  # (kind, n, n)
    noise: Tensor  # (kind, step, q, q)
    slope_covariance: Tensor  # (R, R)
    variance_factors: Tensor  # (most switches + 1,)
    log_prior: Tensor  # (most switches + 1,)
    shock_covariance: Tensor  # (K, K)
    restart: Tensor  # (n, R + K), of zeros and ones

    def kinds_of(self, places: np.ndarray) -> np.ndarray:
        """The kinds of transition and noise that regimes have in these places."""
        return np.minimum(places, self.transition.shape[-3] - 1)


class Schedule(NamedTuple):
    """The times between which the regimes run, and each one's place and variance factor."""

    bounds: np.ndarray  # (regime + 1,): 0, the switching years, and the last time
    places: np.ndarray  # (regime,)
    variances: np.ndarray  # (regime,)

    @classmethod
    def of(cls, system: RegimeSystem, switches: Sequence[int]) -> "Schedule":
        """The schedule of one draw's system, with these switching years."""
        bounds = np.array([0, *switches, system.noise.shape[1]])
        last_place = len(system.variance_factors) - 1
        places = np.array([*range(len(switches)), last_place])
        return cls(bounds, places, system.variance_factors[places])

    @property
    def by_step(self) -> np.ndarray:
        """The squared volatility factor of each step."""
        return self.variances.repeat(self.bounds[1:] - self.bounds[:-1])

    @property
    def places_by_step(self) -> np.ndarray:
        """The place of each step's regime."""
        return self.places.repeat(self.bounds[1:] - self.bounds[:-1])

    def continued(self, later: Sequence[int], rng: np.random.Generator) -> "Schedule":
        """Add the `later` switches. Each new regime has the place of a random earlier one."""
        bounds = np.array([*self.bounds[:-1], *later, self.bounds[-1]])
        count = len(self.places)
        copied = np.concatenate([np.arange(count), rng.integers(count, size=len(later))])
        return Schedule(bounds, self.places[copied], self.variances[copied])


class DataEvidence(NamedTuple):
    """All that each year's data say of v = u + e.

    Their log density is that for v = 0, plus score·v - v·information v / 2.
    """

    score: Tensor  # (year, K)
    information: Tensor  # (year, K, K)


class Moments(NamedTuple):
    """The mean and the variance of some values. The function that returns them has their axes."""

    mean: np.ndarray
    variance: np.ndarray


class RegimeSlopes(NamedTuple):
    """The slopes in some states."""

    slope: np.ndarray  # (state, R)
    by_age: np.ndarray  # (state, age): what the slope adds to each age's value in a step


def with_regimes(
    systems: Sequence[System],
    knots: Knots,
    step: float,
    slope_loading: Tensor,
    *,
    reverts_to_line: bool,
    slope_covariance: Tensor,
    shock_covariance: Tensor,
    variance_factors: Tensor,
    log_prior: Tensor,
) -> RegimeSystem:
    """Add regimes to a system that has a single block, as a graph.

    There is one system for each kind. They have the same mean and loading.

    The system's state z has one or two components, or filters, at each knot. `slope_loading`, over
    (K, R), takes a regime's slope to a yearly change at the knots. With `reverts_to_line`, that is
    the slope of a line to which u reverts. Otherwise it is a drift of u:

        with a line    u = line + z[0]    line ← line + step slope_loading slope
        without        u = z[0]           u gains step slope_loading slope, after the system's step

    The new state has up to three parts at all the knots, (u, any second filter, any line), and then
    the slope. A new regime keeps u, starts any line at u, and sets any second filter to zero. The
    last four arguments are the fields of `RegimeSystem`.
    """
    system = systems[0]
    knot_count, slope_count = slope_loading.type.shape
    filters = system.transition.type.shape[-1]
    parts = filters + 1 if reverts_to_line else filters
    is_level = np.eye(parts, 1)  # the parts that start at the inherited u, and gain the slope
    if reverts_to_line:
        is_level[-1] = 1
    to_levels = np.kron(is_level, np.eye(knot_count))
    moving_count = parts * knot_count

    from_slope = pt.dot(step * to_levels, slope_loading)
    slope_rows = np.eye(slope_count, moving_count + slope_count, moving_count)  # it stays as it is
    transitions = []
    for of_kind in systems:
        among_parts = _transition_of_parts(of_kind.transition, knot_count, filters, reverts_to_line)
        moving_rows = pt.concatenate([among_parts, from_slope], axis=1)
        transitions.append(pt.concatenate([moving_rows, slope_rows]))
    # From (slope, u) to (slope, parts), and then with the slope's rows moved to the end.
    restart = np.roll(block_diag(np.eye(slope_count), to_levels), -slope_count, axis=0)

    scale = pt.dot(system.scale[0], np.tile(np.eye(knot_count), filters))  # (step, q)
    covariances = pt.stack([of_kind.covariance for of_kind in systems])  # (kind, 1, q, q)
    unit_rows = np.eye(knot_count + 1, knot_count)  # a row of zeros follows the last knot's
    on_left = system.loading[0, :, :1] * unit_rows[knots.before]
    on_right = system.loading[0, :, 1:] * unit_rows[knots.before + 1]
    return RegimeSystem(
        mean=system.mean,
        loading=on_left + on_right,
        transition=pt.stack(transitions),
        noise=covariances * scale[:, :, None] * scale[:, None, :],
        slope_covariance=slope_covariance,
        variance_factors=variance_factors,
        log_prior=log_prior,
        shock_covariance=shock_covariance,
        restart=pt.as_tensor(restart),
    )


def _transition_of_parts(
    transition: Tensor, knot_count: int, filters: int, reverts_to_line: bool
) -> Tensor:
    """The transition of all the state's entries but the slope, as one square matrix.

    At a knot whose filters move by T, the parts move by to_parts T to_filters + from_line. Without
    a line, that is just T.
    """
    parts = filters + 1 if reverts_to_line else filters
    to_parts = np.eye(parts, filters)
    to_filters = np.eye(filters, parts)
    from_line = np.zeros((parts, parts))
    if reverts_to_line:
        line = parts - 1
        to_filters[0, line] = -1  # the first filter is u less the line
        from_line[[0, line], line] = 1  # u gets the line back, and the line stays
    # That is linear in T, so one product with the flattened matrices serves all the knots.
    linear_map = np.einsum("ia,bj->abij", to_parts, to_filters).reshape(filters**2, parts**2)
    by_knot = pt.dot(transition.reshape((knot_count, filters**2)), linear_map) + from_line.ravel()
    dense = by_knot.T.reshape((parts, 1, parts, knot_count)) * np.eye(knot_count)[:, None]
    return dense.reshape((parts * knot_count, parts * knot_count))


def log_likelihood(
    system: RegimeSystem, value: Tensor, precision: Tensor, observed: np.ndarray, allowed: Tensor
) -> Tensor:
    """The log density of the values, summed over the switching years, as a graph.

    It is their log density if u + e were zero, plus the log likelihood ratio of `switch_sum`, which
    also defines `allowed`. The other three arrays are over (age, year), and `observed` is True
    where the precision is not zero.
    """
    residual = value - system.mean
    log_precision = pt.log(precision + ~observed)  # 0 for a missing cell
    cell_terms = (log_precision - precision * residual**2).sum()
    without_signal = (cell_terms - observed.sum() * np.log(2 * np.pi)) / 2
    return _SUM.value(*_sum_arguments(system, residual, precision, allowed)) + without_signal


def weights(
    batch: RegimeSystem, value: np.ndarray, precision: np.ndarray, allowed: np.ndarray
) -> list[switch_sum.Weights]:
    """For each draw of a batch, the terms of the sum, from which switching years can be drawn."""
    draws = len(value)
    unswitched = np.empty(draws)
    ended = np.empty((draws, *allowed.shape))
    closed = np.empty((draws, *allowed.shape))
    arguments = _sum_arguments(batch, value - batch.mean, precision, allowed)
    switch_sum.weigh(*as_contiguous(*arguments), unswitched, ended, closed)
    return list(map(switch_sum.Weights, unswitched, ended, closed))


def leave_one_out(
    system: RegimeSystem, schedule: Schedule, value: np.ndarray, precision: np.ndarray
) -> HeldOut:
    """Predict each observed cell from all the others, given the switching years.

    If the residuals y have the covariance Σ, the cell i is predicted with the precision Σ⁻¹[i, i]
    and the error (Σ⁻¹ y)[i] / Σ⁻¹[i, i]. With the moments of its signal, loading (u + e), given all
    the data:

        (Σ⁻¹ y)[i] = precision (y - E[signal]),    Σ⁻¹[i, i] = precision - precision² Var[signal]
    """
    residual = value - system.mean
    is_observed = precision > 0
    smoothed = _smoothed_moments(system, schedule, residual, precision)
    signal_mean = system.loading @ smoothed.mean.T
    signal_variance = _variance_by_age(system, smoothed.variance)
    weighted_error = (precision * (residual - signal_mean))[is_observed]
    held_out_precision = (precision - precision**2 * signal_variance)[is_observed]
    return HeldOut(weighted_error / np.sqrt(held_out_precision), held_out_precision)


def moments(system: RegimeSystem, schedule: Schedule, slopes: np.ndarray) -> Moments:
    """The moments of mean + loading u over (age, time), from the equation alone.

    They are given the `slopes` over (regime, R), and leave out the passing shocks.
    """
    knot_count = system.loading.shape[1]
    shocked = system.noise.shape[-1]
    from_u = system.restart[:, -knot_count:]
    mean = np.zeros(len(system.restart))
    variance = np.outer(mean, mean)
    means = [mean]
    variances = [variance]
    spans = pairwise(schedule.bounds)
    by_regime = zip(
        slopes, schedule.variances, system.kinds_of(schedule.places), spans, strict=True
    )
    for slope, factor, kind, (start, end) in by_regime:
        transition = system.transition[kind]
        mean = system.restart @ np.concatenate([slope, mean[:knot_count]])
        variance = from_u @ variance[:knot_count, :knot_count] @ from_u.T
        for noise in system.noise[kind, start:end]:
            mean = transition @ mean
            variance = transition @ variance @ transition.T
            variance[:shocked, :shocked] += factor * noise
            means.append(mean)
            variances.append(variance)
    u_mean = np.array(means)[:, :knot_count]
    u_variance = np.array(variances)[:, :knot_count, :knot_count]
    return Moments(system.mean + system.loading @ u_mean.T, _variance_by_age(system, u_variance))


def slopes_of(system: RegimeSystem, states: np.ndarray) -> RegimeSlopes:
    """The slopes in `states` over (state, n), and their effect at each age. Also for a batch."""
    slope_count = system.slope_covariance.shape[-1]
    knot_count = system.loading.shape[-1]
    slopes = states[..., -slope_count:]
    slope_to_u = system.transition[..., 0, :knot_count, -slope_count:]  # as in every kind
    return RegimeSlopes(slopes, slopes @ (system.loading @ slope_to_u).mT)


def evidence_of(loading: Tensor, residual: Tensor, precision: Tensor) -> DataEvidence:
    """Each year's score and information, for graphs, for arrays and for batches of them.

    With W the diagonal matrix of the year's precisions,

        score = loadingᵀ W residual,    information = loadingᵀ W loading
    """
    *draws, ages, knots = loading.shape
    years = precision.shape[-1]
    pairs = (loading[..., :, None] * loading[..., None, :]).reshape((*draws, ages, knots * knots))
    information = (precision.mT @ pairs).reshape((*draws, years, knots, knots))
    return DataEvidence((precision * residual).mT @ loading, information)


def _sum_arguments(
    system: RegimeSystem, residual: Tensor, precision: Tensor, allowed: Tensor
) -> tuple[Tensor, ...]:
    """The arguments of `switch_sum.log_likelihood`, in its order."""
    evidence = evidence_of(system.loading, residual, precision)
    return (
        evidence.score,
        evidence.information,
        system.transition,
        system.noise,
        system.slope_covariance,
        system.variance_factors,
        system.log_prior,
        system.shock_covariance,
        system.restart,
        allowed,
    )


def _smoothed_moments(
    system: RegimeSystem, schedule: Schedule, residual: np.ndarray, precision: np.ndarray
) -> Moments:
    """The moments of u + e given the data and the schedule, over (year, K) and (year, K, K).

    The log-likelihood's derivative by the score is the mean, and that by the information is minus
    half the second moment. So the sum over switching years serves as a smoother, if it allows only
    the schedule's years.
    """
    switches = schedule.bounds[1:-1]
    starts = schedule.bounds[:-2]  # of the regimes that end in them
    count = len(switches)
    years = residual.shape[1]
    allowed = np.zeros((count, years, years))
    allowed[np.arange(count), starts, switches] = 1
    log_prior = np.full(count + 1, -np.inf)
    log_prior[count] = 0
    scheduled = system._replace(variance_factors=schedule.variances, log_prior=log_prior)
    if len(system.transition) > 1:
        places = schedule.places
        scheduled = scheduled._replace(
            transition=system.transition[places], noise=system.noise[places]
        )
    arguments = as_contiguous(*_sum_arguments(scheduled, residual, precision, allowed))
    summed = switch_sum.Sum(*switch_sum.log_likelihood(*arguments))
    mean = summed.d_score
    return Moments(mean, -2 * summed.d_information - mean[:, :, None] * mean[:, None])


def _variance_by_age(system: RegimeSystem, knot_variance: np.ndarray) -> np.ndarray:
    """The variance of loading v over (age, time), from that of v over (time, K, K)."""
    return ((system.loading @ knot_variance) * system.loading).sum(axis=-1).T
