"""The part of the fitted paths that is due to crises.

NUTS samples only the paths' sums, so the parts are drawn afterwards, by Durbin and Koopman's
simulation smoother. It draws an excess and a calm path from their priors, and corrects the excess
by its regression on the gap between their sum and the sampled path.
"""

import numpy as np

from bayesmort.maths.statespace import local_trend
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.paths import AdaptivePaths, as_series, batches
from bayesmort.models.variables import Values


def excess_log_rates(
    paths: AdaptivePaths, modes: Modes, by_draw: Values, rng: np.random.Generator
) -> np.ndarray:
    """Over (age, year, draw): what crises add to the log rates. `by_draw` has the draws first."""
    by_mode = [_excess_by_mode(paths, modes, parameters, rng) for parameters in batches(by_draw)]
    return np.tensordot(modes.b, np.moveaxis(np.concatenate(by_mode), 0, -1), 1)


def _excess_by_mode(
    paths: AdaptivePaths, modes: Modes, parameters: Values, rng: np.random.Generator
) -> np.ndarray:
    """Over (draw, mode, year)."""
    departure = parameters["k"] - paths.mean_path(modes, parameters)
    shock, parts = map(as_series, modes.variances(parameters))
    calm_parameters = {**parameters, "crisis": np.zeros_like(parameters["crisis"])}
    calm_shock = as_series(modes.variances(calm_parameters).shock)
    crisis_variance = shock - calm_shock

    prior_excess = np.sqrt(crisis_variance) * rng.standard_normal(shock.shape)
    prior_calm = local_trend.simulated(calm_shock, parts, modes.decay, rng)
    gap = as_series(departure) - prior_calm - prior_excess
    precision_times_gap = -local_trend.density(gap, shock, parts, modes.decay).d_value
    about_mean = (prior_excess + crisis_variance * precision_times_gap).reshape(departure.shape)
    return about_mean + paths.crises.mean_excess(modes, parameters, 0)
