"""Deaths as log rates with a known sampling variance, also where a cell has few or none.

The plain log((D + ½)/E), weighted by D + ½, is biased where deaths are few. In its place stands the
*working log rate* y. It comes from the quadratic expansion of the Poisson log-likelihood about μ,
the cell's deaths shrunk towards those expected from its neighbours:

    y = log(μ/E) + (D - μ)/μ,    variance 1/μ.

With many deaths this is log(D/E), with variance 1/D. No parameter of any model enters y or μ.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from bayesmort.data.mortality import MortalityData
from bayesmort.models.ages.smoothing import age_scale, differences, smooth

SHRINKAGE = 10.0  # the neighbours count as much as this many deaths
MOST_EXCESS = 6.0  # of D over μ, or one death in a nearly empty cell would be a huge outlier
_NEIGHBOURHOOD = (2.0, 3.0)  # cells, in age and in time
_SCORING_ROUNDS = 8
_LOWEST_LOG_RATE = -16


class Expansion(NamedTuple):
    """y and μ."""

    log_rate: Any
    shrunk_deaths: Any


class LogRates(NamedTuple):
    """Working log rates over (age, year). An unobserved cell has a `precision` of 0."""

    value: np.ndarray
    precision: np.ndarray


class _Counts(NamedTuple):
    """Over (age, year), with zeros in the unobserved cells."""

    deaths: np.ndarray
    exposure: np.ndarray


def expand(deaths: Any, exposure: Any, expected: Any) -> Expansion:
    """The expansion of each cell, for NumPy or PyTensor."""
    shrunk = (deaths + SHRINKAGE) * expected / (expected + SHRINKAGE)
    least = deaths / MOST_EXCESS
    shrunk = (shrunk + least + abs(shrunk - least)) / 2  # their maximum, in either library
    return Expansion(np.log(shrunk / exposure) + deaths / shrunk - 1, shrunk)


def log_rates(data: MortalityData, expected: np.ndarray | None = None) -> LogRates:
    """The data's working log rates. The `expected` deaths are by default `expected_deaths`."""
    if expected is None:
        expected = expected_deaths(data)
    is_observed = data.observed.values
    deaths, exposure = _counts(data)
    expansion = expand(deaths[is_observed], exposure[is_observed], expected[is_observed])
    return on_grid(expansion, is_observed)


def on_grid(expansion: Expansion, is_observed: np.ndarray) -> LogRates:
    """The expansions of the observed cells, in their places."""
    value, precision = np.zeros((2, *is_observed.shape))
    value[is_observed] = expansion.log_rate
    precision[is_observed] = expansion.shrunk_deaths
    return LogRates(value, precision)


@lru_cache(maxsize=1)  # several terms of a model ask for it
def age_curve(data: MortalityData) -> np.ndarray:
    """The log rates of all years together, smoothed over age by penalised Poisson scoring."""
    deaths, exposure = (counts.sum(axis=1) for counts in _counts(data))
    roughness = differences(age_scale(data.age_groups), order=2)
    highest_log_rate = np.log(max(2, 2 * deaths.sum() / exposure.sum()))
    curve = np.log((deaths + 0.5) / np.maximum(exposure, 0.5))
    for _ in range(_SCORING_ROUNDS):
        fitted_deaths = exposure * np.exp(curve)
        information = np.maximum(fitted_deaths, deaths / 2)
        curve = smooth(information * curve + deaths - fitted_deaths, information, roughness)
        curve = np.clip(curve, _LOWEST_LOG_RATE, highest_log_rate)
    curve.setflags(write=False)
    return curve


def expected_deaths(data: MortalityData) -> np.ndarray:
    """Deaths on the age curve, scaled to match those of nearby cells. It assumes no model."""
    deaths, exposure = _counts(data)
    on_curve = exposure * np.exp(age_curve(data))[:, None]
    nearby = gaussian_filter(deaths, _NEIGHBOURHOOD) + 0.1
    nearby_on_curve = gaussian_filter(on_curve, _NEIGHBOURHOOD) + 0.1
    return on_curve * nearby / nearby_on_curve


def _counts(data: MortalityData) -> _Counts:
    is_observed = data.observed.values
    return _Counts(np.where(is_observed, data.deaths, 0), np.where(is_observed, data.exposure, 0))
