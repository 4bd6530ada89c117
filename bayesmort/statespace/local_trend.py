"""Independent series, each a level with a constant trend and a slope that fades.

    value[t] = level[t] + N(0, noise[t])
    level[t+1] = level[t] + slope[t] + trend + N(0, walk)
    slope[t+1] = decay slope[t] + N(0, (1 - decay²) slopes)

`variances` is over (part, series), for the PARTS below. `first` is that of the first level.
"""

import math

import numpy as np

from bayesmort.branching import past
from bayesmort.statespace.messages import Array, compiled

PARTS = ("first", "trend", "slope", "walk")


@compiled
def _filter(value: Array, noise: Array, variances: Array, decay: float, tape: Array) -> tuple:
    """One series' log density and last moments. `tape` takes v/F, 1/F and the gains."""
    first, trend, slopes, walk = variances
    l = s = c = ls = lc = sc = total = 0.0
    ll, ss, cc, spread = first, slopes, trend, 1.0
    for t in range(len(value)):
        if t:
            l, s = l + s + c, decay * s
            ll += ss + cc + 2 * (ls + lc + sc) + walk
            ls, lc = decay * (ls + ss + sc), lc + sc + cc
            ss, sc = decay**2 * ss + (1 - decay**2) * slopes, decay * sc
        error, inverse = value[t] - l, 1 / (ll + noise[t])
        kl, ks, kc = ll * inverse, ls * inverse, lc * inverse
        tape[t, 0], tape[t, 1] = error * inverse, inverse
        tape[t, 2], tape[t, 3], tape[t, 4] = kl, ks, kc
        l, s, c = l + kl * error, s + ks * error, c + kc * error
        ss, sc, cc = ss - ks * ls, sc - ks * lc, cc - kc * lc
        ll, ls, lc = kl * noise[t], ks * noise[t], kc * noise[t]
        total, spread = total - error * error * inverse / 2, spread * inverse / (2 * math.pi)
        if t % 8 == 7 or t == len(value) - 1:  # logarithms are dear
            total, spread = total + math.log(spread) / 2, 1.0
    return total, (l, s, c), (ll, ls, lc, ls, ss, sc, lc, sc, cc)


@compiled
def log_density(
    value: Array, noise: Array, variances: Array, decay: Array
) -> tuple[float, Array, Array, Array]:
    """Of values over (series, time), with its derivatives by the first three arguments."""
    by_value, by_noise = np.empty(value.shape), np.empty(value.shape)
    by_variances, total = np.zeros(variances.shape), 0.0
    tape, rho = np.empty((value.shape[1], 5)), decay[0]
    for j in range(len(value)):
        total += _filter(value[j], noise[j], variances[:, j], rho, tape)[0]
        l = s = c = ll = ls = lc = ss = sc = cc = 0.0  # Durbin and Koopman's r and N
        for t in range(value.shape[1] - 1, -1, -1):
            by_variances[3, j] += (l * l - ll) / 2
            by_variances[2, j] += (1 - rho**2) * (s * s - ss) / 2
            s, c = l + rho * s, l + c
            ss, sc, cc = (
                ll + 2 * rho * ls + rho**2 * ss,
                ll + lc + rho * (ls + sc),
                ll + 2 * lc + cc,
            )
            ls, lc = ll + rho * ls, ll + lc
            kl, ks, kc = tape[t, 2], tape[t, 3], tape[t, 4]
            nl, ns = ll * kl + ls * ks + lc * kc, ls * kl + ss * ks + sc * kc
            nc = lc * kl + sc * ks + cc * kc
            pull = tape[t, 0] - kl * l - ks * s - kc * c
            precision = tape[t, 1] + kl * nl + ks * ns + kc * nc
            by_value[j, t], by_noise[j, t] = -pull, (pull * pull - precision) / 2
            l, ll, ls, lc = l + pull, ll - 2 * nl + precision, ls - ns, lc - nc
        by_variances[0, j], by_variances[1, j] = (l * l - ll) / 2, (c * c - cc) / 2
        by_variances[2, j] += (s * s - ss) / 2
    return total, by_value, by_noise, by_variances


def given_the_rest(
    value: Array, noise: Array, variances: Array, decay: float
) -> tuple[Array, Array]:
    """The mean and precision of each value, given the others of its series."""
    _, slope, by_noise, _ = log_density(*_plain(value, noise, variances), np.array([decay]))
    precision = slope**2 - 2 * by_noise
    return value + slope / precision, precision


def continued(
    value: Array, noise: Array, variances: Array, decay: float, rng: np.random.Generator
) -> Array:
    """A path of each series after its values, for as long as `noise` goes on."""
    means, covariances = _last_states(*_plain(value, noise, variances), decay)
    sizes, axes = np.linalg.eigh(covariances)
    scores = np.sqrt(np.maximum(sizes, 0)) * past(rng).standard_normal(sizes.shape)
    level, slope, trend = (means + (axes @ scores[..., None])[..., 0]).T
    path = rng.normal(0, np.sqrt(noise[:, value.shape[1] :]))
    for step in path.T:
        level = rng.normal(level + slope + trend, np.sqrt(variances[3]))
        slope = rng.normal(decay * slope, np.sqrt((1 - decay**2) * variances[2]))
        step += level
    return path


def covariances(count: int, decay: float) -> Array:
    """Over (part, time, time): of the levels, if that part's variance is 1."""
    t, sums = np.arange(count), np.tri(count, k=-1)
    fading = sums @ decay ** np.abs(t[:, None] - t) @ sums.T
    return np.array([np.ones((count, count)), np.outer(t, t), fading, sums @ sums.T])


@compiled
def _last_states(value: Array, noise: Array, variances: Array, decay: float) -> tuple[Array, Array]:
    means, found = np.empty((len(value), 3)), np.empty((len(value), 9))
    tape = np.empty((value.shape[1], 5))
    for j in range(len(value)):
        _, mean, covariance = _filter(value[j], noise[j], variances[:, j], decay, tape)
        for at in range(9):
            means[j, at % 3], found[j, at] = mean[at % 3], covariance[at]
    return means, found.reshape(-1, 3, 3)


def _plain(*arrays: Array) -> list[Array]:
    """In one layout, so that Numba compiles once."""
    return [np.array(array, dtype=float, order="C") for array in arrays]
