"""A population's *turbulence*: how far its mortality wanders at each age, against the usual.

Below old age, populations differ widely and lastingly in this, and that says little about their
old. One size for all ages cannot follow it, since the many deaths of the old would set that size.
So beside cohorts, the modes and the waves are multiplied by a smooth curve over age.

The curve is estimated before sampling, and a fit keeps it in its basis. It is the posterior mode in
a small normal version of the model, on `Bands`, whose paths and cohorts are integrated out exactly.
That version has the default priors, but its crises are shocks of a log-normal size.
"""

from typing import NamedTuple

import numpy as np

from bayesmort.maths.statespace import local_trend
from bayesmort.maths.variance_parts import Part, likeliest_scores
from bayesmort.models.adaptive import modes
from bayesmort.models.adaptive.bands import Bands
from bayesmort.models.adaptive.cohort_basis import CohortBasis
from bayesmort.models.adaptive.pilot_variances import keyword_of
from bayesmort.models.adaptive.priors import (
    COHORT_SIZES,
    DEFAULTS_BESIDE_COHORTS,
    USUAL_COHORT_SIZES,
)
from bayesmort.models.ages.basis import matern

# The prior of the log turbulence is a Matérn 3/2 process over age.
_LOG_SD = ([60, 80], [0.25, 0.0])  # by age
_LENGTH = 35  # years of age

# Normal and log-normal stand-ins for the priors that have another form.
_MEAN_TREND_SD = 0.002
_WAVES_LOG_SD = 0.1
_SCATTER_LOG_SD = 0.4
_USUAL_CRISIS = 0.6  # a year's standard deviation, against the shock's
_CRISIS_LOG_SD = 1.0


class _Source(NamedTuple):
    """A source of the readings' variance.

    Attributes
    ----------
    covariance
        At its usual size.
    own_loadings
        Over (reading, score): how its log size follows the scores that it alone has.
    follows_turbulence
        Whether the turbulence multiplies it.
    """

    covariance: np.ndarray
    own_loadings: np.ndarray
    follows_turbulence: bool


def turbulence_by_age(cohorts: CohortBasis, persistence: float) -> np.ndarray:
    """It is 1 from age 80, and near 1 wherever the data say little."""
    data = cohorts.grid.data
    bands = Bands(data)
    root = np.linalg.cholesky(matern(np.subtract.outer(bands.ages, bands.ages), _LENGTH))
    patterns = np.interp(bands.ages, *_LOG_SD)[:, None] * root

    usual_change = bands.pooled(np.outer(modes.usual_improvement(data), data.years))
    mean_trend = keyword_of(DEFAULTS_BESIDE_COHORTS["mean_trend"], "mu")
    departures = bands.readings - mean_trend * usual_change
    of_vague_levels = np.equal.outer(bands.band, bands.band)
    of_mean_trend = _MEAN_TREND_SD**2 * np.outer(usual_change, usual_change)
    known = np.diag(1 / bands.precision) + of_vague_levels + of_mean_trend

    sources = [*_of_paths(bands, persistence), *_of_cohorts(bands, cohorts), _of_scatter(bands)]
    scores = likeliest_scores(departures, known, _parts(sources, patterns[bands.band]))
    ages = data.age_groups.middles
    standardised = np.interp(ages, bands.ages, root @ scores[: len(root)])
    return np.exp(np.interp(ages, *_LOG_SD) * standardised)


def _of_paths(bands: Bands, persistence: float) -> list[_Source]:
    """The parts that `Modes.variances` states, all as rough over age as the modes' kernel."""
    data = bands.data
    step = data.periods.step
    over_ages = modes.KERNEL_BESIDE_COHORTS.covariance(data.age_groups)
    _, trend, slope, walk = local_trend.covariances(bands.period_count, persistence**step)
    over_periods = {
        "trend_spread": step**2 * trend,
        "slope_spread": step**2 * slope,
        "volatility": step * walk,
        "shock": np.eye(bands.period_count) / step,
    }
    sources = {}
    for name, in_time in over_periods.items():
        default = DEFAULTS_BESIDE_COHORTS[name]
        covariance = np.exp(2 * keyword_of(default, "mu")) * bands.covariance(over_ages, in_time)
        sources[name] = _of_one_size(covariance, keyword_of(default, "sigma"))

    of_crises = _USUAL_CRISIS**2 * sources["shock"].covariance
    by_period = _CRISIS_LOG_SD * np.eye(bands.period_count)[bands.period]
    return [*sources.values(), _Source(of_crises, by_period, follows_turbulence=False)]


def _of_cohorts(bands: Bands, cohorts: CohortBasis) -> list[_Source]:
    """Their own parts, and the waves."""
    effects = bands.pooled(cohorts.effects_of_scores.reshape(*cohorts.grid.shape, -1))
    own_parts, waves = np.hsplit(effects, [len(cohorts.grid.cohorts)])
    own_parts = USUAL_COHORT_SIZES["cohort_own"] * own_parts
    waves = USUAL_COHORT_SIZES["cohort_waves"] * waves
    own_log_sd = keyword_of(COHORT_SIZES["cohort_own"], "sigma")
    return [
        _of_one_size(own_parts @ own_parts.T, own_log_sd, follows_turbulence=False),
        _of_one_size(waves @ waves.T, _WAVES_LOG_SD),
    ]


def _of_scatter(bands: Bands) -> _Source:
    over_ages = modes.USUAL_SCATTER**2 * np.eye(len(bands.data.ages))
    covariance = bands.covariance(over_ages, np.eye(bands.period_count))
    return _of_one_size(covariance, _SCATTER_LOG_SD, follows_turbulence=False)


def _of_one_size(covariance: np.ndarray, log_sd: float, follows_turbulence: bool = True) -> _Source:
    return _Source(covariance, np.full((len(covariance), 1), log_sd), follows_turbulence)


def _parts(sources: list[_Source], of_turbulence: np.ndarray) -> list[Part]:
    """The first scores are the turbulence's, and then come each source's own."""
    parts = []
    for source in sources:
        shared = source.follows_turbulence * of_turbulence
        unshared = [(other is source) * other.own_loadings for other in sources]
        parts.append(Part(source.covariance, np.hstack([shared, *unshared])))
    return parts
