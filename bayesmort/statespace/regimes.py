"""A system whose trend and volatility change from one regime to the next.

A regime starts from the value that the last one reached, with its filters at zero, and with a
slope that is drawn afresh. Its shocks are the system's, times a factor.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import block_diag

from bayesmort.branching import normals, past
from bayesmort.inference.graphs import Tensor
from bayesmort.inference.kernel import Kernel
from bayesmort.statespace import passes, passing_shocks, switch_sum
from bayesmort.statespace.held_out import HeldOut
from bayesmort.statespace.system import Knots, System

_SUM = Kernel(switch_sum.log_likelihood, 8)


class RegimeSystem(NamedTuple):
    """value = mean + loading (u + e), for the u of `passes` and the e of `passing_shocks`.

    `switch_sum` explains `priors`.
    """

    mean: Tensor  # (age, time)
    loading: Tensor  # (age, K)
    transition: Tensor
    noise: Tensor
    spread: Tensor
    variances: Tensor  # of the first regime, the second, ..., and the last, whichever that is
    priors: Tensor
    shocks: Tensor
    restart: Tensor


class Schedule(NamedTuple):
    """The times between which the regimes run, and each one's squared volatility factor."""

    bounds: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, system: RegimeSystem, switches: Sequence[int]) -> "Schedule":
        variances = np.r_[system.variances[: len(switches)], system.variances[-1]]
        return cls(np.array([0, *switches, len(system.noise)], dtype=int), variances)

    def continued(self, later: Sequence[int], rng: np.random.Generator) -> "Schedule":
        """With more switches. Each new regime has the factor of a random earlier one."""
        bounds = np.array([*self.bounds[:-1], *later, self.bounds[-1]])
        return Schedule(bounds, np.r_[self.variances, rng.choice(self.variances, len(later))])


class Path(NamedTuple):
    states: np.ndarray  # (time, entry)
    values: np.ndarray  # (age, time)
    passing: np.ndarray  # the part of the values that lasts for one year


def with_regimes(
    system: System, knots: Knots, step: float, basis: Tensor, *, line: bool, **regimes: Tensor
) -> RegimeSystem:
    """The state is (u, any second filter, any line) at all the knots, and then the slope.

    `basis` takes the slope to the knots. With `line`, it is that of a line to which u reverts.
    Otherwise it is a drift of u.
    """
    (count, modes), size = basis.type.shape, system.transition.type.shape[-1]
    parts = size + line
    into, out_of = np.eye(parts, size), np.eye(size, parts)
    fixed, inherited = np.zeros((parts, parts)), np.eye(parts, 1)
    if line:  # the filter is u less the line
        out_of[0, size], fixed[[0, size], size], inherited[size] = -1, 1, 1
    placing = np.einsum("ia,bj->abij", into, out_of).reshape(size**2, parts**2)
    blocks = pt.dot(system.transition.reshape((count, size**2)), placing) + fixed.ravel()
    dense = blocks.T.reshape((parts, 1, parts, count)) * np.eye(count)[:, None]
    copies, total = np.kron(inherited, np.eye(count)), parts * count
    moving = pt.concatenate([dense.reshape((total, total)), pt.dot(step * copies, basis)], axis=1)

    scale = pt.dot(system.scale[0], np.tile(np.eye(count), size))
    sides = np.eye(count + 1, count)[knots.before], np.eye(count + 1, count)[knots.before + 1]
    return RegimeSystem(
        mean=system.mean,
        loading=system.loading[0, :, :1] * sides[0] + system.loading[0, :, 1:] * sides[1],
        transition=pt.concatenate([moving, np.eye(modes, total + modes, total)]),
        noise=system.covariance * scale[:, :, None] * scale[:, None, :],
        restart=pt.as_tensor(np.roll(block_diag(np.eye(modes), copies), -modes, axis=0)),
        **regimes,
    )


def log_likelihood(
    system: RegimeSystem, value: Tensor, precision: Tensor, observed: np.ndarray, allowed: Tensor
) -> Tensor:
    """Summed over the switching years, as a graph."""
    residual = value - system.mean
    alone = (pt.log(precision + ~observed) - precision * residual**2).sum()
    evidence = _evidence(system, residual, precision)
    constant = observed.sum() * np.log(2 * np.pi)
    return _SUM.value(*evidence, *system[2:], allowed) + (alone - constant) / 2


def weights(
    system: RegimeSystem, value: np.ndarray, precision: np.ndarray, allowed: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log weights of `switch_sum.terms`."""
    chain = _chain(system, value - system.mean, precision, system.variances)
    return switch_sum.terms(chain, np.array(system.priors), allowed)[:3]


def path(
    system: RegimeSystem, schedule: Schedule, rng: np.random.Generator, known: int = 0
) -> Path:
    """From the equation alone. The first `known` steps are past."""
    states = _simulate(system, schedule, rng, known)
    passing = system.loading @ _normal(system.shocks, len(states), rng, known + 1).T
    return Path(states, passing + _values(system, states), passing)


def conditional(
    system: RegimeSystem,
    schedule: Schedule,
    value: np.ndarray,
    precision: np.ndarray,
    rng: np.random.Generator,
) -> Path:
    """Given the observations, as in `paths.conditional`."""
    free, years = path(system, schedule, rng, value.shape[1] - 1), value.shape[1]
    noise = past(rng).standard_normal(value.shape) / np.sqrt(np.where(precision > 0, precision, 1))
    padded = np.zeros((2, *system.mean.shape))
    padded[:, :, :years] = value - free.values[:, :years] - noise, precision
    states, seen, _ = _smooth(system, schedule, *padded)
    states, values = free.states + states, free.values + system.loading @ seen.T
    return Path(states, values, values - _values(system, states))


def leave_one_out(
    system: RegimeSystem, schedule: Schedule, value: np.ndarray, precision: np.ndarray
) -> HeldOut:
    """Given the switching years."""
    _, means, variances = _smooth(system, schedule, value - system.mean, precision)
    slope = (precision * (value - system.mean - system.loading @ means.T))[precision > 0]
    inverse = (precision - precision**2 * _by_age(system, variances))[precision > 0]
    return HeldOut(slope / np.sqrt(inverse), inverse)


def moments(
    system: RegimeSystem, schedule: Schedule, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance over (age, time), given each regime's slope, without e."""
    count, size, move = system.loading.shape[1], system.noise.shape[1], system.transition
    mean, variance = np.zeros(len(move)), np.zeros(move.shape)
    means, variances, inherit = [mean], [variance], system.restart[:, -count:]
    for slope, factor, ends in zip(slopes, *schedule[1:], pairwise(schedule.bounds), strict=True):
        mean = system.restart @ np.concatenate([slope, mean[:count]])
        variance = inherit @ variance[:count, :count] @ inherit.T
        for noise in system.noise[slice(*ends)]:
            mean, variance = move @ mean, move @ variance @ move.T
            variance[:size, :size] += factor * noise
            means.append(mean)
            variances.append(variance)
    return _values(system, np.array(means)), _by_age(system, np.array(variances)[:, :count, :count])


def slopes_of(system: RegimeSystem, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each state's slope, and what that adds to each age's value in a step."""
    slopes = states[:, -len(system.spread) :]
    basis = system.transition[: system.loading.shape[1], -len(system.spread) :]
    return slopes, slopes @ basis.T @ system.loading.T


def by_step(schedule: Schedule) -> np.ndarray:
    """The squared volatility factor of each step."""
    return np.repeat(schedule.variances, np.diff(schedule.bounds))


def standard_shocks(system: RegimeSystem, steps: int, rng: np.random.Generator) -> np.ndarray:
    """As in `paths`."""
    count = system.loading.shape[1]
    noise = system.noise[-1, :count, :count]
    return system.loading @ _normal(noise, steps, rng).T / np.sqrt(_by_age(system, noise[None]))


def _simulate(
    system: RegimeSystem, schedule: Schedule, rng: np.random.Generator, known: int
) -> np.ndarray:
    """States over (time, entry)."""
    count, size = system.loading.shape[1], system.noise.shape[1]
    sd = np.sqrt(system.noise.diagonal(axis1=1, axis2=2))  # the correlations never change
    shocks = sd * _normal(system.noise[0] / np.outer(sd[0], sd[0]), len(sd), rng, known)
    slopes = _normal(system.spread, len(schedule.variances), rng, sum(schedule.bounds[:-1] < known))
    pushes = np.zeros((len(sd), len(system.transition)))
    pushes[:, :size] = shocks * np.sqrt(by_step(schedule))[:, None]
    states = [np.zeros(len(system.transition))]
    for slope, (start, stop) in zip(slopes, pairwise(schedule.bounds), strict=True):
        state = system.restart @ np.concatenate([slope, states[-1][:count]])
        for push in pushes[start:stop]:
            states.append(state := system.transition @ state + push)
    return np.array(states)


def _values(system: RegimeSystem, states: np.ndarray) -> np.ndarray:
    """Over (age, time)."""
    return system.mean + system.loading @ states[:, : system.loading.shape[1]].T


def _smooth(
    system: RegimeSystem, schedule: Schedule, residual: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each year, the state's mean, and the mean and variance of u + e."""
    chain = _chain(system, residual, precision, schedule.variances)
    states, squares = passes.smooth(chain, schedule.bounds)
    means = states[:, : system.loading.shape[1]]
    variances = squares - means[:, :, None] * means[:, None]
    return states, *passing_shocks.given_the_data(*chain[:2], system.shocks, means, variances)


def _evidence(system: RegimeSystem, residual: Tensor, precision: Tensor) -> tuple[Tensor, Tensor]:
    """Each year's score and information, for graphs or arrays."""
    loading, (ages, count) = system.loading, system.loading.shape
    pairs = (loading[:, :, None] * loading[:, None, :]).reshape((ages, count * count))
    information = precision.T.dot(pairs).reshape((precision.shape[1], count, count))
    return (precision * residual).T.dot(loading), information


def _chain(
    system: RegimeSystem, residual: np.ndarray, precision: np.ndarray, variances: np.ndarray
) -> passes.Chain:
    arrays = (*_evidence(system, residual, precision), *system[2:5], variances, system.restart)
    chain = passes.Chain(*(np.array(array, dtype=float, order="C") for array in arrays))
    passing_shocks.absorb(chain.score, chain.information, np.array(system.shocks, order="C"))
    return chain


def _by_age(system: RegimeSystem, matrices: np.ndarray) -> np.ndarray:
    return ((system.loading @ matrices) * system.loading).sum(axis=-1).T


def _normal(
    covariance: np.ndarray, count: int, rng: np.random.Generator, known: int = 0
) -> np.ndarray:
    sizes, axes = np.linalg.eigh(covariance)
    return normals(rng, (count, len(sizes)), known) * np.sqrt(np.maximum(sizes, 0)) @ axes.T
