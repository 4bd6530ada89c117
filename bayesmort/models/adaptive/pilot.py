"""A quick normal fit, from which the sampler's coordinates are made. It changes no posterior."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.priors import DEFAULTS, ROUGHNESS, SIZES
from bayesmort.models.parts.working import age_curve, log_rates
from bayesmort.statespace import local_trend

_NAMES = [*SIZES, *ROUGHNESS]
_STATED: dict[str, Any] = {name: default.prior for name, default in DEFAULTS.items()}
_MEANS, _SDS = ([_STATED[name].parameters[key] for name in _NAMES] for key in ("mu", "sigma"))
_TREND, _ONSET = _STATED["mean_trend"].parameters["mu"], _STATED["crisis_onset"].parameters["beta"]


class Pilot(NamedTuple):
    value: np.ndarray  # the log rates, over (age, year)
    precision: np.ndarray  # theirs, with the scatter
    scatter: float
    seen: np.ndarray  # what they say of k, over (mode, year), if the other modes are known
    information: np.ndarray
    parameters: dict[str, Any]


def fit_pilot(modes: Modes, scatter: float) -> Pilot:
    """By turns: each mode's path given the others, and the variances given all the paths."""
    (value, counts), b, decay = log_rates(modes.data), modes.b, np.array([modes.decay])
    precision, usual = counts / (1 + counts * scatter**2), _TREND * modes.usual_path()
    information = (b**2).T @ precision + 1e-6
    residual = value - age_curve(modes.data)[:, None] - b @ usual
    paths, seen = np.zeros((2, *usual.shape))
    free = np.zeros(len(_NAMES) + usual.shape[1])
    for turn in range(3):
        noise, variances = modes.variances(_parameters(free, modes))
        for _ in range(10):
            weighted = (precision * residual).sum(axis=1) / (precision.sum(axis=1) + 1e-6)
            residual -= weighted[:, None]
            for j in range(len(paths)):
                seen[j] = paths[j] + b[:, j] @ (precision * residual) / information[j]
                own = (seen[[j]], noise[[j]] + 1 / information[j], variances[:, [j]].copy(), decay)
                path = seen[j] + local_trend.log_density(*own)[1][0] / information[j]
                residual -= np.outer(b[:, j], path - paths[j])
                paths[j] = path
        starts = [free, _at_the_jumps(seen, information)] if turn == 0 else [free]
        fixed, bounds = (modes, seen, information), [(-9, 30)] * len(free)
        tries = [minimize(_loss, at, fixed, "L-BFGS-B", True, bounds=bounds) for at in starts]
        free = min(tries, key=lambda found: found.fun).x
    return Pilot(value, precision, scatter, seen + usual, information, _parameters(free, modes))


def _at_the_jumps(seen: np.ndarray, information: np.ndarray) -> np.ndarray:
    """A start with a crisis at each large step. From none, the year before may be blamed."""
    noise = 1e-4 + 1 / information[:3, 1:] + 1 / information[:3, :-1]
    squares = np.r_[0, (np.diff(seen[:3]) ** 2 / noise).sum(axis=0)]
    onsets = squares / (4 * np.median(squares) + 1) / _ONSET
    return np.r_[np.zeros(len(_NAMES)), 2 * np.log(np.maximum(onsets, 1))]


def _parameters(free: np.ndarray, modes: Modes) -> dict[str, Any]:
    values = dict(zip(_NAMES, _MEANS + _SDS * free[: len(_NAMES)], strict=True))
    onsets = _ONSET * np.exp(free[len(_NAMES) :] / 2)
    crises = {"crisis_onset": onsets, "crisis": modes.carry_over() @ onsets}
    return values | {name: np.exp(values[name]) for name in SIZES} | crises


def _loss(
    free: np.ndarray, modes: Modes, seen: np.ndarray, information: np.ndarray
) -> tuple[float, np.ndarray]:
    """Under the default priors."""
    p, own = _parameters(free, modes), free[: len(_NAMES)]
    noise, variances = modes.variances(p)
    total, _, by_noise, by_variances = local_trend.log_density(
        seen, noise + 1 / information, variances, np.array([modes.decay])
    )
    usual = modes.variances(p | {"crisis": 0.0})[0]
    by_logs = np.vstack([(by_variances * variances)[1:], (by_noise * usual).sum(axis=1)])
    by_sizes = 2 * np.r_[by_logs[:3].sum(axis=1), (by_noise * noise).sum()]
    slope = np.r_[by_sizes, -by_logs[2:] @ np.log(modes.sizes)] * _SDS - own
    by_crisis = (by_noise * (noise - usual)).sum(axis=0) / p["crisis"]
    onsets = p["crisis_onset"]
    total -= own @ own / 2 + (np.log(onsets) + _ONSET / onsets).sum()
    by_onsets = by_crisis @ modes.carry_over() * onsets - 1 + _ONSET / onsets
    return -total, -np.r_[slope, by_onsets / 2]
