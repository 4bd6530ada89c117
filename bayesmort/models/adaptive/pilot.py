"""A quick normal fit, from which the sampler's coordinates are made. It changes no posterior."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.priors import DEFAULTS, ROUGHNESS, SIZES
from bayesmort.models.parts.working import age_curve, log_rates
from bayesmort.statespace import local_trend

_NAMES = [*SIZES, *ROUGHNESS]
_MEANS, _SDS, (_TREND, *_) = (
    np.array([DEFAULTS[name].prior.parameters[key] for name in names])  # type: ignore[union-attr]
    for key, names in (("mu", _NAMES), ("sigma", _NAMES), ("mu", ["mean_trend"]))
)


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
    for _ in range(3):
        noise, variances = modes.variances(_parameters(free))
        for _ in range(10):
            weighted = (precision * residual).sum(axis=1) / (precision.sum(axis=1) + 1e-6)
            residual -= weighted[:, None]
            for j in range(len(paths)):
                seen[j] = paths[j] + b[:, j] @ (precision * residual) / information[j]
                own = (seen[[j]], noise[[j]] + 1 / information[j], variances[:, [j]].copy(), decay)
                path = seen[j] + local_trend.log_density(*own)[1][0] / information[j]
                residual -= np.outer(b[:, j], path - paths[j])
                paths[j] = path
        fixed = (modes, seen, information)
        free = minimize(_loss, free, fixed, "L-BFGS-B", True, bounds=[(-9, 16)] * len(free)).x
    return Pilot(value, precision, scatter, seen + usual, information, _parameters(free))


def _parameters(free: np.ndarray) -> dict[str, Any]:
    values = dict(zip(_NAMES, _MEANS + _SDS * free[: len(_NAMES)], strict=True))
    sizes = {name: np.exp(values[name]) for name in SIZES}
    return values | sizes | {"shock_factor": np.exp(free[len(_NAMES) :] / 2)}


def _loss(
    free: np.ndarray, modes: Modes, seen: np.ndarray, information: np.ndarray
) -> tuple[float, np.ndarray]:
    """Under the default priors. Each variance is log-linear in the free values."""
    p, own = _parameters(free), free[: len(_NAMES)]
    noise, variances = modes.variances(p)
    total, _, by_noise, by_variances = local_trend.log_density(
        seen, noise + 1 / information, variances, np.array([modes.decay])
    )
    by_logs = np.vstack([(by_variances * variances)[1:], (by_noise * noise).sum(axis=1)])
    slope = np.r_[2 * by_logs.sum(axis=1), -by_logs[2:] @ np.log(modes.sizes)] * _SDS - own
    factors = p["shock_factor"]
    total -= own @ own / 2 + 2 * (np.log(factors) + 1 / factors).sum()
    return -total, -np.r_[slope, (by_noise * noise).sum(axis=0) / 2 - 1 + 1 / factors]
