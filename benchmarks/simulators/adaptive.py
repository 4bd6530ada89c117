"""The adaptive surface, for one population and for two. The age patterns are the fit's own."""

import numpy as np
import xarray as xr

from simulators.cells import (
    HORIZON,
    Simulated,
    autoregression,
    correlated,
    distances,
    matern,
    observed,
    values_of,
)

_SLOPE_PERSISTENCE = 0.85
_ONSET_SCALE = 0.25
_PATTERN_SD = 1.5
_MEMORY = 20  # years, of a member's departure

Values = dict[str, np.ndarray]


def single(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    """That of `adaptive-lc`."""
    given = values_of(parameters)
    surface, redrawn = _surface(given, rng)
    scatter = rng.normal(0, given["sigma"][:, None], surface.shape)
    return observed(exposure, surface, scatter, rng) | redrawn


def pair(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    """That of `joint-adaptive-lc` for two members, whose departures are one contrast."""
    given = values_of(parameters)
    shared, redrawn = _surface(given, rng)
    lags = distances(np.arange(shared.shape[1])) / _MEMORY
    slow = (matern(lags) + np.exp(-lags)) / 2
    covariance = given["own_drift"] ** 2 * slow + given["own_shock"] ** 2 * (lags == 0)
    contrast = correlated(covariance, len(given["own_mode"]), rng).T
    changes = given["loading"][:, :, None] * contrast
    surface = shared + given["own_level"][..., None] + given["own_patterns"] @ changes
    scatter = rng.normal(0, given["sigma"][:, None], surface.shape)
    redrawn["own_change"] = changes[..., :-HORIZON]
    return observed(exposure, surface, scatter, rng) | redrawn


def _surface(given: Values, rng: np.random.Generator) -> tuple[np.ndarray, Simulated]:
    """a + b k through the HORIZON, and the parameters that follow from a new k."""
    year_count = len(given["year"])
    years = given["year"][0] + np.arange(year_count + HORIZON)
    shape = (len(given["mode"]), len(years))
    relative_variance = given["relative_variance"][:, None]

    trend = given["mean_trend"] * given["usual_trend"]
    trend = trend + rng.normal(0, given["trend_spread"], len(trend))
    slope_shock = given["slope_spread"].item() * np.sqrt(1 - _SLOPE_PERSISTENCE**2)
    slope = autoregression(_SLOPE_PERSISTENCE, slope_shock, shape, rng)
    walk_sd = given["volatility"] * relative_variance ** (-given["volatility_roughness"] / 2)
    lasting = (trend[:, None] + slope + rng.normal(0, walk_sd, shape)).cumsum(axis=1)

    rise = _rises(given, rng)
    mean_excess = rise * _crisis_patterns(given, years, rng)
    variance = relative_variance ** -given["shock_roughness"] + (1 + rise) ** 2 - 1
    k = lasting + given["shock"] * rng.normal(mean_excess, np.sqrt(variance))
    k -= k[:, :year_count].mean(axis=1, keepdims=True)

    change = given["b"] @ k
    fitted_trend = np.polyfit(years[:year_count], change[:, :year_count].T, 1)[0]
    return given["a"][:, None] + change, {"k": k[:, :year_count], "trend": fitted_trend}


def _rises(given: Values, rng: np.random.Generator) -> np.ndarray:
    """By year, what a crisis adds to the shock's deviation: as given, and then from new onsets."""
    rises = list(np.sqrt(1 + given["crisis"]) - 1)
    for onset in _ONSET_SCALE / rng.standard_exponential(HORIZON):
        faded = given["crisis_persistence"] * rises[-1]
        renewed = np.sqrt((1 + faded) ** 2 + onset * (1 + given["relapse"] * faded)) - 1
        rises.append(min(renewed, max(faded, given["highest_rise"])))
    return np.array(rises)


def _crisis_patterns(given: Values, years: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Over (mode, year). One further era spans the HORIZON."""
    eras = np.r_[given["era"], given["era"][-1] + given["era_years"]]
    of_next_era = rng.normal(0, _PATTERN_SD, len(given["crisis_pattern"]))
    by_era = np.column_stack([given["crisis_pattern"], of_next_era])
    nearness = np.clip(1 - np.abs(eras[:, None] - years) / given["era_years"], 0, None)
    patterns = np.tile(given["usual_crisis"][:, None], len(years))
    patterns[: len(by_era)] += by_era @ np.sin(np.pi / 2 * nearness)
    return patterns
