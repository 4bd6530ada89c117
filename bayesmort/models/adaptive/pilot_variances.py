"""The pilot's search for the paths' variances, given noisy readings of the paths.

It uses the default priors. It moves *scores*: first one for each of the SIZES and the ROUGHNESS, in
standard deviations from its prior's middle, and then one for each year's crisis. To be
quick, it takes the years' crises as independent, and as likely to lower mortality as to raise it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesmort.maths.statespace import local_trend
from bayesmort.models.adaptive.modes import Modes, PathVariances
from bayesmort.models.adaptive.priors import DEFAULTS, ROUGHNESS, SIZES
from bayesmort.models.priors import DefaultPrior


def keyword_of(default: DefaultPrior, keyword: str) -> float:
    """A keyword of a parameter's default prior."""
    assert default.prior is not None
    return default.prior.parameters[keyword]


_NAMES = [*SIZES, *ROUGHNESS]
_CALM_ONSET = keyword_of(DEFAULTS["crisis_onset"], "beta")
_SCORE_BOUNDS = (-9, 30)
_SMOOTH_BLENDS = 3  # in which a crisis shows


class ScorePriors(NamedTuple):
    """The means and standard deviations of the log SIZES and the ROUGHNESS."""

    means: np.ndarray
    sds: np.ndarray


def score_priors(defaults: Mapping[str, DefaultPrior]) -> ScorePriors:
    """Those of a model's default priors."""
    means = np.array([keyword_of(defaults[name], "mu") for name in _NAMES])
    sds = np.array([keyword_of(defaults[name], "sigma") for name in _NAMES])
    return ScorePriors(means, sds)


class Readings(NamedTuple):
    """The blends' readings and their precision over (blend, year), and how the blends are made."""

    value: np.ndarray
    information: np.ndarray
    from_modes: np.ndarray


def calm_scores(year_count: int) -> np.ndarray:
    """The middle of each prior, with no crisis."""
    return np.zeros(len(_NAMES) + year_count)


def scores_at_the_jumps(readings: Readings) -> np.ndarray:
    """A start with a crisis at each large step. From none, the year before may be blamed."""
    information = readings.information[:_SMOOTH_BLENDS]
    step_variance = 1e-4 + 1 / information[:, 1:] + 1 / information[:, :-1]
    steps = np.diff(readings.value[:_SMOOTH_BLENDS])
    squares = np.r_[0, (steps**2 / step_variance).sum(axis=0)]
    relative_onsets = squares / (4 * np.median(squares) + 1) / _CALM_ONSET
    return np.r_[np.zeros(len(_NAMES)), 2 * np.log(np.maximum(relative_onsets, 1))]


def parameters_of(scores: np.ndarray, priors: ScorePriors) -> dict[str, Any]:
    """The SIZES, the ROUGHNESS and `crisis`."""
    size_scores, crisis_scores = np.split(scores, [len(_NAMES)])
    parameters = dict(zip(_NAMES, priors.means + priors.sds * size_scores, strict=True))
    for name in SIZES:
        parameters[name] = np.exp(parameters[name])
    parameters["crisis"] = _CALM_ONSET * np.exp(crisis_scores / 2)
    return parameters


def of_readings(
    variances: PathVariances, information: np.ndarray, from_modes: np.ndarray
) -> PathVariances:
    """The variances of the blends' readings, from those of the independent modes."""
    noise = from_modes**2 @ variances.shock + 1 / information
    return PathVariances(noise, from_modes**2 @ variances.parts)


def likeliest_scores(
    modes: Modes, readings: Readings, priors: ScorePriors, starts: Sequence[np.ndarray]
) -> np.ndarray:
    """The best of the posterior modes that are reached from these starts."""
    searches = [
        minimize(
            _loss,
            start,
            args=(modes, readings, priors),
            method="L-BFGS-B",
            jac=True,
            bounds=[_SCORE_BOUNDS] * len(start),
            options={"ftol": 1e-6},
        )
        for start in starts
    ]
    return min(searches, key=lambda search: search.fun).x


def _loss(
    scores: np.ndarray, modes: Modes, readings: Readings, priors: ScorePriors
) -> tuple[float, np.ndarray]:
    """Minus the log posterior of the scores, and its gradient."""
    size_scores = scores[: len(_NAMES)]
    parameters = parameters_of(scores, priors)
    onsets = parameters["crisis"]
    variances = modes.variances(parameters)
    reading_variances = of_readings(variances, readings.information, readings.from_modes)
    density = local_trend.density(readings.value, *reading_variances, modes.decay)
    log_prior = -(size_scores @ size_scores / 2 + (np.log(onsets) + _CALM_ONSET / onsets).sum())

    # Back from the readings' variances to the modes', and through `Modes.variances`.
    d_noise = readings.from_modes.T**2 @ density.d_noise
    d_parts = readings.from_modes.T**2 @ density.d_variances
    crisis_unit = parameters["shock"] ** 2 / modes.data.periods.step * modes.crisis_shape
    calm_noise = variances.shock[:, 0] - crisis_unit * parameters["crisis"][0]
    _, d_log_trend, d_log_slope, d_log_walk = (d_parts * variances.parts).T  # each by mode
    d_log_calm_noise = d_noise.sum(axis=1) * calm_noise
    d_log_shock = (d_noise * variances.shock).sum()
    d_log_sizes = 2 * np.r_[d_log_trend.sum(), d_log_slope.sum(), d_log_walk.sum(), d_log_shock]
    d_roughness = -np.array([d_log_walk, d_log_calm_noise]) @ np.log(modes.relative_variance)
    d_size_scores = np.r_[d_log_sizes, d_roughness] * priors.sds - size_scores
    d_onsets = crisis_unit @ d_noise
    d_log_onsets = d_onsets * onsets - 1 + _CALM_ONSET / onsets
    return -(density.log_density + log_prior), -np.r_[d_size_scores, d_log_onsets / 2]
